"""The moves: each names the trucks to be planned anew.

* *regroup*: a truck and its platoon. Together they can join another, or dissolve.
* *halfway*: two trucks aim at a line between them, which pairs those that neither could join alone.
* *alone*: one truck, so that nobody else need be told more than who comes or goes.
"""

import numpy as np

from geoplatoon._base.arrays import Record, Records
from geoplatoon._base.compiler import compiled_leaf, record
from geoplatoon._platooning.improve.rejoining.grid import NO_OFFER, Offer
from geoplatoon._platooning.improve.rejoining.pool import Pool, company, piece_among, time_on
from geoplatoon._platooning.improve.rejoining.search import ALONE, REGROUP, Search
from geoplatoon._platooning.paper.fleet import SAME_H, SAME_KM, Model
from geoplatoon._platooning.paper.packed import reach_h

MOST_MOVERS = 10
MOVER = record(truck=np.int64, first=np.int64, last=np.int64)  # with its pieces before the move
_SAMPLES = 6


@compiled_leaf
def choose_movers(search: Search, pool: Pool, task: Record, movers: Records) -> tuple[int, Offer]:
    """Returns how many there are, and the offer to the first."""
    k, offer = task.truck, NO_OFFER
    movers[0].truck = k
    if task.move == ALONE:
        return 1, offer
    if task.move == REGROUP:
        return _add_companions(pool, k, movers[: task.movers], 1, task.luck), offer
    # Truck k takes the line as an offer, its partner then finds k there, and their platoons make the best of it.
    best, trucks = 1.0, search.fleet.trucks
    for c in range(search.own[k].partners):
        partner = search.partners[k, c]
        luck = ((task.luck + 0.618034 * partner.truck * (1 + task.share)) % 1) ** 2
        if luck * (partner.to_x - partner.from_x) * (_SAMPLES + 1) > best:
            worth, line = _line_between(trucks[k], trucks[partner.truck], search.model, pool, k, partner, task.share)
            if worth * luck > best:
                best, movers[1].truck, offer = worth * luck, partner.truck, line
    if best == 1:
        return 0, offer
    count = _add_companions(pool, k, movers[: task.movers // 2 + 1], 2, task.luck)
    return _add_companions(pool, movers[1].truck, movers[: task.movers], count, task.luck), offer


@compiled_leaf
def _add_companions(pool: Pool, k: int, movers: Records, count: int, luck: float) -> int:
    """Add trucks that drive with truck k to the `count` movers while there is room. Returns the new count."""
    first, pieces = pool.ranges[k].first, pool.ranges[k].last - pool.ranges[k].first
    for step in range(pieces):
        q = pool.groups[pool.pieces[first + (int(luck * pieces) + step) % pieces].group].head
        while q >= 0:
            if count == len(movers):
                return count
            j = pool.pieces[q].truck
            new = pool.ranges[j].first <= q < pool.ranges[j].last
            for m in range(count):
                new &= movers[m].truck != j
            if new:
                movers[count].truck = j
                count += 1
            q = pool.pieces[q].next
    return count


@compiled_leaf
def _line_between(
    truck: Record, other: Record, model: Model, pool: Pool, k: int, partner: Record, share: float
) -> tuple[float, Offer]:
    """A line between two trucks, where both can reach it and neither stops. It is worth most where both are alone."""
    pieces, ours, theirs = pool.pieces, pool.ranges[k], pool.ranges[partner.truck]
    from_x, to_x, shift_x = partner.from_x, partner.to_x, partner.shift_x
    worth, x0, x1, t0, t1, rest_h, other_rest_h = 0.0, 0.0, -1.0, 0.0, 0.0, 0.0, 0.0
    for sample in range(_SAMPLES + 1):
        x = from_x + (to_x - from_x) * sample / _SAMPLES
        inner_x = min(max(x, from_x + 2 * SAME_KM), to_x - 3 * SAME_KM)
        p = piece_among(pieces, ours.first, ours.last, inner_x)
        q = piece_among(pieces, theirs.first, theirs.last, inner_x + shift_x)
        early_h, late_h = reach_h(truck, model, x)
        other_early_h, other_late_h = reach_h(other, model, x + shift_x)
        early_h = max(early_h + pieces[p].rest_h, other_early_h + pieces[q].rest_h)
        late_h = min(late_h + pieces[p].rest_h, other_late_h + pieces[q].rest_h)
        if early_h > late_h + SAME_H:
            continue
        if worth and (pieces[p].rest_h != rest_h or pieces[q].rest_h != other_rest_h):
            if sample > _SAMPLES // 2:
                break
            worth = 0.0
        middle_h = (1 - share) * time_on(pieces[p], x) + share * time_on(pieces[q], x + shift_x)
        x1, t1 = x, min(max(middle_h, early_h), late_h)
        if worth == 0:
            x0, t0, rest_h, other_rest_h = x1, t1, pieces[p].rest_h, pieces[q].rest_h
        alone, other_alone = company(pool, p, inner_x, 1)[0] == 0, company(pool, q, inner_x + shift_x, 1)[0] == 0
        worth += (to_x - from_x) * (1.0 if alone and other_alone else 0.3 if alone or other_alone else 1e-6)
    usable = x1 > x0 and truck.fastest_pace * (1 - 1e-9) <= (t1 - t0) / (x1 - x0) <= truck.slowest_pace * (1 + 1e-9)
    return worth * usable, Offer(x0, x1, t0, t1, rest_h)
