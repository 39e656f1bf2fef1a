"""What lies on each trip's way: its places to stop, its ferries, and the parts that are banned at times."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from geoplatoon._base.arrays import Floats, Ints
from geoplatoon._problem.alone.journey import Closure, Crossing, PlacesAhead
from geoplatoon._problem.alone.starts import Starts
from geoplatoon._problem.bans.passages import Passages
from geoplatoon._timetable.courses import ACCESS_KMH, FERRY_WITH_CABIN, NEAR_A_DEPOT_KM, SAME_KM, Courses


def places_ahead(courses: Courses, trip: int, from_km: float) -> PlacesAhead:
    km, place = courses.places_on(trip)
    entry = courses.ferry_entries[slice(*np.searchsorted(courses.ferry_entries, courses.first[trip : trip + 2]))]
    entry = entry[courses.entry_km[entry + 1] > from_km + SAME_KM]
    boards_km, lands_km = courses.entry_km[entry], courses.entry_km[entry + 1]
    boards, lands = (np.abs(km[:, None] - np.array([[boards_km], [lands_km]])) < SAME_KM).sum(axis=2) > 0
    ahead = lands | ((km > from_km + SAME_KM) & (km < courses.length_km[trip] - SAME_KM) & ~boards)
    km, place, links = km[ahead], place[ahead], courses.links
    limit_h = courses.limit_h(np.full(len(km) + 1, trip), np.append(max(from_km, courses.enter_km[trip]), km))
    crossings = {
        landing: Crossing(
            from_km=start_km,
            boarding_h=float(links.boarding_h[link]),
            hours=float(links.length_km[link] / links.limit_kmh[link]),
            has_cabin=links.highway[link] == FERRY_WITH_CABIN,
        )
        for landing, start_km, link in zip(
            np.flatnonzero(lands[ahead]).tolist(), boards_km.tolist(), courses.link[entry], strict=True
        )
    }
    # A view of an array's memory gives plain numbers, as a list does, in a quarter of the room.
    return PlacesAhead(
        km=km.data,
        highway_h=(limit_h[1:] - limit_h[0]).data,
        node=courses.places.node[place].data,
        rest_area=courses.places.rest_area[place].data,
        near_a_depot=(np.minimum(km, courses.length_km[trip] - km) < NEAR_A_DEPOT_KM).data,
        crossings=crossings,
    )


def closures_ahead(courses: Courses, starts: Starts, areas: Iterable[Passages]) -> dict[int, list[Closure]]:
    """By row of the starts."""

    def hours_to(row: Ints, km: Floats) -> list[tuple[float, float]]:
        trip, from_km = starts.trip[row], starts.km[row]
        km = np.maximum(km, from_km)
        on_km, off_km = (np.clip(place_km, courses.enter_km[trip], courses.exit_km[trip]) for place_km in (from_km, km))
        access_h = (km - from_km - (off_km - on_km)) / ACCESS_KMH
        return list(
            zip(access_h.tolist(), (courses.limit_h(trip, off_km) - courses.limit_h(trip, on_km)).tolist(), strict=True)
        )

    closures = defaultdict(list)
    for area in areas:
        row, start_h, end_h = np.searchsorted(starts.trip, area.trip), area.start_h.tolist(), area.end_h.tolist()
        for k, begins, ends in zip(row.tolist(), hours_to(row, area.from_km), hours_to(row, area.to_km), strict=True):
            closures[k].append(Closure(begins, ends, start_h, end_h))
    return dict(closures)
