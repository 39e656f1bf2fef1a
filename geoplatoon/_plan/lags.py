"""Driving a timetable with trucks that are behind it. A truck's *lag* is how far."""

import numpy as np

from geoplatoon._base.arrays import Floats, Ints, Records
from geoplatoon._base.compiler import compiled, compiled_leaf, record

MEET_H = 0.01  # partners this close are a platoon
_STEP_KM = 1.0

ROW = record(
    **dict.fromkeys(("trip", "group", "first_hold_up", "last_hold_up"), np.int64),
    **dict.fromkeys(("km", "speed_km", "start_h", "hours"), np.float64),
    gain_h=np.float64,  # what its driver makes up on it, when late
    ease_h=np.float64,  # what easing off all along it would lose
    until_h=np.float64,  # the driver waits for partners until then
    stands=np.bool_,  # at its start; else the driver waits by easing off
    may_lead=np.bool_,
    met=np.bool_,  # is set if the truck had company on it
)
TRIP = record(
    lag_h=np.float64,
    before=np.int64,  # the trip that its truck must finish first, or -1
    free_h=np.float64,  # it is as late as that one's lag, or this if more, plus the next
    after_h=np.float64,
)
HOLD_UP = record(from_h=np.float64, to_h=np.float64, lost_h=np.float64)
ALONE, LEADING, FOLLOWING = range(3)


def compile_driving() -> None:
    """With no rows. On a first run, this core would otherwise be idle while the other compiles the search."""
    drive_rows(np.empty(0, ROW), np.empty(0, TRIP), np.empty(0, HOLD_UP), np.empty(0, np.int64), np.empty((0, 3, 2)))


@compiled
def drive_rows(rows: Records, trips: Records, hold_ups: Records, order: Ints, driven: Floats) -> None:
    """The rows come by platoon and time. Changes the lags, and adds to `driven[trip, role, km or speed_km]`."""
    first = 0
    while first < len(rows):
        last = first + 1
        while last < len(rows) and rows[last].group == rows[first].group:
            last += 1
        _arrive(rows[first:last], trips, hold_ups)
        _drive_together(rows[first:last], trips, order[: last - first], driven)
        first = last


@compiled_leaf
def _arrive(rows: Records, trips: Records, hold_ups: Records) -> None:
    """At the start of these rows. Those who stand there wait for the last to come, for as long as they may."""
    last_lag_h = 0.0
    for row in rows:
        trip = trips[row.trip]
        if trip.before >= 0:
            trip.lag_h = max(trip.lag_h, max(trips[trip.before].lag_h, trip.free_h) + trip.after_h)
            trip.before = -1
        time_h = row.start_h + trip.lag_h
        for hold_up in hold_ups[row.first_hold_up : row.last_hold_up]:
            if hold_up.from_h <= time_h < hold_up.to_h:
                trip.lag_h += hold_up.lost_h
        last_lag_h = max(last_lag_h, trip.lag_h)
    for row in rows:
        if row.stands:
            trips[row.trip].lag_h = max(trips[row.trip].lag_h, min(last_lag_h, row.until_h - row.start_h))


@compiled_leaf
def _drive_together(rows: Records, trips: Records, order: Ints, driven: Floats) -> None:
    """In steps, while anyone's lag may change."""
    for n in range(len(rows)):
        order[n] = n
    changes, left = False, 1.0
    for row in rows:
        changes |= row.km > 0 and (row.gain_h > 0 or row.until_h > row.start_h)
    while left > 1e-12:
        _sort_by_lag(rows, trips, order)
        is_late = trips[rows[order[-1]].trip].lag_h > 0
        part = min(left, _STEP_KM / rows[0].km) if changes and is_late else left
        _step(rows, trips, order, 1 - left, part, driven)
        left -= part


@compiled_leaf
def _sort_by_lag(rows: Records, trips: Records, order: Ints) -> None:
    """By insertion, since a step hardly changes the order."""
    for n in range(1, len(order)):
        moved = order[n]
        while n and trips[rows[order[n - 1]].trip].lag_h > trips[rows[moved].trip].lag_h:
            order[n] = order[n - 1]
            n -= 1
        order[n] = moved


@compiled_leaf
def _step(rows: Records, trips: Records, order: Ints, done: float, part: float, driven: Floats) -> None:
    """This part of the rows, from the front truck back. Trucks that are close enough are a platoon."""
    hindmost = rows[order[-1]]
    last_lag_h = max(trips[hindmost.trip].lag_h - part * hindmost.gain_h, 0.0)
    first, ahead_h = 0, 0.0
    while first < len(order):
        last, is_led = first + 1, rows[order[first]].may_lead
        while last < len(order) and _gap_h(rows, trips, order, last) <= MEET_H:
            is_led |= rows[order[last]].may_lead
            last += 1
        for n in range(first, last):
            row = rows[order[n]]
            lag_h = trips[row.trip].lag_h
            new_lag_h = max(lag_h - part * row.gain_h, min(ahead_h, lag_h))  # it does not overtake
            if lag_h < last_lag_h and row.start_h + (done + part) * row.hours + lag_h < row.until_h:
                new_lag_h = min(lag_h + part * row.ease_h, last_lag_h)
            trips[row.trip].lag_h = ahead_h = new_lag_h
            role = ALONE if last == first + 1 or not is_led else LEADING if n == first else FOLLOWING
            row.met |= role != ALONE
            if row.km > 0:
                hours = part * row.hours
                driven[row.trip, role, 0] += part * row.km
                driven[row.trip, role, 1] += part * row.speed_km * hours / (hours + new_lag_h - lag_h)
        first = last


@compiled_leaf
def _gap_h(rows: Records, trips: Records, order: Ints, n: int) -> float:
    return float(trips[rows[order[n]].trip].lag_h - trips[rows[order[n - 1]].trip].lag_h)
