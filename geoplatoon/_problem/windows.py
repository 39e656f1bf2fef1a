"""When each truck may enter the highway, and when it must leave it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geoplatoon._base.arrays import Bools, Floats
from geoplatoon._base.settings import Settings
from geoplatoon._problem.leeway import Leeway
from geoplatoon._problem.model import Terms
from geoplatoon._problem.timing import ROUNDING_H, Drives, Timing
from geoplatoon._problem.trips.model import Trips


class Windows(NamedTuple):
    """The first five are the `Fleet`'s fields of the same names."""

    start_h: Floats
    wait_h: Floats
    deadline_h: Floats
    budget_h: Floats
    solo: Bools
    terms: Terms
    flags: dict[str, Bools]


def time_windows(
    trips: Trips,
    drives: Drives,
    timing: Timing,
    leeway: Leeway,
    totals: tuple[Floats, Floats],
    epoch_s: float,
    settings: Settings,
) -> Windows:
    """`totals` are each route's `length_x` and the hours of its stops."""
    table, exact, (length_x, rest_h) = trips.table, settings.arrival == "exact", totals
    given_h, latest_h, due_h = (
        (table[name].to_numpy() - epoch_s) / 3600 for name in ("departure", "latest_departure", "arrival")
    )
    ready_h = np.where(np.isnan(given_h), timing.ready_h - epoch_s / 3600, given_h)
    held_h = timing.departure_h - timing.ready_h  # by the law, or by the trip before
    held_h[held_h < ROUNDING_H] = 0
    departure_h, access_h = ready_h + held_h, drives.access_h
    wait_h = np.where(np.isnan(latest_h), max(settings.max_wait, settings.late) / 60, np.maximum(latest_h - ready_h, 0))
    drive_h, derived = timing.pace * length_x, np.isnan(due_h)
    start_h, after_h = departure_h + access_h[:, 0], rest_h + access_h[:, 1]
    arrival_h = start_h + drive_h + after_h

    overlaps, held_back, next_departure_h = _overlaps(table["truck_id"], departure_h, arrival_h + drives.service_h)
    needed_h = np.minimum(next_departure_h - drives.service_h, leeway.arrival_h - epoch_s / 3600)
    usable_wait_h = np.clip(wait_h - held_h, 0, leeway.wait_h)
    if exact:
        deadline_h, budget_h = np.where(derived, np.inf, start_h + drive_h), np.where(derived, drive_h, np.inf)
        usable_wait_h = np.where(derived, np.clip(needed_h - arrival_h, 0, usable_wait_h), usable_wait_h)
    else:
        deadline_h = np.maximum(np.fmin(due_h, needed_h) - after_h, start_h + drive_h)
        budget_h = drive_h  # no longer than the baseline, or slowing down would count as a saving
        if settings.hour_cost:  # it cannot, now that time has its price
            nominal = np.clip(1 / settings.speeds[1], timing.pace, leeway.slowest_pace)
            budget_h = np.where(derived, nominal, leeway.slowest_pace) * length_x
    solo = timing.late | held_back | (length_x == 0)
    # No wait is of use once even top speed would be late.
    usable_wait_h = np.clip(deadline_h - start_h - length_x * leeway.fastest_pace, 0, usable_wait_h) * ~solo
    terms = Terms(
        ready_s=np.where(np.isnan(given_h), timing.ready_h * 3600, table["departure"]),
        due_h=due_h,
        allowed_h=np.where(derived, access_h[:, 0] + budget_h + after_h, np.nan),
        wait_h=wait_h,
        solo_h=arrival_h - ready_h,
    )
    flags = {"late": timing.late, "early": (arrival_h < due_h - 2e-5) & exact, "overlap": overlaps}
    return Windows(start_h, usable_wait_h, deadline_h, budget_h, solo, terms, flags | {"delayed": held_h > wait_h})


def _overlaps(truck_id: pd.Series, departure_h: Floats, arrival_h: Floats) -> tuple[Bools, Bools, Floats]:
    """For trucks with several trips: which trips overlap, which must stay alone for it, and when the next one leaves.

    The others end before their truck's next trip begins, so no truck can platoon with itself.
    """
    overlaps, held_back = np.zeros((2, len(truck_id)), bool)
    next_departure_h = np.full(len(truck_id), np.inf)
    code = pd.factorize(truck_id)[0]
    order = np.lexsort((departure_h, code))
    longest = previous = -1
    for k in order[np.bincount(code)[code[order]] > 1].tolist():
        if longest < 0 or code[longest] != code[k]:
            longest = previous = k
            continue
        if departure_h[k] < arrival_h[longest] - ROUNDING_H:
            overlaps[k] = overlaps[longest] = held_back[k] = True
        else:
            next_departure_h[previous], previous = departure_h[k], k
        longest = k if arrival_h[k] > arrival_h[longest] else longest
    return overlaps, held_back, next_departure_h
