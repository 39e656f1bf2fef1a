"""News that changes a route: a truck on another road, a new destination, and a closed road."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoplatoon._base.arrays import Bools, Floats, Ints, distinct
from geoplatoon._base.geometry import distance_km
from geoplatoon._base.text import first_few
from geoplatoon._problem.model import Problem
from geoplatoon._problem.routing.onward import NewRoutes, Request, new_routes
from geoplatoon._problem.routing.paths import ACCESS_DETOUR, FAR_KM, access_lines
from geoplatoon._problem.routing.routed import RoutedTrips
from geoplatoon._problem.routing.zones import closed_by
from geoplatoon._replan.day import Day
from geoplatoon._replan.items import Astray, CannotGoOn, Setback, Sighting
from geoplatoon._replan.restart import restarted, whereabouts
from geoplatoon._replan.rows import on_paths, put, routed_again, with_cells, with_depots, with_terms
from geoplatoon._roads.model import Roads
from geoplatoon._timetable.courses import SAME_KM
from geoplatoon._timetable.timetable import Timetable, steady_drives, stitched

_ON_A_ROAD_KM, _OTHER_CARRIAGEWAY_KM, _MOST_CANDIDATES = 1.0, 0.15, 6
_KM_PER_DEGREE = 111.2
Seen = dict[int, list[Sighting | Setback]]

_LAST_STRETCH_KM = 0.1


def roads_under(roads: Roads, lonlat: tuple[float, float]) -> list[tuple[int, float]]:
    """The segments that a truck at this position may be on, and how far along each it is."""
    squeeze = np.array([np.cos(np.radians(lonlat[1])), 1.0]) * _KM_PER_DEGREE
    near = np.flatnonzero(distance_km(roads.lonlat[roads.tail], np.array(lonlat)) < roads.length_km + _ON_A_ROAD_KM)
    if not len(near):
        return []
    lines, point = shapely.transform(roads.lines(near), lambda xy: (xy - lonlat) * squeeze), shapely.Point(0, 0)
    off_km, share = shapely.distance(lines, point), shapely.line_locate_point(lines, point, normalized=True)
    best = np.argsort(off_km)[:_MOST_CANDIDATES]
    best = best[off_km[best] <= min(off_km.min() + _OTHER_CARRIAGEWAY_KM, _ON_A_ROAD_KM)]
    return list(zip(near[best].tolist(), (share * roads.length_km[near])[best].tolist(), strict=True))


def with_trucks_astray(day: Day, astray: Mapping[int, Astray], seen: Seen) -> tuple[Day, Seen]:
    """Each took the best way from where it was last seen. Also gives the sightings, on the new routes."""
    if not astray:
        return day, seen
    problem, routed, requests, along_km = day.problem, routed_again(day.problem), [], []
    for k, position in astray.items():
        earlier = [item.km for item in seen.get(k, []) if isinstance(item, Sighting) and not item.is_rough]
        known_km = np.nanmax([0, problem.trips.table["seen_km"].iloc[k], *earlier])
        kept = routed.paths.of(k)[_ends_km(routed, k) < known_km]
        for segment, km in roads_under(problem.network.roads, position.lonlat):
            requests.append(Request(k, kept, segment))
            along_km.append(km)
    found = new_routes(routed, requests, problem.past.closures, problem.settings)
    best = pd.Series(found.paths.cost_km).groupby([own.trip for own in requests]).agg(lambda km: km.index[km.argmin()])
    if np.isinf(found.paths.cost_km[best]).any():
        raise CannotGoOn("No road leads from its route to that position, and on to its destination. Check it.")
    day, turn_km = _on_new_routes(day, routed, best.index.to_numpy(), found, best.to_numpy(), has_left=True)
    routed, seen = routed_again(day.problem), dict(seen)
    for k, n in best.items():
        via, position = requests[n].via, astray[k]
        end_km = _ends_km(routed, k)[np.flatnonzero(routed.paths.of(k) == via)[0]]
        km = end_km - problem.network.roads.length_km[via] + along_km[n]
        items = [item for item in seen.get(k, []) if isinstance(item, Setback) or item.km < turn_km[k]]
        seen[k] = sorted([Sighting(km, position.time_h, position.line), *items], key=lambda item: item.time_h)
    return day, seen


def with_destinations(day: Day, places: Mapping[int, Mapping[str, Any]], has_deadline: Bools) -> Day:
    """The old deadline and slot go with the old destination."""
    if not places:
        return day
    trips = np.array(sorted(places))
    problem, depots = with_depots(day.problem, pd.DataFrame([places[k] for k in trips.tolist()]))
    lapsed = trips[~has_deadline[trips]]
    problem = with_cells(problem, trips, destination=depots, earliest_arrival=np.nan)
    problem = with_terms(with_cells(problem, lapsed, arrival=np.nan), lapsed, due_h=np.nan)
    day, routed = replace(day, problem=problem), routed_again(problem)
    requests = [Request(k, _bound_to(day, routed, k)) for k in trips.tolist()]
    found = new_routes(routed, requests, problem.past.closures, problem.settings)
    if not problem.network.whole and (
        np.isinf(found.paths.cost_km).any() or found.paths.access_km[:, 1].max() > FAR_KM * ACCESS_DETOUR
    ):
        raise CannotGoOn("The roads that are stored with the plan do not reach that destination. Give --network.")
    if np.isinf(found.paths.cost_km).any():
        raise CannotGoOn("No road leads to that destination. Check it.")
    if not found.paths.length_km(problem.network.roads).all():
        raise CannotGoOn("That destination is the trip's origin. Cancel the trip instead.")
    return _on_new_routes(day, routed, trips, found, np.arange(len(trips)))[0]


def with_closures(day: Day, closures: Sequence[str]) -> Day:
    """Trucks go round from their next junction. One that cannot keeps its route, and is flagged."""
    if not (closures := [item for item in closures if item not in day.problem.past.closures]):
        return day
    problem = replace(day.problem, past=day.problem.past._replace(closures=(*day.problem.past.closures, *closures)))
    day, routed, roads = replace(day, problem=problem), routed_again(problem), problem.network.roads
    is_closed, used = np.zeros(len(roads.tail), bool), distinct(routed.paths.segment)
    is_closed[used], names = closed_by(closures, roads, used), dict[int, str]()
    for k in np.unique(routed.paths.having(is_closed)[0]).tolist():
        met = routed.paths.of(k)[is_closed[routed.paths.of(k)] & (_ends_km(routed, k) > day.km[k] + SAME_KM)]
        if len(met) and not day.over[k]:
            names[k] = f"{next(filter(None, roads.ref[met]), 'the road')} (reported as closed)"
    if not names:
        return _noting(day, "No trip has yet to pass what --avoid closes.")
    trips = np.array(list(names))
    requests = [Request(k, _bound_to(day, routed, k)) for k in names]
    found = new_routes(routed, requests, problem.past.closures, problem.settings)
    is_past_the_exit = [
        (is_closed[kept] & (_ends_km(routed, k)[: len(kept)] > day.km[k])).any() for k, kept, _ in requests
    ]
    goes_round = np.isfinite(found.paths.cost_km) & ~np.array(is_past_the_exit) & ~problem.flags["cancelled"][trips]
    texts, old_km = np.array(list(names.values()), object), problem.courses.length_km
    if len(turning := trips[goes_round]):
        day = _on_new_routes(day, routed, turning, found, np.flatnonzero(goes_round))[0]
        extra_km = np.maximum(day.problem.courses.length_km - old_km, 0)[turning]
        extra_km += problem.trips.table["way_round_km"].fillna(0).to_numpy(float)[turning]
        cells = {"way_round": True, "way_round_km": extra_km, "way_round_roads": texts[goes_round]}
        day = replace(day, problem=with_cells(day.problem, turning, **cells))
    if len(caught := trips[~goes_round]):
        cells = {"restricted_road": True, "restricted_roads": texts[~goes_round]}
        day = replace(day, problem=with_cells(day.problem, caught, **cells))
        who = first_few(problem.trips.names[caught].tolist())
        day = _noting(day, f"Past the last exit before the closure, or with no way round it: {who}. Call them.")
    return day


def with_routes_told(day: Day, trips: Collection[int]) -> Day:
    """These hear their routes where they are now."""
    trips = [k for k in trips if not day.over[k]]
    turns = [_turns(day.problem, k, day.km[k], is_told=True) for k in trips]
    return replace(day, problem=with_cells(day.problem, trips, turns_km=turns)) if trips else day


def _turns(problem: Problem, k: int, km: float, is_told: bool) -> str:
    """The places at which the driver is told a new route, once the route changes here."""
    earlier = [text for text in problem.trips.table["turns_km"].iloc[k].split() if float(text) < km - 0.01]
    return " ".join([*earlier, f"{km:.5f}"] if is_told and km else earlier)


def _noting(day: Day, note: str) -> Day:
    return replace(day, problem=replace(day.problem, trips=day.problem.trips.noting(note)))


def _ends_km(routed: RoutedTrips, k: int) -> Floats:
    """Where each of the trip's segments ends."""
    return np.asarray(routed.paths.access_km[k, 0] + np.cumsum(routed.network.roads.length_km[routed.paths.of(k)]))


def _bound_to(day: Day, routed: RoutedTrips, k: int) -> Ints:
    """The segments up to its next junction; none before it has left."""
    roads, segments = routed.network.roads, routed.paths.of(k)
    can_turn = (_ends_km(routed, k) >= day.can_turn_km[k] - SAME_KM) & roads.junction[roads.head[segments]]
    return segments[: np.append(np.flatnonzero(can_turn), len(segments))[0] + 1 if day.left[k] else 0]


def _turn_km(old: RoutedTrips, new: RoutedTrips, k: int) -> float:
    """Up to where the two routes are one."""
    a, b = old.paths.of(k), new.paths.of(k)
    count = min(len(a), len(b))
    same = int(np.append(np.flatnonzero(a[:count] != b[:count]), count)[0])
    return float(_ends_km(old, k)[same - 1]) if same else 0.0


def _on_new_routes(
    day: Day, old: RoutedTrips, trips: Ints, found: NewRoutes, rows: Ints, has_left: bool = False
) -> tuple[Day, Floats]:
    """With these trips on these rows of the routes. Also gives, by trip, where it turns off; infinite if nowhere."""
    problem, where, paths = day.problem, whereabouts(day), found.paths.take(rows)
    limit_kmh = put(found.limit_kmh, old.paths.segment, old.limit_kmh[old.paths.segment])
    routed = replace(old, paths=old.paths.replacing(trips, paths), limit_kmh=limit_kmh)
    turn_km = put(np.full(len(problem.trips), np.inf), trips, [_turn_km(old, routed, k) for k in trips.tolist()])
    ends = problem.trips.ends[trips]
    lines = put(problem.access_lines, trips, access_lines(problem.network.roads, paths, problem.trips.lonlat[ends]))
    cells = {name: column.to_numpy()[rows] for name, column in found.facts.items()} | {
        "far_from_highway": paths.far,
        "over_water": paths.over_water,
        "no_highway": np.diff(paths.first) == 0,
        "doubtful_place": (problem.trips.depots["certainty"] == "doubtful").to_numpy()[ends].any(axis=1),
        "turns_km": [_turns(problem, k, turn_km[k], where.left[k] and not has_left) for k in trips.tolist()],
    }
    new = on_paths(with_cells(replace(problem, access_lines=lines), trips, **cells), routed)
    # A new destination may be the very junction that the truck is bound for, and a drive must be left to time.
    turn_km[trips] = np.minimum(turn_km[trips], np.maximum(new.courses.length_km[trips] - _LAST_STRETCH_KM, 0))

    def turned(timetable: Timetable) -> Timetable:
        """Any drive will do beyond the turn, since the trip is timed anew."""
        before, is_past = timetable.split(problem.courses, turn_km)
        is_past &= ~before.is_work | (before.to_km == 0) | np.isinf(turn_km)[before.trip]
        on_the_way = before.take(is_past & ~before.is_work)
        start_h = timetable.departure_h
        np.maximum.at(start_h, on_the_way.trip, on_the_way.end_h)
        onward = steady_drives(new.courses, trips, turn_km[trips], start_h[trips], np.ones(len(trips)))
        return stitched(before.take(is_past), onward)

    new = with_terms(replace(new, baseline=turned(problem.baseline)), trips, allowed_h=np.nan)
    chosen = np.isfinite(turn_km)
    where = where._replace(km=np.minimum(where.km, turn_km), left=where.left | (chosen & has_left))
    return restarted(Day(new, turned(day.timetable), day.at_h), where, chosen, chosen), turn_km
