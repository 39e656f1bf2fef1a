"""The few trucks with which each truck may ride in this round.

Some links are drawn as checkpoints. At each, a truck looks at those that pass nearest in time, so the work for a truck
does not grow with the fleet.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geoplatoon._base.arrays import Floats, Ints, Record, Records, offsets, order_within, take
from geoplatoon._base.compiler import compiled, compiled_leaf, record, rows_of
from geoplatoon._base.ordering import bisect
from geoplatoon._base.threads import batches, map_threads
from geoplatoon._platooning.improve.rejoining.search import Search
from geoplatoon._platooning.paper.fleet import SAME_H, SAME_KM, Fleet, Model
from geoplatoon._platooning.paper.meetings import PASSAGE
from geoplatoon._platooning.paper.packed import may_mix, reach_h
from geoplatoon._platooning.paper.trajectories import Pieces
from geoplatoon._platooning.timeline import clock_at_h

_NEAREST = 16  # trucks ahead and behind, at each checkpoint
_MARGIN_H = 0.1  # a partner's speed is not quite ours
_MOST_CANDIDATES = 400

# A truck at a checkpoint. `low:high` are the passages of that link, which are sorted by time.
_VISIT = record(entry=np.int64, clock_h=np.float64, low=np.int64, high=np.int64)
# A stretch shared with another truck: our entries `first:last`, and the `offset` of its. The rest is of the visit at
# which it is nearest: `line_h` is when we would have had to start, at our own pace, to be with it there.
_CANDIDATE = record(
    **dict.fromkeys(("truck", "first", "last", "offset", "visit"), np.int64),
    **dict.fromkeys(("apart_h", "line_h", "time_h", "rank"), np.float64),
)


class _Checkpoints(NamedTuple):
    first: Ints  # truck -> its visits
    visits: Records
    passages: Records
    time_h: Floats
    lane: Ints
    luck: Floats  # by truck


def partner_chooser(
    search: Search, fleet: Fleet, pieces: Pieces, rng: np.random.Generator, spacing_x: float
) -> Callable[[Ints], None]:
    """Gives a function that chooses these trucks' partners."""
    routes, count = fleet.routes, len(fleet.pace)
    drawn_x = np.append(spacing_x * rng.random(int(routes.lane.max(initial=0)) + 1), np.inf)
    entry = np.flatnonzero(np.diff(routes.x) >= drawn_x[routes.lane[:-1]])
    truck = np.searchsorted(routes.first, entry, "right") - 1
    entry, truck = take((entry, truck), ~fleet.solo[truck])
    clock_h, lane = clock_at_h(fleet, pieces, truck, routes.x[entry]), routes.lane[entry]
    time_h = clock_h + routes.rest_h[entry]
    # Trucks of one platoon are shuffled, so that each round sees other members of a large one first.
    order = order_within(lane, time_h + SAME_H * rng.random(len(entry)))
    link_first = offsets(np.bincount(lane, minlength=1))
    table = _Checkpoints(
        offsets(np.bincount(truck, minlength=count)),
        rows_of(_VISIT, entry=entry, clock_h=clock_h, low=link_first[lane], high=link_first[lane + 1]),
        rows_of(PASSAGE, truck=truck[order], entry=entry[order]),
        time_h[order],
        np.array(routes.lane, np.int32),
        rng.random(count),
    )

    def choose(trucks: Ints) -> None:
        def work(job: tuple[int, int]) -> None:
            _choose(
                search, table, trucks[slice(*job)], np.zeros(_MOST_CANDIDATES, _CANDIDATE), np.zeros(count, np.int64)
            )

        list(map_threads(work, batches(len(trucks), 500)))

    return choose


@compiled
def _choose(search: Search, table: _Checkpoints, trucks: Ints, found: Records, row_of: Ints) -> None:
    fleet, passages, lane = search.fleet, table.passages, table.lane
    for k in trucks:
        truck, own, count = fleet.trucks[k], search.own[k], 0
        for v in range(table.first[k], table.first[k + 1]):
            visit = table.visits[v]
            x, until_x = fleet.entries[visit.entry].x, fleet.entries[visit.entry + 1].x
            for s in range(own.stage, own.stage + own.stages):
                stage = search.stages[s]
                if until_x <= stage.low_x + SAME_KM or x >= stage.until_x:
                    continue
                centre = bisect(table.time_h, visit.clock_h + stage.rest_h + SAME_H / 2, visit.low, visit.high)
                for p in range(max(centre - _NEAREST, visit.low), min(centre + _NEAREST, visit.high)):
                    j, clock_h = passages[p].truck, table.time_h[p] - stage.rest_h
                    one, apart_h = found[row_of[j]], abs(clock_h - visit.clock_h)
                    if not (row_of[j] < count and one.truck == j and visit.entry < one.last):
                        if (
                            j == k
                            or count == len(found)
                            or (search.model.picky and not may_mix(fleet.allies, truck, fleet.trucks[j]))
                        ):
                            continue
                        row_of[j], one, count = count, found[count], count + 1
                        first, last, offset = visit.entry, visit.entry + 1, passages[p].entry - visit.entry
                        while 0 <= lane[first - 1] == lane[first - 1 + offset]:
                            first -= 1
                        while 0 <= lane[last] == lane[last + offset]:
                            last += 1
                        one.truck, one.first, one.last, one.offset, one.apart_h = j, first, last, offset, np.inf
                    if apart_h < one.apart_h - SAME_H:
                        one.apart_h, one.visit, one.time_h, one.line_h = (
                            apart_h,
                            v,
                            table.time_h[p],
                            clock_h - truck.pace * x,
                        )
        for n in range(count):
            luck = 0.5 + (table.luck[k] + 7 * table.luck[found[n].truck]) % 1  # it varies the order between rounds
            found[n].rank = luck * _rank(
                fleet.entries, truck, fleet.trucks[found[n].truck], search.model, own.stay_h, found[n]
            )
        own.partners = _keep_best(fleet.entries, found[:count], search.partners[k])


@compiled_leaf
def _rank(entries: Records, truck: Record, other: Record, model: Model, stay_h: float, found: Record) -> float:
    """Low for a stretch that is long, and near in time. Infinite if the two cannot meet, even halfway."""
    from_x, to_x = entries[found.first].x, entries[found.last].x
    shift_x, outside_h, possible = entries[found.first + found.offset].x - from_x, np.inf, False
    for x in (from_x, min(max(truck.length_x / 2, from_x), to_x), to_x):
        early_h, late_h = reach_h(truck, model, x)
        there_h = max(early_h - found.line_h - truck.pace * x, found.line_h + truck.pace * x - late_h - stay_h, 0.0)
        early_h, late_h = reach_h(other, model, x + shift_x)
        outside_h, possible = min(outside_h, there_h), possible or there_h <= late_h - early_h + _MARGIN_H
    if not possible or to_x - from_x < model.min_platoon_km:
        return np.inf
    return float((8 * (found.apart_h + 2 * outside_h) / truck.pace + 10) / (to_x - from_x))


@compiled_leaf
def _keep_best(entries: Records, found: Records, partners: Records) -> int:
    for count in range(min(len(partners), len(found))):
        best = found[0]
        for one in found:
            best = one if one.rank < best.rank else best
        if best.rank == np.inf:
            return count
        partner = partners[count]
        partner.truck, partner.from_x, partner.to_x = best.truck, entries[best.first].x, entries[best.last].x
        partner.shift_x, best.rank = entries[best.first + best.offset].x - partner.from_x, np.inf
        for one in found:  # one truck of a platoon will mostly do
            if one.visit == best.visit and abs(one.time_h - best.time_h) < SAME_H:
                one.rank *= 3
    return min(len(partners), len(found))
