"""Where each trip drives through an area that has bans, and when those hold."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoplatoon._base.arrays import Bools, Floats, Ints, offsets, owners, ranges, run_ends, run_starts, sum_by
from geoplatoon._base.geometry import box_around
from geoplatoon._base.ragged import sums_before
from geoplatoon._places.borders import near_countries
from geoplatoon._places.land import Land
from geoplatoon._places.towns import towns
from geoplatoon._problem.bans.table import Ban, region_numbers, windows_s
from geoplatoon._problem.trips.model import Trips
from geoplatoon._roads.model import Roads
from geoplatoon._timetable.courses import SAME_KM, Courses
from geoplatoon._timetable.timetable import Timetable

_BORDER_DEGREES = 0.03  # outlines are a km or two off, so a ban is obeyed from so far before a border
_SAMPLE_KM = 5.0
_ROUNDING_H = 1e-5


class Passages(NamedTuple):
    """Through one area, by trip and place; and the hours from the epoch in which its bans hold, in order."""

    bans: tuple[Ban, ...]
    trip: Ints
    from_km: Floats
    to_km: Floats
    start_h: Floats
    end_h: Floats

    def overlaps(self, from_h: Floats, to_h: Floats) -> Bools:
        """Whether a ban holds at some moment between each two times."""
        next_start_h = np.append(self.start_h, np.inf)[np.searchsorted(self.end_h, from_h + _ROUNDING_H, "right")]
        return np.asarray(next_start_h < to_h - _ROUNDING_H)

    def breaches(self, courses: Courses, timetable: Timetable) -> Ints:
        """The trips that drive there while a ban holds."""
        rows = timetable.take(timetable.moves)
        low, high = rows.row_at(self.trip, self.from_km + SAME_KM), rows.row_at(self.trip, self.to_km - SAME_KM) + 1
        row, own = ranges(low, np.maximum(high, low)), np.repeat(np.arange(len(low)), np.maximum(high - low, 0))
        from_h = np.maximum(rows.start_h[row], rows.leaves_h(courses, self.trip, self.from_km)[own])
        to_h = np.minimum(rows.end_h[row], rows.reaches_h(courses, self.trip, self.to_km)[own])
        return np.unique(self.trip[own[self.overlaps(from_h, to_h)]])


class _Ground(NamedTuple):
    """An area on the links. A road that runs along its border is near it, but not surely in it."""

    from_km: Floats  # by link: from where to where it is near; infinite if nowhere
    to_km: Floats
    is_sure: Bools


class BanMap:
    """For these courses. It works out each area's ground when that is first needed."""

    def __init__(self, bans: tuple[Ban, ...], roads: Roads, courses: Courses, access_lines: Floats) -> None:
        self._roads, self._courses, self._access_lines = roads, courses, access_lines
        self._grounds: dict[tuple[str, str], _Ground] = {}
        self._scopes: dict[tuple[str, str, str], tuple[Ban, ...]] = defaultdict(tuple)
        for ban in bans:
            self._scopes[ban.country, ban.regions, ban.trips] += (ban,)

    def passages(self, trips: Trips, rows: Ints, from_h: Floats, to_h: Floats, epoch_s: float) -> Iterator[Passages]:
        """Of these trips, through each area in which a ban holds for one between its two times."""
        code, texts = pd.factorize(trips.table["countries"].to_numpy()[rows])
        routes, is_bound = [text.split() for text in texts], ~trips.table["ban_exempt"].to_numpy(bool)[rows]
        ends = np.column_stack([trips.of_depot(end, "country")[rows] for end in ("origin", "destination")])
        for (country, regions, kind), bans in self._scopes.items():
            concerned = np.array([_applies(country, kind, route) for route in routes], bool)[code] & is_bound
            if kind == "domestic":
                concerned &= (ends == country).all(axis=1)
            if not concerned.any():
                continue
            span_s = from_h[concerned].min() * 3600 + epoch_s, to_h[concerned].max() * 3600 + epoch_s
            start_h, end_h = (np.reshape(windows_s(bans, *span_s), (-1, 2)).T - epoch_s) / 3600
            found = Passages(bans, rows[:0], start_h[:0], start_h[:0], start_h, end_h)
            if (concerned := concerned & found.overlaps(from_h, to_h)).any():
                trip, from_km, to_km = self._through(country, regions, rows[concerned], ends[concerned] == country)
                yield found._replace(trip=trip, from_km=from_km, to_km=to_km)

    def _through(self, country: str, regions: str, trip: Ints, depot_is_there: Bools) -> tuple[Ints, Floats, Floats]:
        """Unbroken stretches near the area, of which some part is surely in it. An access leg counts whole."""
        courses, ground = self._courses, self._ground(country, regions)
        entry = ranges(courses.first[trip], courses.first[trip + 1] - 1)
        own = np.repeat(trip, np.diff(courses.first)[trip] - 1)
        link, km = courses.link[entry], courses.entry_km[entry]
        parts = [(own, km + ground.from_km[link], km + ground.to_km[link], ground.is_sure[link])]
        legs_km = (np.zeros(len(trip)), courses.enter_km[trip]), (courses.exit_km[trip], courses.length_km[trip])
        for side, (from_km, to_km) in enumerate(legs_km):
            is_near, is_sure = (
                ends.reshape(-1, 2).any(axis=1)
                for ends in _locate(self._access_lines[trip, side].reshape(-1, 2), country, regions)
            )
            is_sure |= depot_is_there[:, side] & (is_near if regions else True)
            access = trip, np.where(is_near | is_sure, from_km, np.inf), to_km, is_sure
            parts = [*parts, access] if side else [access, *parts]  # in the order in which they are driven
        own, from_km, to_km, is_sure = map(np.concatenate, zip(*parts, strict=True))
        order = np.flatnonzero(np.isfinite(from_km))
        order = order[np.argsort(own[order], kind="stable")]
        own, from_km, to_km = own[order], from_km[order], to_km[order]
        begins = run_starts(own) | (from_km > np.roll(to_km, 1) + SAME_KM)
        own, from_km, to_km = own[begins], from_km[begins], to_km[run_ends(begins)]
        counts = (sum_by(np.cumsum(begins) - 1, is_sure[order], len(own)) > 0) & (to_km > from_km + SAME_KM)
        return own[counts], from_km[counts], to_km[counts]

    def _ground(self, country: str, regions: str) -> _Ground:
        if (country, regions) not in self._grounds:
            roads, links = self._roads, self._courses.links
            low, high = roads.first_point[links.segment], roads.first_point[links.segment + 1] - 1
            length_km, link = roads.length_km[links.segment], owners(links.first)
            first = offsets(np.minimum(length_km // _SAMPLE_KM + 2, high - low + 1).astype(np.int64))
            own = owners(first)
            along = (np.arange(len(own)) - first[own]) / (np.diff(first)[own] - 1)
            located = _locate(roads.points[low[own] + np.rint(along * (high - low)[own]).astype(int)], country, regions)
            is_near, is_sure = (sum_by(own, there, len(link)) > 0 for there in located)
            begins_km, count = sums_before(links.first, length_km), len(links.length_km)
            from_km, to_km = np.full(count, np.inf), np.full(count, -np.inf)
            np.minimum.at(from_km, link[is_near], begins_km[is_near])
            np.maximum.at(to_km, link[is_near], (begins_km + length_km)[is_near])
            self._grounds[country, regions] = _Ground(from_km, to_km, sum_by(link, is_sure, count) > 0)
        return self._grounds[country, regions]


def _applies(country: str, kind: str, route: list[str]) -> bool:
    """`route` has the countries that a trip passes, in order."""
    if kind.startswith("to "):
        return country in route[1:-1] and route[route.index(country) + 1] == kind.removeprefix("to ")
    return country in route


def _locate(lonlat: Floats, country: str, regions: str) -> tuple[Bools, Bools]:
    """Whether each point is near the area, and whether it is surely in it. A region is that of a town nearby."""
    if not len(lonlat):
        return np.zeros(0, bool), np.zeros(0, bool)
    distinct, own = np.unique(np.ascontiguousarray(lonlat).view(complex), return_inverse=True)
    points = distinct.view(float).reshape(-1, 2)
    is_near = near_countries(points, _BORDER_DEGREES, only=country).get(country, np.zeros(len(points), bool))
    is_sure = Land(box_around(points, 10)).country_surely_at(points) == country
    if regions:
        nearby = towns().nearest(points, 3)[1]
        is_near = is_near & np.isin(towns().regions[nearby], region_numbers(country, regions)).any(axis=(1, 2))
    return is_near[own.ravel()], (is_sure & is_near)[own.ravel()]
