"""Among the places at which a stop costs nothing: a rest area, and then where others stop at about that time."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from geoplatoon._base.arrays import Ints
from geoplatoon._problem.alone.journey import Journey, Pause

_SLOT_H = 0.3  # trucks that reach a stop within about this time of each other may be travelling together
_SLOTS_A_NODE = 1 << 32
_SETTLED = 20  # a stop that is chosen counts for so many that may be


class _Options(NamedTuple):
    """For one journey's next stop."""

    journey: Journey
    latest: Pause
    places: Ints
    visits: list[int]  # each stands for a node and a slot of time; one more is the next slot there


def choose_stops(journeys: list[Journey], lowest_share: float) -> None:
    """Fill in the stops: everybody's first, then everybody's second, and so on."""
    demand_by_hours = defaultdict[float, Counter[int]](Counter)  # only stops of one length keep trucks together
    while everybody := [options for journey in journeys if (options := _options(journey))]:
        for options in everybody:
            demand_by_hours[options.latest.hours].update(options.visits)
        for options in everybody:
            demand = demand_by_hours[options.latest.hours]
            demand.subtract(options.visits)
            best = _best(options, demand, lowest_share)
            demand[options.visits[best]] += _SETTLED
            options.journey.stop_at(int(options.places[best]), options.latest)
        journeys = [options.journey for options in everybody]


def _options(journey: Journey) -> _Options | None:
    if not (choices := journey.next_choices(journey.share)):
        return None
    ahead, account = journey.places, journey.account
    places = np.arange(choices[0].start, choices[0].stop)
    if (is_rest_area := np.take(ahead.rest_area, places)).any():
        places = places[is_rest_area]
    start_h = account.rules.epoch_h + account.now_h + journey.access_h[0] + sum(stop.hours for stop in journey.stops)
    slots = ((start_h + np.take(ahead.highway_h, places) / journey.share) // _SLOT_H).astype(np.int64)
    visits = np.take(ahead.node, places).astype(np.int64) * _SLOTS_A_NODE + slots
    return _Options(journey, choices[1], places, visits.tolist())


def _best(options: _Options, demand: Counter[int], lowest_share: float) -> int:
    """A stop that would be lawful at the lowest speed leaves the truck free to wait for others, so it counts double."""
    journey, places = options.journey, options.places
    if len(places) == 1:
        return 0
    may_dawdle = journey.resting_h(lowest_share, journey.stops) <= journey.resting_h(journey.share, journey.stops)
    relaxed = journey.next_choices(lowest_share) if may_dawdle else None
    easy = relaxed[0] if relaxed else [places[len(places) // 2]]
    company = np.array([demand.get(at - 1, 0) + 2 * demand[at] + demand.get(at + 1, 0) for at in options.visits])
    company[(easy[0] <= places) & (places <= easy[-1])] *= 2
    return int(np.lexsort((np.abs(places - easy[-1]), -company))[0])
