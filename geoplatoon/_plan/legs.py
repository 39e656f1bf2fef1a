"""Legs: the timetable's drives, cut again at each change of limit. Every other result derives from them."""

import numpy as np
import pandas as pd

from geoplatoon._base.arrays import Array, Bools, Floats, Ints, distinct, offsets, ranges, run_ends, run_starts
from geoplatoon._base.costs import fuel_l
from geoplatoon._base.ragged import sums_before
from geoplatoon._plan.platoons import Platoons
from geoplatoon._plan.shapes import Shapes
from geoplatoon._problem.model import Problem
from geoplatoon._timetable.courses import Courses
from geoplatoon._timetable.timetable import Kind, Timetable

ROLES = np.array(["access", "solo", "leader", "follower", "ferry"], object)
ACCESS, SOLO, LEADER, FOLLOWER, FERRY = range(5)
_SLIVER_KM = 1e-4  # what is left of rounding makes no leg


def build_legs(problem: Problem, timetable: Timetable, platoons: Platoons, shapes: Shapes) -> pd.DataFrame:
    """One row a leg, by trip and time. Times are Unix seconds."""
    courses, rates = problem.courses, problem.settings.rates
    row, stretch, from_km, to_km = _cut_at_limits(courses, timetable)
    trip, kind, size, front = timetable.trip[row], timetable.kind[row], timetable.size[row], platoons.front[row]
    role = np.select(
        [kind == Kind.ACCESS, kind == Kind.FERRY, size == 1, front == trip], [ACCESS, FERRY, SOLO, LEADER], FOLLOWER
    )
    km, speed_kmh = to_km - from_km, timetable.shares(courses)[row] * courses.stretches.limit_kmh[stretch]
    aboard = role == FERRY
    speed_kmh[aboard] = km[aboard] / timetable.hours[row[aboard]]
    hours, driven_km = km / speed_kmh, np.where(aboard, 0, km)
    start_h = timetable.start_h[row] + sums_before(offsets(np.bincount(row)), hours)
    solo_speed_km = _speed_km_between(courses, problem.baseline, trip, from_km, to_km)
    is_leg = (km > _SLIVER_KM) | (role == ACCESS)
    legs = {
        "trip": trip,
        "role": role,
        "platoon": platoons.number[row],
        "size": size,
        "front": front,
        "start_s": problem.unix_s(start_h).round(3),
        "end_s": problem.unix_s(np.where(run_ends(run_starts(row)), timetable.end_h[row], start_h + hours)).round(3),
        "from_km": from_km,
        "to_km": to_km,
        "length_km": km,
        "speed_kmh": speed_kmh,
        "solo_kmh": np.where(aboard, speed_kmh, solo_speed_km / km),
        "limit_kmh": np.where(aboard, speed_kmh, courses.stretches.road_kmh[stretch]),
        "fuel_l": fuel_l(rates, driven_km, driven_km * speed_kmh, role == FOLLOWER, role == LEADER),
        "solo_fuel_l": fuel_l(rates, driven_km, np.where(aboard, 0, solo_speed_km)),
        "held": kind == Kind.HELD,
        **_stops_before(timetable, row, is_leg),
        **_ends(problem, shapes, trip, from_km, to_km, role == ACCESS),
    }
    for name in () if is_leg.all() else legs:
        legs[name] = legs[name][is_leg]
    return pd.DataFrame({"leg": np.arange(is_leg.sum(), dtype=np.int32), **legs}, copy=False)


def _cut_at_limits(courses: Courses, timetable: Timetable) -> tuple[Ints, Ints, Floats, Floats]:
    """For each leg: its row, its stretch, and the km at either end."""
    moving = np.flatnonzero(timetable.km > 0)
    rows = timetable.take(moving)
    inset_km = np.minimum(_SLIVER_KM, rows.km / 2)
    low, high = (courses.stretch_at(rows.trip, km) for km in (rows.from_km + inset_km, rows.to_km - inset_km))
    high = np.maximum(high, low)
    own, stretch = np.repeat(np.arange(len(low)), high - low + 1), ranges(low, high + 1)
    from_km = np.where(stretch == low[own], rows.from_km[own], courses.stretches.from_km[stretch])
    to_km = np.where(stretch == high[own], rows.to_km[own], np.roll(from_km, -1))
    return moving[own], stretch, from_km, to_km


def _speed_km_between(courses: Courses, baseline: Timetable, trip: Ints, from_km: Floats, to_km: Floats) -> Floats:
    """The baseline's, which may change its speed within a leg."""
    drives = baseline.take(baseline.moves)
    share = drives.shares(courses)
    before = sums_before(offsets(np.bincount(drives.trip)), drives.speed_km(courses))
    before -= share * courses.speed_km(drives.trip, drives.from_km)

    def up_to(km: Floats) -> Floats:
        row = drives.row_at(trip, km)
        return np.asarray(before[row] + share[row] * courses.speed_km(trip, km))

    return up_to(to_km) - up_to(from_km)


def _stops_before(timetable: Timetable, row: Ints, is_leg: Bools) -> dict[str, Array]:
    """`stop` is the kind of the stop before a leg, or -1. `waited_s` is the part of it that is a wait for others."""
    stop, waited_h = np.full(len(timetable.trip) + 1, -1, np.int8), np.zeros(len(timetable.trip) + 1)
    standing = np.flatnonzero((timetable.km == 0) & ~timetable.is_work & ~timetable.moves)
    moving = distinct(row[is_leg])
    after = np.append(moving, len(timetable.trip))[np.searchsorted(moving, standing)]
    stop[after[::-1]] = timetable.kind[standing[::-1]]  # the first of several counts
    np.add.at(waited_h, after, np.where(timetable.kind[standing] == Kind.WAIT, timetable.hours[standing], 0))
    first = np.zeros(len(row), bool)
    first[is_leg] = run_starts(row[is_leg])
    return {"stop": np.where(first, stop[row], np.int8(-1)), "waited_s": np.where(first, 3600 * waited_h[row], 0)}


def _ends(
    problem: Problem, shapes: Shapes, trip: Ints, from_km: Floats, to_km: Floats, is_access: Array
) -> dict[str, Array]:
    """The entries and the positions at either end of each leg. An access leg has no entries."""
    inset_km, road = np.minimum(_SLIVER_KM, (to_km - from_km) / 2), np.flatnonzero(~is_access)
    lines = problem.access_lines[trip[is_access], (from_km[is_access] > 0).astype(int)]
    columns: dict[str, Array] = {}
    for side, (name, km, inner_km) in enumerate(
        (("start", from_km, from_km + inset_km), ("end", to_km, to_km - inset_km))
    ):
        entry, lonlat = np.full(len(trip), -side), np.empty((len(trip), 2))
        entry[road] = problem.courses.entry_at(trip[road], inner_km[road])
        lonlat[road], lonlat[is_access] = shapes.points(entry[road], km[road]), lines[:, side]
        columns |= {("from_entry", "to_entry")[side]: entry, f"{name}_lon": lonlat[:, 0], f"{name}_lat": lonlat[:, 1]}
    return columns


def rest_before_s(legs: pd.DataFrame) -> Floats:
    """The length of the stop just before each leg; 0 if there is none."""
    start_s, end_s = legs["start_s"].to_numpy(), legs["end_s"].to_numpy()
    gap_s = start_s - np.roll(end_s, 1)
    return np.where((gap_s > 60) & ~run_starts(legs["trip"].to_numpy()), gap_s, 0.0)
