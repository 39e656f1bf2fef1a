"""Where and for how long each driver stops."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from geoplatoon._base.arrays import Bools, Floats, Ints
from geoplatoon._problem.hours import FIRST_PART_H, Account

_SHORTEST_STINT_H = 1.0  # with less of the day's driving left, the daily rest is taken at once
_SLOT_H = 0.3  # trucks that reach a stop within about this time of each other may be travelling together

Pause = tuple[int, float]  # a place of the journey, and the hours spent there


@dataclass
class Journey:
    """A trip under drivers' hours: the places where it can stop, in order, and the stops chosen so far."""

    account: Account  # on leaving the depot
    x: list[float]
    node: Ints
    rest_area: Bools
    length_x: float
    access_h: tuple[float, float]
    free_h: float  # when the driver's work before it ended
    pace: float = 0.0
    stops: list[Pause] = field(default_factory=list)

    def driven_h(self, pace: float, place: int | None) -> float:
        """From the depot to a place, or with None to the end."""
        if place is None:
            return self.access_h[0] + self.length_x * pace + self.access_h[1]
        return self.access_h[0] + self.x[place] * pace

    def account_after(self, pace: float, stops: list[Pause]) -> tuple[Account, float]:
        """The account when the last of these stops ends, and the hours driven until then."""
        account, done_h = self.account, 0.0
        for place, hours in stops:
            account = account.driving(self.driven_h(pace, place) - done_h).pausing(hours)
            done_h = self.driven_h(pace, place)
        return account, done_h

    def on_arrival(self) -> Account:
        account, done_h = self.account_after(self.pace, self.stops)
        return account.driving(self.driven_h(self.pace, None) - done_h)

    def completed(self, pace: float, stops: list[Pause]) -> list[Pause] | None:
        """These stops, then the fewest more, each as late as may be. None if some stint has no place to stop."""
        stops, end_h, (account, done_h) = list(stops), self.driven_h(pace, None), self.account_after(pace, stops)
        while True:
            until_h = done_h + min(account.left_in_stint_h(), account.left_in_day_h(), account.left_in_week_h())
            if end_h <= until_h:
                return stops
            place = bisect_right(self.x, (until_h - self.access_h[0]) / pace) - 1
            if place <= (stops[-1][0] if stops else -1):
                return None
            there_h = self.driven_h(pace, place)
            account, done_h = account.driving(there_h - done_h), there_h
            step_h = self.driven_h(pace, place + 1 if place + 1 < len(self.x) else None) - there_h
            if step_h > account.rules.stint_h:
                return None
            stops.append((place, account.pause_for_h(min(end_h - there_h, max(step_h, _SHORTEST_STINT_H)))))
            account = account.pausing(stops[-1][1])

    def resting_h(self, pace: float, stops: list[Pause] | None = None) -> float:
        completed = self.completed(pace, stops or [])
        return np.inf if completed is None else sum(hours for _, hours in completed)

    def nights(self, pace: float) -> float:
        completed = self.completed(pace, [])
        return np.inf if completed is None else sum(hours >= self.account.rules.rest_h for _, hours in completed)

    def next_choices(self, pace: float) -> tuple[range, float] | None:
        """The places for the next stop that cost no further rest, and its hours. None if no stop is left."""
        completed = self.completed(pace, self.stops)
        if not completed or len(completed) == len(self.stops):
            return None
        (latest, hours), total_h = completed[len(self.stops)], sum(hours for _, hours in completed)
        low, high = self.stops[-1][0] + 1 if self.stops else 0, latest
        while low < high:
            middle = (low + high) // 2
            if self.resting_h(pace, [*self.stops, (middle, hours)]) <= total_h:
                high = middle
            else:
                low = middle + 1
        return range(high, latest + 1), hours

    def costs_nothing(self, stop: Pause) -> bool:
        """A duty window or a week's end can make one place dearer than both its neighbours."""
        return self.resting_h(self.pace, [*self.stops, stop]) <= self.resting_h(self.pace, self.stops)

    def keep(self, planned: Sequence[tuple[int, float]]) -> None:
        """Stop at these nodes, in turn, while that costs nothing. The first part of a split break stays one."""
        for node, planned_h in planned:
            places, hours = self.next_choices(self.pace) or (range(0), 0.0)
            if places and abs(planned_h - FIRST_PART_H) < 1e-6:
                places, hours = range(self.stops[-1][0] + 1 if self.stops else 0, places.stop), FIRST_PART_H
            stop = next(((place, hours) for place in places if self.node[place] == node), None)
            if not (stop and self.costs_nothing(stop)):
                return
            self.stops.append(stop)

    def stop_late(self) -> None:
        """Fill in the stops so that the driver arrives as fresh as may be, but at rest areas where they serve."""
        while choices := self.next_choices(self.pace):
            places, hours = choices
            areas = [place for place in places if self.rest_area[place]][-1:]
            self.stops.append(
                next((place, hours) for place in [*areas, places[-1]] if self.costs_nothing((place, hours)))
            )


def choose_stops(journeys: list[Journey], slowest_pace: float) -> None:
    """Fill in the stops. Among places that cost nothing: a rest area, then where others stop at that time too."""
    demand: Counter[tuple[int, float, int]] = Counter()
    while journeys:
        options = [(journey, *choices) for journey in journeys if (choices := journey.next_choices(journey.pace))]
        keyed = [(journey, *_keys(journey, places, hours), hours) for journey, places, hours in options]
        for _, _, keys, _ in keyed:
            demand.update(keys)
        for journey, places, keys, hours in keyed:
            demand.subtract(keys)
            company = [demand[n, h, slot - 1] + 2 * demand[n, h, slot] + demand[n, h, slot + 1] for n, h, slot in keys]
            # A stop that would be legal at the lowest speed leaves the truck free to wait for others on the way.
            free = journey.resting_h(slowest_pace, journey.stops) <= journey.resting_h(journey.pace, journey.stops)
            relaxed = journey.next_choices(slowest_pace) if free else None
            easy = relaxed[0] if relaxed else places[len(places) // 2 : len(places) // 2 + 1]
            aim = easy[-1]
            best = max(
                range(len(places)), key=lambda i: (company[i] * (1 + (places[i] in easy)), -abs(places[i] - aim))
            )
            demand[keys[best]] += 20  # a stop that is settled counts for more than one that may be
            stop = places[best], hours
            journey.stops.append(
                stop
                if journey.costs_nothing(stop)
                else (journey.completed(journey.pace, journey.stops) or [])[len(journey.stops)]
            )
        journeys = [journey for journey, *_ in keyed]


def _keys(journey: Journey, choices: range, hours: float) -> tuple[list[int], list[tuple[int, float, int]]]:
    places = [place for place in choices if journey.rest_area[place]] or list(choices)
    clock_h = journey.account.now_h + journey.access_h[0] + sum(hours for _, hours in journey.stops)
    time_h: Floats = clock_h + np.array(journey.x)[places] * journey.pace
    slots = (time_h // _SLOT_H).astype(int).tolist()
    return places, [(node, hours, slot) for node, slot in zip(journey.node[places].tolist(), slots, strict=True)]
