"""One trip under drivers' hours and bans: where it must stop, and for how long, at a given share of the limit."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from geoplatoon._problem.hours import FIRST_PART_H, MARGIN_H, Account
from geoplatoon._timetable.timetable import Kind

_SHORTEST_STINT_H = 1.0  # with less of the day's driving left, the daily rest is taken at once
_SHORTEST_HOP_H = 0.5  # nobody sets off for less before a ban, and a rest area so near is worth stopping early for
_LONG_STAND_H = 2.0  # a longer one may be worth making a night's rest of
_BAN_WEIGHT = 0.9
_SAME_KM = 1e-3
_ROUNDING_H = 1e-6


class Pause(NamedTuple):
    place: int
    hours: float
    until_h: float | None = None  # a stop for a ban ends then, however early the truck comes


class Crossing(NamedTuple):
    from_km: float
    boarding_h: float
    hours: float
    has_cabin: bool


class PlacesAhead(NamedTuple):
    """Where the truck can stop, in order."""

    km: Sequence[float] = ()
    highway_h: Sequence[float] = ()  # to there, at the limit
    node: Sequence[int] = ()
    rest_area: Sequence[bool] = ()
    near_a_depot: Sequence[bool] = ()
    crossings: Mapping[int, Crossing] = {}  # by the place at which each lands; the truck always has a pause there


class Closure(NamedTuple):
    """A part of the way that is banned at times. Each end is given by the hours of access, and of highway, to it."""

    begins: tuple[float, float]
    ends: tuple[float, float]
    start_h: Sequence[float]
    end_h: Sequence[float]

    def driven_h(self, share: float) -> tuple[float, float]:
        return self.begins[0] + self.begins[1] / share, self.ends[0] + self.ends[1] / share


class Stage(NamedTuple):
    """A drive up to a stop, or to the destination."""

    run: int  # counts the stops so far that are fixed in time: bans and ferries
    highway_h: float  # of this drive
    so_far_h: float  # of the highway up to its end, at the limit
    driven_h: tuple[float, float]  # from the journey's start to its start and its end
    account: Account  # at its end
    pause: Pause | None


@dataclass
class Journey:
    account: Account  # at its start
    places: PlacesAhead
    closures: Sequence[Closure]
    highway_h: float  # at the limit
    access_h: tuple[float, float]
    excused_h: float = 0.0  # a truck that is caught by a ban may drive so long, to the first place to stop
    share: float = 1.0
    stops: list[Pause] = field(default_factory=list)  # those chosen so far
    _completions: dict[Hashable, tuple[Pause, ...] | None] = field(default_factory=dict, init=False, compare=False)

    def driven_h(self, share: float, place: int | None = None) -> float:
        """From the start to a place. With None, or beyond the last place, to the destination."""
        if place is None or place == len(self.places.km):
            return self.access_h[0] + self.highway_h / share + self.access_h[1]
        return self.access_h[0] + self.places.highway_h[place] / share

    def landed(self, account: Account, place: int) -> Account:
        """After the crossing that ends at this place, if one does."""
        crossing = self.places.crossings.get(place)
        return account.crossing(crossing.boarding_h, crossing.hours, crossing.has_cabin) if crossing else account

    def _after(self, account: Account, stop: Pause) -> Account:
        account = self.landed(account, stop.place)
        return account.pausing(stop.hours if stop.until_h is None else max(stop.until_h - account.now_h, 0))

    def account_after(self, share: float, stops: Sequence[Pause]) -> tuple[Account, float]:
        """The account when the last of these stops ends, and the hours driven until then."""
        account, done_h = self.account, 0.0
        for stop in stops:
            there_h = self.driven_h(share, stop.place)
            account, done_h = self._after(account.driving(there_h - done_h), stop), there_h
        return account, done_h

    def is_fixed(self, stop: Pause) -> bool:
        return stop.until_h is not None or stop.place in self.places.crossings

    def stages(self) -> Iterator[Stage]:
        account, run, done_h, before_h = self.account, 0, 0.0, 0.0
        for stop in [*self.stops, None]:
            there_h = self.driven_h(self.share, stop.place if stop else None)
            so_far_h = self.places.highway_h[stop.place] if stop else self.highway_h
            account = account.driving(there_h - done_h)
            yield Stage(run, (so_far_h - before_h) / self.share, so_far_h, (done_h, there_h), account, stop)
            if stop:
                account, run, done_h, before_h = (
                    self._after(account, stop),
                    run + self.is_fixed(stop),
                    there_h,
                    so_far_h,
                )

    def kinds(self) -> list[Kind]:
        """Of its stops."""
        return [
            self.landed(stage.account, stop.place).counts_as(stop.hours)[0] if stop.until_h is None else Kind.BAN
            for stage in self.stages()
            if (stop := stage.pause)
        ]

    def first_ban(self, share: float, now_h: float, done_h: float, until_h: float) -> tuple[float, float] | None:
        """For a drive between two counts of hours driven: at which it first meets a ban, and when that ban ends."""
        found = None
        for closure in self.closures:
            from_h, to_h = closure.driven_h(share)
            from_h, to_h = max(from_h, done_h, self.excused_h), min(to_h, until_h)
            window = bisect_right(closure.end_h, now_h + from_h - done_h + _ROUNDING_H)
            if window < len(closure.end_h):
                met_h = max(from_h, closure.start_h[window] - now_h + done_h)
                if met_h < to_h - _ROUNDING_H and not (found and found[0] <= met_h):
                    found = met_h, closure.end_h[window]
        return found

    def banned_until_h(self, share: float, now_h: float, place: int) -> float | None:
        """If a truck that set off then from this place, or with -1 from its start, would soon meet a ban."""
        there_h = self.driven_h(share, place) if place >= 0 else 0.0
        hop_h = max(self.driven_h(share, place + 1), there_h + _SHORTEST_HOP_H)
        ban = self.first_ban(share, now_h, there_h, min(hop_h, self.driven_h(share, self._next_crossing(place))))
        return ban[1] if ban else None

    def _next_crossing(self, place: int) -> int | None:
        return next((landing for landing in self.places.crossings if landing > place), None)

    def completed(self, share: float, stops: Sequence[Pause] = ()) -> tuple[Pause, ...] | None:
        """These stops, then the fewest more, each as late as may be. None if some stint has no place to stop."""
        question = self.account, self.excused_h, share, *stops  # the same few are asked again and again
        if question not in self._completions:
            self._completions[question] = self._complete(share, stops)
        return self._completions[question]

    def _complete(self, share: float, stops: Sequence[Pause]) -> tuple[Pause, ...] | None:
        stops, (account, done_h) = list(stops), self.account_after(share, stops)
        while True:
            last = stops[-1].place if stops else -1
            place = self._next_crossing(last)
            until_h, goal_h = done_h + account.left_h(), self.driven_h(share, place)
            ban = self.first_ban(share, account.now_h, done_h, min(until_h, goal_h)) if self.closures else None
            if ban or (goal_h > until_h and goal_h > done_h):
                place = self._last_place(share, ban[0] + _ROUNDING_H if ban else until_h, last, bool(ban))
            if place is None:
                return tuple(stops)
            if place <= last:
                return None
            there_h = self.driven_h(share, place)
            if self.driven_h(share, place + 1) - there_h > account.rules.stint_h:
                return None
            account, done_h = self.landed(account.driving(there_h - done_h), place), there_h
            stops.append(self._pause_at(place, share, account, ban[1] if ban else None))
            account = account.pausing(stops[-1].hours)

    def _last_place(self, share: float, driven_h: float, last: int, is_for_a_ban: bool) -> int:
        highway_h = self.places.highway_h
        place = bisect_right(highway_h, (driven_h - self.access_h[0]) * share) - 1
        for earlier in range(place, last, -1) if is_for_a_ban else ():
            if highway_h[earlier] < highway_h[place] - _SHORTEST_HOP_H:
                break
            if self.places.rest_area[earlier]:
                return earlier
        return place

    def _pause_at(self, place: int, share: float, account: Account, until_h: float | None) -> Pause:
        """The shortest after which the driver has hours enough, and no ban is in the way."""
        there_h, rules = self.driven_h(share, place), account.rules
        to_go_h = self.driven_h(share) - there_h
        needed_h = min(to_go_h, max(self.driven_h(share, place + 1) - there_h, _SHORTEST_STINT_H))
        hours = 0.0 if until_h is not None or place in self.places.crossings else account.pause_for_h(needed_h)
        while True:
            if until_h is not None or place in self.places.crossings:
                hours = max(hours, 0.0 if until_h is None else until_h - account.now_h)
                if account.pausing(hours).left_h() < needed_h > 0:
                    hours = account.pause_for_h(needed_h, hours)
                # If a night's rest is due on this trip anyway, it is cheapest where the truck stands already.
                left_h = account.pausing(hours).left_in_day_h()
                is_long = _LONG_STAND_H < hours + account.aboard_h < rules.rest_h
                if (
                    is_long
                    and to_go_h > left_h
                    and math.ceil(to_go_h / (rules.day_h - MARGIN_H)) <= math.ceil((to_go_h - left_h) / rules.day_h)
                ):
                    hours = rules.rest_h - account.aboard_h
            if not self.closures or (later_h := self.banned_until_h(share, account.now_h + hours, place)) is None:
                return Pause(place, hours, None if until_h is None else account.now_h + hours)
            until_h = later_h

    def resting_h(self, share: float, stops: Sequence[Pause] = ()) -> float:
        """All the time off the road, ferries included."""
        if (completed := self.completed(share, stops)) is None:
            return math.inf
        aboard_h = sum(crossing.boarding_h + crossing.hours for crossing in self.places.crossings.values())
        return round(aboard_h + sum(stop.hours for stop in completed), 9)

    def nights(self, share: float) -> float:
        """Its rests, and its stops for bans."""
        if (completed := self.completed(share)) is None:
            return math.inf
        return sum(stop.hours >= self.account.rules.rest_h or stop.until_h is not None for stop in completed)

    def next_choices(self, share: float) -> tuple[range, Pause] | None:
        """The places for the next stop that cost no further rest, and the stop at the last. None if none is left."""
        completed = self.completed(share, self.stops)
        if not completed or len(completed) == len(self.stops):
            return None
        latest = completed[len(self.stops)]
        if self.is_fixed(latest):
            return range(latest.place, latest.place + 1), latest
        places = range(self._earliest_place(share, latest, _burden_h(completed)), latest.place + 1)
        away = [place for place in places if not self.places.near_a_depot[place]]
        if not away or latest.hours > _LONG_STAND_H:
            return places, latest
        last = latest._replace(place=away[-1])
        return (range(away[0], away[-1] + 1), last) if last == latest or self.costs_nothing(last) else (places, latest)

    def _earliest_place(self, share: float, latest: Pause, burden_h: float) -> int:
        """For the next stop, with no more than this burden. Mostly it lies one whole stint before the destination."""

        def will_do(place: int) -> bool:
            return _burden_h(self._complete(share, [*self.stops, Pause(place, latest.hours)])) <= burden_h + _ROUNDING_H

        first = self._first_free_place()
        last_stint_from_h = self.driven_h(share) - (self.account.rules.stint_h - MARGIN_H) - self.access_h[0]
        guess = bisect_left(self.places.highway_h, last_stint_from_h * share, first, latest.place)
        if will_do(guess) and (guess == first or not will_do(guess - 1)):
            return guess
        return bisect_left(range(latest.place), True, first, key=will_do)

    def _first_free_place(self) -> int:
        return self.stops[-1].place + 1 if self.stops else 0

    def costs_nothing(self, stop: Pause) -> bool:
        """A duty window or a week's end can make one place dearer than both its neighbours."""
        with_it, without_it = self.completed(self.share, [*self.stops, stop]), self.completed(self.share, self.stops)
        return _burden_h(with_it) <= _burden_h(without_it) + _ROUNDING_H

    def stop_at(self, place: int | None, latest: Pause) -> None:
        """Take the next stop at this place if that costs nothing, or else at the latest."""
        wish = latest if place is None else latest._replace(place=place)
        self.stops.append(wish if wish != latest and self.costs_nothing(wish) else latest)

    def keep(self, planned: Sequence[tuple[float, float]]) -> None:
        """Pause at these km, in turn, while that costs nothing. The first part of a split break stays one."""
        for km, planned_h in planned:
            while (choices := self.next_choices(self.share)) and self.is_fixed(choices[1]):
                self.stops.append(choices[1])
            if not choices:
                return
            places, hours = choices[0], choices[1].hours
            if abs(planned_h - FIRST_PART_H) < _ROUNDING_H:
                places, hours = range(self._first_free_place(), places.stop), FIRST_PART_H
            stop = next((Pause(place, hours) for place in places if abs(self.places.km[place] - km) < _SAME_KM), None)
            if not (stop and self.costs_nothing(stop)):
                return
            self.stops.append(stop)

    def stop_late(self) -> None:
        """Fill in the stops so that the driver arrives as fresh as may be, but at rest areas where they serve."""
        while choices := self.next_choices(self.share):
            self.stop_at(max((place for place in choices[0] if self.places.rest_area[place]), default=None), choices[1])


def _burden_h(stops: Sequence[Pause] | None) -> float:
    """A needless stop before a ban loses no time, since the truck must wait there anyway. It still counts."""
    if stops is None:
        return math.inf
    return sum(stop.hours if stop.until_h is None else _BAN_WEIGHT * stop.hours for stop in stops)
