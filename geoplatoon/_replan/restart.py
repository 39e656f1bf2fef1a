"""Timing trips anew from where they are. The plan and the baseline each drive on alone from their own past."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoplatoon._base.arrays import Bools, Floats, Ints, sum_by
from geoplatoon._problem.alone.drive import Alone, Undrivable, drive_alone
from geoplatoon._problem.alone.starts import Starts
from geoplatoon._problem.alone.tours import tours_of
from geoplatoon._problem.model import Problem
from geoplatoon._problem.windows import Windows, windows_around
from geoplatoon._replan.day import Day
from geoplatoon._replan.items import CannotGoOn
from geoplatoon._replan.rows import put, with_cells, with_terms
from geoplatoon._replan.so_far import with_corrections_behind, with_the_past
from geoplatoon._timetable.timetable import Kind, Timetable, stitched

_ROUNDING_H = 1e-6


class Whereabouts(NamedTuple):
    """By trip."""

    km: Floats
    left: Bools  # its departure is a fact
    turn_h: Floats  # trips that share a truck or a driver are driven in this order


def whereabouts(day: Day) -> Whereabouts:
    return Whereabouts(day.km, day.left, day.leave_h)


def restarted(day: Day, where: Whereabouts, chosen: Bools, contradicted: Bools | None = None) -> Day:
    """Time the chosen trips anew, and with them all that is left for their trucks and drivers.

    Whatever was to follow a `contradicted` trip cannot have begun as planned either.
    """
    if not chosen.any():
        return day
    problem, tour = day.problem, tours_of(day.problem.trips.truck_id, day.problem.trips.drivers)
    if contradicted is not None:
        undone = _following(problem, contradicted, np.isin(tour, tour[contradicted]), where.turn_h) & where.left
        where, chosen = where._replace(km=np.where(undone, 0, where.km), left=where.left & ~undone), chosen | undone
    is_over = where.left & (np.maximum(where.km, problem.courses.enter_km) >= problem.courses.exit_km - 1e-5)
    trips = np.flatnonzero(chosen | (np.isin(tour, tour[chosen]) & ~is_over))
    day = replace(day, problem=(problem := with_corrections_behind(problem, trips, where.km[trips])))
    (alone, overdue), (for_baseline, _) = (
        _driven_on(day, rows, where, trips) for rows in (day.timetable, problem.baseline)
    )
    windows, km = (
        windows_around(alone, problem.courses, problem.settings),
        put(np.full(len(tour), np.inf), trips, where.km[trips]),
    )
    envelope = windows.envelope
    envelope = envelope._replace(solo=envelope.solo | problem.trips.table["alone"].to_numpy()[envelope.trip])
    baseline = stitched(problem.baseline.until(problem.courses, km), for_baseline.timetable).with_waits()
    problem = replace(problem, envelope=problem.envelope.replacing(envelope), baseline=baseline)

    rows, is_past = day.timetable.split(problem.courses, km)
    stays = _still_fits(problem, rows, is_past, alone)
    timetable = stitched(
        rows.take(is_past | stays[rows.trip]), alone.timetable.take(~stays[alone.timetable.trip])
    ).with_waits()
    return Day(
        _with_terms(problem, timetable, where.left[trips], alone, for_baseline, windows, overdue), timetable, day.at_h
    )


def _following(problem: Problem, first: Bools, candidates: Bools, turn_h: Floats) -> Bools:
    """The trips that wait for the truck or the driver of a `first` one, or of another such trip."""
    follows, trucks, drivers = np.zeros(len(first), bool), set[str](), set[str]()
    for k in sorted(np.flatnonzero(candidates).tolist(), key=turn_h.__getitem__):
        truck, driver = problem.trips.truck_id[k], problem.trips.drivers[k]
        follows[k] = (truck in trucks or driver in drivers) and not (first[k] or problem.flags["overlap"][k])
        if first[k] or follows[k]:
            trucks.add(truck)
            drivers.add(driver)
    return follows


def _driven_on(day: Day, timetable: Timetable, where: Whereabouts, trips: Ints) -> tuple[Alone, Bools]:
    """The drive alone from where this timetable has the trips, and whether each is beyond its driver's hours."""
    problem, km, turn_h = day.problem, where.km[trips], where.turn_h[trips]
    ready_h, wait_h, due_h, allowed_h = (column[trips] for column in problem.terms)
    leave_h = timetable.departure_h[trips]
    left = where.left[trips] & ((leave_h <= day.at_h) | (km > 0))
    time_h = np.where(
        left, timetable.leaves_h(problem.courses, trips, km), np.maximum(ready_h, np.minimum(leave_h, day.at_h))
    )
    # A trip with no departure of its own moves with the one before it.
    order = np.argsort(turn_h, kind="stable")
    follows = put(np.zeros(len(trips), bool), order, pd.Series(problem.trips.truck_id[trips][order]).duplicated())
    follows &= problem.trips.table["departure"].isna().to_numpy()[trips] & ~where.left[trips] & (ready_h > day.at_h)
    starts = Starts(
        trip=trips,
        km=km,
        time_h=np.where(follows, np.nan, time_h),
        latest_h=np.where(follows, np.nan, np.where(left, time_h, ready_h + wait_h)),
        due_h=np.where(np.isnan(due_h) & (km > 0), leave_h + allowed_h, due_h),
        turn_h=turn_h,
        is_fixed=left,
        has_left=left,
    )
    starts, was_overdue = with_the_past(starts, problem, timetable)
    try:
        alone = drive_alone(starts, problem.scene)
    except Undrivable as error:
        trip, reason = next(iter(error.reasons.items()))
        raise CannotGoOn(f"Truck {problem.trips.truck_id[trip]} cannot go on after this news: {reason}.") from None
    return alone, was_overdue | alone.overdue


def _still_fits(problem: Problem, rows: Timetable, is_past: Bools, alone: Alone) -> Bools:
    """By trip: whether it has company ahead, with the same stops as alone, and within its new envelope."""
    count, ahead, envelope = len(problem.trips), rows.take(~is_past), problem.envelope
    runs = envelope.take(np.isin(envelope.trip, alone.starts.trip))
    fits = sum_by(runs.trip, ~runs.admits(problem.courses, ahead, problem.settings.arrival == "exact"), count) == 0

    def stops(of: Timetable) -> Floats:
        """Sums that any change in the stops, or in the pauses at the depots, would show in."""
        trips, pauses, fixed = (
            np.unique(of.trip[~of.is_work]),
            of.take(of.is_pause),
            of.take(np.isin(of.kind, (Kind.BAN, Kind.FERRY))),
        )
        of = of.take(np.isin(of.trip, trips))
        work, delivered_h = of.take(of.is_work), np.maximum(of.arrival_h, problem.opens_h[trips])
        own = np.searchsorted(trips, work.trip)
        apart_h = np.where(work.kind == Kind.LOADING, of.departure_h[own] - work.end_h, work.start_h - delivered_h[own])
        sums = (
            (work.trip, apart_h),
            (work.trip, apart_h * work.hours),
            (pauses.trip, pauses.hours),
            (pauses.trip, pauses.hours * pauses.from_km),
            (fixed.trip, fixed.end_h + fixed.from_km),
        )
        return np.array([sum_by(trip, values, count) for trip, values in sums])

    has_company = sum_by(rows.trip, (rows.size > 1) & ~is_past, count) > 0
    return np.asarray(fits & has_company & (np.abs(stops(ahead) - stops(alone.timetable)) < 1e-3).all(axis=0))


def _with_terms(
    problem: Problem,
    timetable: Timetable,
    left: Bools,
    alone: Alone,
    for_baseline: Alone,
    windows: Windows,
    overdue: Bools,
) -> Problem:
    """The terms and flags of the trips that were timed anew."""
    starts, trips, table = alone.starts, alone.starts.trip, problem.trips.table
    ready_h, wait_h, due_h, allowed_h = (column[trips] for column in problem.terms)
    on_road, follows, given = starts.km > 0, np.isnan(starts.time_h), ~np.isnan(due_h)
    leave_h = np.where(on_road, timetable.departure_h[trips], alone.timetable.departure_h)
    baseline_leave_h, held = problem.baseline.departure_h[trips], ~on_road & (leave_h > starts.time_h + _ROUNDING_H)

    latest_h = np.where(follows, alone.ready_h + windows.wait_h, ready_h + wait_h)
    latest_h = np.where(left & ~on_road & ~held, leave_h, latest_h)
    ready_h = np.where(follows, np.minimum(alone.ready_h, for_baseline.ready_h), ready_h)
    if problem.settings.breaks == "none":  # a trip that waits for its truck is ready only then
        held &= ~windows.flags["ban"]
        ready_h, latest_h = np.where(held, leave_h, ready_h), np.where(held, np.maximum(latest_h, leave_h), latest_h)
    ready_h = np.minimum(ready_h, np.minimum(leave_h, baseline_leave_h))
    derived_h = alone.timetable.departure_h - leave_h + windows.allowed_h
    allowed_h = np.where(np.isnan(starts.due_h), derived_h, np.maximum(allowed_h, alone.timetable.arrival_h - leave_h))
    terms = {
        "ready_h": ready_h,
        "wait_h": np.maximum(latest_h - ready_h, 0),
        "allowed_h": np.where(given, np.nan, allowed_h),
    }
    seen = {name: np.where(on_road, table[name].to_numpy()[trips], np.nan) for name in ("seen_s", "seen_km")}
    if problem.settings.bans != "none" and on_road.any():
        overdue = overdue | problem.in_a_ban(timetable)[trips]
    return with_cells(
        with_terms(problem, trips, **terms),
        trips,
        late=windows.flags["late"] & given,
        ban=windows.flags["ban"] | (problem.flags["ban"][trips] & on_road),
        early=windows.flags["early"],
        overlap=windows.flags["overlap"] | (problem.flags["overlap"][trips] & left),
        delayed=leave_h > latest_h + _ROUNDING_H,
        over_hours=on_road & (problem.flags["over_hours"][trips] | overdue),
        revised=on_road | (np.abs(leave_h - baseline_leave_h) > _ROUNDING_H),
        **seen,
    )
