"""Where on the globe a km of a course lies."""

import numpy as np
import shapely

from geoplatoon._base.arrays import Array, Floats, Ints, offsets, owners, ranges, run_starts
from geoplatoon._base.geometry import DECIMALS, TOLERANCE_DEGREES, distance_km
from geoplatoon._roads.model import Roads
from geoplatoon._timetable.courses import Courses, Links


class Shapes:
    """The links' simplified lines, laid end to end on one scale of km with a gap after each link."""

    def __init__(self, roads: Roads, courses: Courses) -> None:
        self.courses, links = courses, courses.links
        self.start_km = np.append(0.0, np.cumsum(links.length_km + 1))[:-1]
        self.lines: Array = np.empty(0, object)  # with the km as z
        if len(links.segment):
            self.lines = shapely.simplify(self._measured(roads, links), TOLERANCE_DEGREES, preserve_topology=False)
        points = shapely.get_coordinates(self.lines, include_z=True)
        self.lonlat, self.km = points[:, :2], points[:, 2].copy()
        # As complex numbers, so that one search finds both. A road may cross 180°.
        self._lon_and_lat = np.unwrap(points[:, 0], period=360) + 1j * points[:, 1]

    def _measured(self, roads: Roads, links: Links) -> Array:
        start, stop = roads.first_point[links.segment], roads.first_point[links.segment + 1]
        points, first = roads.points[ranges(start, stop)], offsets(stop - start)
        segment = owners(first)
        step_km = np.where(run_starts(segment), 0, distance_km(points, np.roll(points, 1, axis=0)) + 1e-12)
        step_km *= (roads.length_km[links.segment] / np.bincount(segment, step_km))[segment]  # `length` is the truth
        link = owners(links.first)[segment]
        lines: Array = shapely.linestrings(np.column_stack([points, np.cumsum(step_km) + link]), indices=link)
        return lines

    def _on_scale(self, entry: Ints, route_km: Floats) -> Floats:
        km = self.courses.entry_km
        along_km = np.clip(route_km, km[entry], km[entry + 1]) - km[entry]
        return np.asarray(self.start_km[self.courses.link[entry]] + along_km)

    def _at(self, scale_km: Floats) -> Floats:
        if not len(scale_km):
            return np.empty((0, 2))
        point = np.interp(scale_km, self.km, self._lon_and_lat)
        return np.column_stack([point.real - 360 * np.round(point.real / 360), point.imag])

    def points(self, entry: Ints, route_km: Floats) -> Floats:
        return self._at(self._on_scale(entry, route_km))

    def between(self, from_entry: Ints, from_km: Floats, to_entry: Ints, to_km: Floats) -> tuple[Floats, Ints]:
        """The vertices strictly inside stretches of routes, and the stretch of each."""
        entry = ranges(from_entry, to_entry + 1)
        stretch = np.repeat(np.arange(len(from_entry)), to_entry + 1 - from_entry)
        low = np.searchsorted(self.km, self._on_scale(entry, from_km[stretch]) + 1e-5)
        margin_km = np.where(entry == to_entry[stretch], -1e-5, 1e-5)  # keep each joint of two links once
        high = np.maximum(np.searchsorted(self.km, self._on_scale(entry, to_km[stretch]) + margin_km), low)
        return self.lonlat[ranges(low, high)], np.repeat(stretch, high - low)


def lines_through(start: Floats, inner: Floats, owner: Ints, end: Floats) -> Array:
    """A rounded line for each start and end, by way of its inner vertices."""
    if not len(start):
        return np.empty(0, object)
    index = np.concatenate([np.arange(len(start)), owner, np.arange(len(start))])
    order = np.argsort(index, kind="stable")
    lines: Array = shapely.linestrings(np.concatenate([start, inner, end])[order].round(DECIMALS), indices=index[order])
    return lines
