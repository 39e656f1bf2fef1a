"""Trips under drivers' hours and bans. Each waits for its truck and its driver, and takes over the driver's account."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geoplatoon._base.arrays import Array, Ints, split_runs
from geoplatoon._base.costs import Rates, cost_l, fuel_l
from geoplatoon._problem.alone.journey import Closure, Journey, PlacesAhead
from geoplatoon._problem.alone.meeting_stops import choose_stops
from geoplatoon._problem.alone.starts import Ahead, Starts
from geoplatoon._problem.alone.ways import places_ahead
from geoplatoon._problem.hours import MARGIN_H, Account, Hours, Span, opening_account
from geoplatoon._timetable.courses import Courses

ROUNDING_H = 1e-7
_BISECTIONS = 24
_BEGUN_A_STOP_H = 1 / 6
_SHORTEST_FIRST_STINT_H = 0.5  # a break that is due sooner is taken at the depot
_HELD_FOR_A_NIGHT_H = 2.0  # a driver who is kept at the depot for longer is taking a rest


@dataclass
class Timed:
    """One trip, from its loading to its unloading. The work is given by its spans of time, and the account after it."""

    ready_h: float  # its start's time, or else when its truck is free and loaded
    journey: Journey
    free_h: float  # when the driver's work before it ended
    loading: list[Span]
    loaded: Account | None
    held_by_a_ban: bool
    late: bool = False
    nights: float = 0.0  # infinite if it cannot be driven
    unloading: list[Span] = field(default_factory=list)
    unloaded: Account | None = None


def tours_of(truck: Array, driver: Array) -> Ints:
    """A label for each trip, equal for those that trucks or drivers connect."""
    truck, driver = pd.factorize(truck)[0], pd.factorize(driver)[0]
    ends = truck, truck.max() + 1 + driver
    links = sparse.coo_array((np.ones(len(truck)), ends), shape=(ends[1].max() + 1,) * 2)
    return np.asarray(connected_components(links, directed=False)[1][truck])


class Tours:
    """Here k is a row of the starts."""

    def __init__(
        self,
        starts: Starts,
        ahead: Ahead,
        courses: Courses,
        closures: Mapping[int, list[Closure]],
        rules: Hours,
        rates: Rates,
    ) -> None:
        self.starts, self.ahead, self.closures, self.rules, self.rates = starts, ahead, closures, rules, rates
        self.overdue: set[int] = set()  # kept on the road beyond the driver's hours, or into a ban
        self.pressed: set[int] = set()  # lawful only at top speed
        self._places = cache(lambda k: places_ahead(courses, int(starts.trip[k]), float(starts.km[k])))
        self._crosses = set(np.flatnonzero(np.isin(starts.trip, courses.trips_with_ferries)).tolist())

    def timed(self, lowest_share: float) -> list[Timed]:
        tour = tours_of(self.ahead.truck, self.ahead.driver)
        order = np.lexsort((self.starts.turn_h, tour))
        by_row = {k: trip for rows in split_runs(order, tour[order]) for k, trip in self._tour(rows.tolist()).items()}
        timed = [by_row[k] for k in range(len(tour))]
        if any(math.isinf(trip.nights) for trip in timed):
            return timed
        choose_stops([trip.journey for trip in timed if trip.journey.places.km], lowest_share)
        for k, trip in enumerate(timed):
            if not trip.unloaded and self.ahead.service_h[k] and self._unload(k, trip):  # later stops may spare that
                self._stop_late_and_unload(k, trip)
        return timed

    def _tour(self, rows: list[int]) -> dict[int, Timed]:
        """If more speed on an earlier trip spares the driver a night on the road, the truck drives that fast."""
        timed = self._one_after_another(rows, 0.0)
        if len(rows) == 1 or not (nights := _nights(timed)):
            return timed
        top, idle = float(self.ahead.top_share[rows].max()), float(self.ahead.idle_share[rows].min())
        if (fewest := _nights(self._one_after_another(rows, top))) >= nights:
            return timed
        least_share = _lowest(lambda share: _nights(self._one_after_another(rows, share)) <= fewest, top, idle)
        return self._one_after_another(rows, least_share)

    def _one_after_another(self, rows: list[int], least_share: float) -> dict[int, Timed]:
        starts, ahead, timed = self.starts, self.ahead, dict[int, Timed]()
        free_h, accounts = dict[str, float](), dict[str, Account]()
        for n, k in enumerate(rows):
            truck, driver = ahead.truck[k], ahead.driver[k]
            truck_free_h = free_h.get(truck, starts.free_h.get(truck, -math.inf))
            trip = timed[k] = self._set_out(k, truck_free_h, accounts.get(driver) or starts.accounts.get(driver))
            later = next((j for j in rows[n + 1 :] if ahead.truck[j] == truck or ahead.driver[j] == driver), None)
            needed_h = math.inf if later is None else starts.time_h[later] - ahead.loading_h[later] - ahead.service_h[k]
            trip.late = self._set_share(k, trip.journey, least_share, needed_h)
            trip.nights += trip.journey.nights(trip.journey.share)
            trip.journey.keep(starts.stops.get(starts.trip[k], ()))
            if later is not None:
                accounts[driver] = self._stop_late_and_unload(k, trip)
                free_h[truck] = max(accounts[driver].now_h, ahead.opens_h[k], truck_free_h)
        return timed

    def _set_out(self, k: int, truck_free_h: float, account: Account | None) -> Timed:
        """As soon as may be; but later if that lets the driver load after a pause, or keep a slot."""
        starts, ahead, loading_h = self.starts, self.ahead, float(self.ahead.loading_h[k])
        ready_h = truck_free_h + loading_h if math.isnan(starts.time_h[k]) else float(starts.time_h[k])
        begin_h = float(np.fmin(ready_h - loading_h, ahead.loaded_from_h[k]))
        if math.isinf(self.rules.stint_h):  # with breaks off, there is no driver to wait for
            account, truck_free_h = None, -math.inf if starts.is_fixed[k] else truck_free_h
        if not starts.km[k]:
            begin_h = max(begin_h, truck_free_h, account.now_h if account else begin_h)
        if not account:
            since_h = min(ready_h - loading_h, begin_h) if ahead.opening_h[k].any() else begin_h
            account = opening_account(self.rules, since_h, *ahead.opening_h[k].tolist())
        account = account._replace(utc_offset_h=float(ahead.utc_offset_h[k]))
        trip = self._beginning_at(k, account, begin_h, ready_h)
        if not (starts.km[k] or starts.has_left[k]) and np.isnan(ahead.loaded_from_h[k]):
            trip = self._in_time_for_the_slot(k, account, self._loading_later(k, account, trip))
        trip.nights = trip.journey.account.now_h - begin_h - loading_h > _HELD_FOR_A_NIGHT_H
        return trip

    def _beginning_at(self, k: int, account: Account, begin_h: float, ready_h: float) -> Timed:
        """Loading comes first. A pause that is due before the drive, or a ban, comes after that."""
        loaded, loading = account.doing(float(self.ahead.loading_h[k]), begin_h - account.now_h)
        pause_h = max(ready_h - loaded.now_h, 0.0) if loading else begin_h - account.now_h
        journey, held_by_a_ban = self._leaving(k, loaded, pause_h)
        return Timed(ready_h, journey, account.now_h, loading, loaded if loading else None, held_by_a_ban)

    def _loading_later(self, k: int, account: Account, trip: Timed) -> Timed:
        """A truck that would have to stand once it is loaded may do better to stand first."""
        if not trip.loading or trip.journey.account.now_h < trip.loading[-1][1] + ROUNDING_H:
            return trip
        first_h, loading_h, last_h = trip.loading[0][0], self.ahead.loading_h[k], self.starts.latest_h[k]
        free_h = self._leaving(k, account, first_h - account.now_h)[0].account.now_h
        options = [trip]
        for begin_h in (max(free_h - loading_h, first_h), free_h):
            later = self._beginning_at(k, account, begin_h, trip.ready_h)
            gained_h = trip.journey.account.now_h - later.journey.account.now_h
            if gained_h > ROUNDING_H or (gained_h > -ROUNDING_H and not begin_h + loading_h > last_h):
                options.insert(
                    0, replace(later, held_by_a_ban=later.held_by_a_ban or (trip.held_by_a_ban and gained_h < 1))
                )
        return min(options, key=lambda option: round(option.journey.account.now_h, 6))

    def _in_time_for_the_slot(self, k: int, account: Account, trip: Timed) -> Timed:
        """A day that began too soon would be over before the slot opens, with no time for a rest in between."""
        ahead, journey, opens_h = self.ahead, trip.journey, self.ahead.opens_h[k]
        begin_h = trip.loading[0][0] if trip.loading else journey.account.now_h
        later_h = opens_h + ahead.service_h[k] + 2 * MARGIN_H - begin_h - self.rules.window_h
        if later_h <= 0 or not (self.rules.working_time and ahead.service_h[k]):
            return trip
        top = float(ahead.top_share[k])
        arrival_h = journey.account.now_h + journey.driven_h(top) + journey.resting_h(top)
        if arrival_h + later_h > opens_h or not arrival_h + self.rules.rest_h > self.starts.due_h[k]:
            return trip
        later = self._beginning_at(k, account, begin_h + later_h, trip.ready_h)
        is_fresh = later.journey.account.day_began_h > begin_h + later_h - ROUNDING_H
        arrival_h = later.journey.account.now_h + journey.driven_h(top) + later.journey.resting_h(top)
        return later if is_fresh and arrival_h <= opens_h else trip

    def _leaving(self, k: int, account: Account, pause_h: float) -> tuple[Journey, bool]:
        """After this pause, or a longer one if the driver could reach no place to stop; and whether a ban holds it."""
        ahead, rested, top = self.ahead, account.pausing(pause_h), float(self.ahead.top_share[k])
        access_h = float(ahead.access_h[k, 0]), float(ahead.access_h[k, 1])
        journey = Journey(rested, PlacesAhead(), self.closures.get(k, ()), float(ahead.highway_h[k]), access_h)
        longest_h = journey.driven_h(ahead.lowest_share[k])
        is_clear = not any(
            _holds_between(closure, rested.now_h, rested.now_h + longest_h) for closure in journey.closures
        )
        if longest_h <= rested.left_h() and is_clear and k not in self._crosses:
            return journey, False
        journey = replace(journey, places=self._places(k))
        if self.starts.km[k]:
            return self._going_on(k, journey, account, pause_h), False
        first_h = min(journey.driven_h(top), max(1.0, journey.driven_h(top, 0)), self.rules.stint_h - 0.1)
        stint_h = min(journey.driven_h(top), self.rules.stint_h)  # a weekly rest that is due so soon is taken here
        held_by_a_ban, tries_h = False, [pause_h]
        if not math.isinf(self.rules.stint_h):
            tries_h += [account.pause_for_h(first_h, pause_h), self.rules.rest_h]
            tries_h += [self.rules.weekly_rest_h, account.pause_for_h(stint_h, self.rules.weekly_rest_h)]
        for hours in (max(pause_h, hours) for hours in tries_h):
            free_after_h = _until_free_of_bans_h(journey, top, account.now_h, hours)
            journey.account, held_by_a_ban = account.pausing(free_after_h), free_after_h > hours
            is_tired = journey.account.left_in_day_h() < first_h or journey.account.left_in_week_h() < stint_h
            is_tired |= journey.account.left_in_stint_h() < min(first_h, _SHORTEST_FIRST_STINT_H)
            if not is_tired and journey.completed(top) is not None:
                break
        return journey, held_by_a_ban

    def _going_on(self, k: int, journey: Journey, account: Account, pause_h: float) -> Journey:
        """A truck that is standing may do best to stay until that counts as a break or a rest, or until a ban ends."""
        top = float(self.ahead.top_share[k])
        if pause_h > _BEGUN_A_STOP_H:
            hours = [max(pause_h, stay_h) for stay_h in (0, account.break_h, self.rules.rest_h - account.aboard_h)]
            hours = [stay_h for stay_h in hours if stay_h < math.inf]
            hours += [_until_free_of_bans_h(journey, top, account.now_h, stay_h) for stay_h in hours]
            stays = [replace(journey, account=account.pausing(stay_h)) for stay_h in dict.fromkeys(hours)]
            journey = min(stays, key=lambda stay: round(stay.account.now_h + stay.resting_h(top), 6))
        if journey.first_ban(top, journey.account.now_h, 0.0, journey.driven_h(top, 0)):
            journey.excused_h = journey.driven_h(top, 0)
            self.overdue.add(k)
            self.pressed.add(k)
        return journey if math.isinf(self.rules.stint_h) else self._to_the_next_stop(k, journey, top)

    def _unload(self, k: int, trip: Timed) -> bool:
        """Returns whether the driver must pause first, or in between."""
        journey, opens_h = trip.journey, self.ahead.opens_h[k]
        *_, last = journey.stages()
        # Its last day may begin sooner than at this speed, if the search makes it hurry to its night's rest.
        began_h = journey.account_after(self.ahead.top_share[k], journey.stops)[0].day_began_h
        account = last.account._replace(day_began_h=began_h) if opens_h > -math.inf else last.account
        wait_h = max(opens_h - account.now_h, 0.0) if self.ahead.service_h[k] else 0.0
        unloaded, trip.unloading = account.doing(self.ahead.service_h[k], wait_h, self.starts.due_h[k])
        is_the_same_day = unloaded.day_began_h == last.account.day_began_h
        trip.unloaded = unloaded._replace(day_began_h=began_h) if is_the_same_day else unloaded
        return bool(unloaded.now_h > account.now_h + wait_h + self.ahead.service_h[k] + ROUNDING_H)

    def _stop_late_and_unload(self, k: int, trip: Timed) -> Account:
        """If a pause keeps the driver from unloading in time, the truck drives at top speed, and may still be late."""
        journey = trip.journey
        for share in dict.fromkeys((journey.share, float(self.ahead.top_share[k]))):
            journey.share, journey.stops = share, []
            journey.keep(self.starts.stops.get(self.starts.trip[k], ()))
            journey.stop_late()
            misses_it = self._unload(k, trip) and trip.unloading[0][0] > self.starts.due_h[k] + ROUNDING_H
            if not misses_it:
                break
        trip.late |= misses_it
        return trip.unloaded or journey.account

    def _to_the_next_stop(self, k: int, journey: Journey, top: float) -> Journey:
        """A hold-up can outlast the driver's hours. The driver then goes on to the first place where one can stop."""
        account = journey.account.with_room_for(journey.driven_h(top, 0))
        if account != journey.account:
            journey.account = account
            self.overdue.add(k)
        # The plan so far may have used up part of the margin. At top speed, the rest of it is not needed.
        account = account._replace(stint_h=account.stint_h - MARGIN_H, day_h=account.day_h - MARGIN_H)
        eased = replace(journey, account=account)
        if eased.resting_h(top) >= journey.resting_h(top):
            return journey
        self.pressed.add(k)
        return eased

    def _set_share(self, k: int, journey: Journey, least_share: float, needed_h: float) -> bool:
        """The cheapest speed that is on time and spares what rest it can. Returns whether the trip is late even so.

        `needed_h` is when its truck or driver should be free again: NaN for as soon as may be, infinite for never.
        """
        ahead, due_h, top = self.ahead, self.starts.due_h[k], float(self.ahead.top_share[k])
        resting_h = cache(journey.resting_h)

        def arrival_h(share: float) -> float:
            return journey.account.now_h + journey.driven_h(share) + resting_h(share)

        def cost_at_l(share: float) -> float:
            return cost_l(self.rates, fuel_l(self.rates, 0.0, ahead.speed_km[k] * share), arrival_h(share))

        journey.share, late = top, bool(arrival_h(top) > due_h + ROUNDING_H)
        if late or k in self.pressed:
            return late
        usual, idle = (min(top, max(float(shares[k]), least_share)) for shares in (ahead.usual_share, ahead.idle_share))
        fewest = journey.nights(top)
        usual = _lowest(lambda share: journey.nights(share) <= fewest, top, usual)
        # However much time there is, nobody drives so slowly as to need more rest than at the usual speed.
        most_rest_h = max(resting_h(usual), resting_h(top))
        by_h = np.fmin(due_h, np.maximum(needed_h, arrival_h(top)))

        def will_do(share: float) -> bool:
            return resting_h(share) <= most_rest_h and not arrival_h(share) > by_h + ROUNDING_H

        journey.share = _lowest(will_do, top, usual if np.isnan(due_h) else idle)
        if self.rates.hour_l and resting_h(top) < resting_h(journey.share):  # is hurrying cheaper than the break?
            hurried = _lowest(lambda share: resting_h(share) <= resting_h(top), top, journey.share)
            journey.share = min(journey.share, hurried, key=cost_at_l)
        if math.isinf(needed_h) and arrival_h(journey.share) < (opens_h := ahead.opens_h[k]):  # time is free until then
            most_rest_h, by_h = resting_h(journey.share), opens_h
            journey.share = _lowest(will_do, journey.share, float(ahead.lowest_share[k]))
        return False


def _until_free_of_bans_h(journey: Journey, share: float, now_h: float, pause_h: float) -> float:
    """This pause at the journey's start, or a longer one if the truck would soon meet a ban after it."""
    while (until_h := journey.banned_until_h(share, now_h + pause_h, -1)) is not None:
        pause_h = until_h - now_h
    return pause_h


def _holds_between(closure: Closure, from_h: float, to_h: float) -> bool:
    window = bisect_right(closure.end_h, from_h)
    return window < len(closure.end_h) and closure.start_h[window] < to_h


def _nights(timed: Mapping[int, Timed]) -> float:
    return sum(trip.nights for trip in timed.values())


def _lowest(will_do: Callable[[float], bool], top: float, low: float) -> float:
    """The lowest share that will do, if the top one will. More speed can spare a whole stop, so bisect."""
    if will_do(low):
        return low
    high = top
    for _ in range(_BISECTIONS):
        middle = 2 / (1 / high + 1 / low)  # halfway in time
        high, low = (middle, low) if will_do(middle) else (high, middle)
    return min(top, high * (1 + 1e-9))
