"""How far each truck may stray from its drive alone, so that its driver's hours hold whatever the search makes of it.

Stops, and the pauses between trips that the hours rely on, are fixed by then. The trips that fall into one stint or one
day share what is left of it.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoplatoon._base.arrays import Bools, Floats, split_runs
from geoplatoon._platooning.paper.fleet import SLIVER_X, no_limits_h
from geoplatoon._problem.breaks import Journey
from geoplatoon._problem.hours import FIRST_PART_H, MARGIN_H, SECOND_PART_H, Account
from geoplatoon._problem.routing.routed import RoutedTrips
from geoplatoon._problem.timing import Drives, Timing
from geoplatoon._problem.trips.model import Trips

_WEEKLY_MARGIN_H = 12.0  # nearer than this to a weekly limit, a driver keeps to the very times of the drive alone


class Leeway(NamedTuple):
    """By trip. Times are hours from 1970."""

    fastest_pace: Floats
    slowest_pace: Floats  # that keeps every stint and day within the law
    free_pace: Floats  # the slowest for one who keeps to `stint_h` and `day_h` instead
    stint_h: Floats  # as in `Fleet`
    day_h: Floats
    wait_h: Floats
    arrival_h: Floats  # the latest, at the depot
    pressed: Bools  # a duty window or a weekly limit leaves its stops no freedom


class _Part(NamedTuple):
    """A drive between two stops."""

    trip: int
    highway_h: float  # which grows with the pace
    to_x: float
    after: Account  # at its end
    ends_trip: bool


def leeway_of(routed: RoutedTrips, drives: Drives, timing: Timing) -> Leeway:
    count = len(timing.pace)
    leeway = Leeway(
        drives.fastest_pace.copy(),
        drives.slowest_pace.copy(),
        drives.slowest_pace.copy(),
        no_limits_h(count),
        no_limits_h(count),
        np.full(count, np.inf),
        np.full(count, np.inf),
        np.zeros(count, bool),
    )
    for trips in trips_by_driver(routed.trips, timing):
        _limit_driver(trips, drives, timing, leeway)
    free_pace = np.maximum(leeway.free_pace, timing.pace)
    return leeway._replace(slowest_pace=np.clip(leeway.slowest_pace, timing.pace, free_pace), free_pace=free_pace)


def trips_by_driver(trips: Trips, timing: Timing) -> list[list[int]]:
    """In the order of driving. None without drivers' hours."""
    if not timing.journeys:
        return []
    driver = pd.factorize(trips.drivers)[0]
    order = np.lexsort((timing.departure_h, driver))
    return [own.tolist() for own in split_runs(order, driver[order])]


def _parts(k: int, journey: Journey) -> Iterator[_Part]:
    account, done_h, done_x = journey.account, 0.0, 0.0
    for place, hours in [*journey.stops, (None, 0.0)]:
        there_h, x = journey.driven_h(journey.pace, place), journey.length_x if place is None else journey.x[place]
        account = account.driving(there_h - done_h)
        yield _Part(k, (x - done_x) * journey.pace, x, account, place is None)
        account, done_h, done_x = account.pausing(hours), there_h, x


def _limit_driver(trips: list[int], drives: Drives, timing: Timing, leeway: Leeway) -> None:
    parts = [part for k in trips for part in _parts(k, timing.journeys[k])]
    rules = parts[0].after.rules
    for field, limit_h in (("stint_h", rules.stint_h), ("day_h", rules.day_h)):
        shares_h = defaultdict[int, list[float]](list)
        for period in _periods(parts, field):
            highway_h = sum(part.highway_h for part in period)
            growth = 1 + (limit_h - MARGIN_H / 2 - getattr(period[-1].after, field)) / max(highway_h, 1e-9)
            for part in period:
                leeway.slowest_pace[part.trip] = min(leeway.slowest_pace[part.trip], timing.pace[part.trip] * growth)
            for k, own in groupby(period, lambda part: part.trip):
                if (own_h := sum(part.highway_h for part in own)) > SLIVER_X * timing.pace[k]:
                    shares_h[k].append(own_h * max(growth, 1))
        for k, share_h in shares_h.items():
            getattr(leeway, field)[k] = share_h[0], min(share_h[1:-1], default=np.inf), share_h[-1]
    for part, after in zip(parts, [*parts[1:], None], strict=True):
        _keep_in_the_window(part, after, timing, leeway)
    for part, k in zip([part for part in parts if part.ends_trip], trips[1:], strict=False):
        pause_h = timing.departure_h[k] - part.after.now_h - drives.service_h[part.trip]
        served_h = timing.departure_h[k] - part.after.counts_as_h(pause_h) - drives.service_h[part.trip]
        leeway.arrival_h[part.trip] = min(leeway.arrival_h[part.trip], served_h)
    if rules.european:
        _keep_split_breaks(trips, drives, timing, leeway)
    if any(
        part.after.left_in_week_h() < _WEEKLY_MARGIN_H and part.after.now_h - parts[0].after.now_h > 48
        for part in parts
    ):
        leeway.fastest_pace[trips] = leeway.free_pace[trips] = timing.pace[trips]
        leeway.wait_h[trips], leeway.pressed[trips] = 0, True


def _keep_split_breaks(trips: list[int], drives: Drives, timing: Timing, leeway: Leeway) -> None:
    """A pause between trips that grew would end a split break too soon, and its second part would count as a first."""
    journeys = [timing.journeys[k] for k in trips]
    pauses_h = [journey.account.now_h - journey.free_h for journey in journeys]
    stops_h = [hours for journey in journeys for _, hours in journey.stops]
    kinds_h = FIRST_PART_H, SECOND_PART_H, journeys[0].account.rules.break_h
    begun = any(journey.account.half_break for journey in journeys)
    if not (begun and any(kinds_h[1] - 1e-6 <= hours < kinds_h[2] - 1e-6 for hours in (*pauses_h, *stops_h))):
        return
    for before, k, pause_h in zip([None, *trips], trips, pauses_h, strict=False):
        spare_h = max(
            min((kind_h for kind_h in kinds_h if kind_h > pause_h + 1e-6), default=np.inf) - pause_h - MARGIN_H, 0
        )
        leeway.wait_h[k] = min(leeway.wait_h[k], spare_h / 2)
        if before is not None:
            soonest = timing.pace[before] - spare_h / 2 / max(drives.length_x[before], 1e-9)
            leeway.fastest_pace[before] = max(leeway.fastest_pace[before], soonest)


def _periods(parts: list[_Part], field: str) -> Iterator[list[_Part]]:
    """The parts, cut where the account's `field` began anew."""
    period: list[_Part] = []
    for part in parts:
        own_h = part.after.worked[-1][1] - part.after.worked[-1][0]
        if period and getattr(part.after, field) < own_h + 1e-9:
            yield period
            period = []
        period.append(part)
    yield period


def _keep_in_the_window(part: _Part, after: _Part | None, timing: Timing, leeway: Leeway) -> None:
    """Only a day that began before this trip can run into its window; any other moves along with the trip."""
    k, account = part.trip, part.after
    if account.day_began_h >= timing.departure_h[k] - 1e-9:
        return
    spare_h = max(account.day_began_h + account.rules.window_h - account.now_h - MARGIN_H / 2, 0)
    if part.ends_trip:
        leeway.arrival_h[k] = min(leeway.arrival_h[k], account.now_h + spare_h)
    else:
        leeway.pressed[k] |= after is not None and after.after.day_began_h > account.day_began_h
        leeway.wait_h[k] = min(leeway.wait_h[k], spare_h / 2)
        leeway.free_pace[k] = min(leeway.free_pace[k], timing.pace[k] + spare_h / 2 / max(part.to_x, 1e-9))
