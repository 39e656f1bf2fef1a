"""What all moves share: re-plan a few trucks, and undo it if that is no improvement."""

from typing import NamedTuple

import numpy as np

from geoplatoon._base.arrays import Ints, Records
from geoplatoon._base.compiler import compiled, compiled_leaf, record
from geoplatoon._platooning.improve.rejoining.costs import appraise, worth_counting
from geoplatoon._platooning.improve.rejoining.driving import drive_chain
from geoplatoon._platooning.improve.rejoining.grid import (
    NO_OFFER,
    OFFERED,
    Grid,
    Offer,
    add_lines,
    add_place,
    describe_places,
    empty_grid,
    enter_line,
    first_places,
)
from geoplatoon._platooning.improve.rejoining.moves import MOST_MOVERS, MOVER, choose_movers
from geoplatoon._platooning.improve.rejoining.pool import SPARE_PIECES, Pool, append, company, set_range, truncate
from geoplatoon._platooning.improve.rejoining.rides import NOWHERE, Chains, cheapest_chain, empty_chains
from geoplatoon._platooning.improve.rejoining.search import Search
from geoplatoon._platooning.paper.fleet import SAME_H, Model
from geoplatoon._platooning.paper.packed import Packed

_LEAST_GAIN_L = 0.005
# A piece that a task would append. A group that the task itself began counts from -1 down.
PROPOSED = record(
    **dict.fromkeys(("x0", "x1", "t0", "t1", "shift_x", "rest_h", "bearable_l"), np.float64),
    **dict.fromkeys(("truck", "group", "task"), np.int64),
)


class Desk(NamedTuple):
    """One worker's own copy of the plan, and its scratch."""

    pool: Pool
    grid: Grid
    chains: Chains
    movers: Records
    entry_of: Ints  # by lane, on the route of the truck in hand; other values are stale


def new_desk(search: Search, pool: Pool) -> Desk:
    grid = empty_grid()
    return Desk(
        pool,
        grid,
        empty_chains(grid, int(search.own["stages"].max(initial=0))),
        np.zeros(MOST_MOVERS, MOVER),
        np.zeros(int(search.fleet.entries["lane"].max(initial=0)) + 2, np.int64),
    )


@compiled
def work(search: Search, desk: Desk, tasks: Records, given: Records, found: Records, keep: bool) -> tuple[int, int]:
    """Adopt the proposals `given` that still gain, then try tasks. Returns how many it tried, and the rows `found`.

    With `keep`, a task that gains changes the pool. Otherwise it becomes a proposal: its pieces, as rows of `found`.
    """
    fleet, model, pool, movers = search.fleet, search.model, desk.pool, desk.movers
    row, done, rows = 0, 0, 0
    while row < len(given) or done < len(tasks):
        adopting, count, used = row < len(given), 0, pool.tally[0].used
        if adopting:
            end, offer, bearable_l = row, NO_OFFER, given[row].bearable_l
            while end < len(given) and given[end].task == given[row].task:
                if end == row or given[end].truck != given[end - 1].truck:
                    movers[count].truck, count = given[end].truck, count + 1
                end += 1
        elif used + SPARE_PIECES > len(pool.pieces) or rows + SPARE_PIECES > len(found):
            break
        else:
            count, offer = choose_movers(search, pool, tasks[done], movers)
            end, bearable_l, done = row, tasks[done].bearable_l, done + 1
        gain_l = 0.0
        for m in range(count):
            own = pool.ranges[movers[m].truck]
            gain_l += appraise(fleet, model, pool, movers[m].truck).cost_l - own.call_l
            movers[m].first, movers[m].last = own.first, own.last
            set_range(pool, movers[m].truck, 0, 0)
        for m in range(count):
            k = movers[m].truck
            if adopting:
                pool.ranges[k].first = pool.ranges[k].last = pool.tally[0].used
                while row < end and given[row].truck == k:
                    piece = given[row]
                    group = piece.group if piece.group >= 0 else used - 1 - piece.group
                    append(pool, k, piece.x0, piece.x1, piece.t0, piece.t1, piece.rest_h, group, piece.shift_x)
                    row += 1
            elif not _put_back(search, desk, m, offer if m == 0 else NO_OFFER, used):
                gain_l = -np.inf
                break
            gain_l -= appraise(fleet, model, pool, k).cost_l
        good = gain_l > _LEAST_GAIN_L - bearable_l and abs(gain_l) > 1e-9
        good = good and _stints_hold(fleet, model, pool, movers[:count], used)
        if good and (adopting or keep):
            for m in range(count):
                pool.ranges[movers[m].truck].call_l = 0
            continue
        for p in range(used, pool.tally[0].used if good else used):
            piece, copy = pool.pieces[p], found[rows]
            copy.x0, copy.x1, copy.t0, copy.t1 = piece.x0, piece.x1, piece.t0, piece.t1
            copy.shift_x, copy.rest_h, copy.truck = piece.shift_x, piece.rest_h, piece.truck
            copy.group = piece.group if piece.group < used else used - 1 - piece.group
            copy.task, copy.bearable_l, rows = tasks[done - 1].number, bearable_l, rows + 1
        truncate(pool, used)
        for m in range(count):
            set_range(pool, movers[m].truck, movers[m].first, movers[m].last)
    return done, rows


@compiled_leaf
def _put_back(search: Search, desk: Desk, m: int, offer: Offer, used: int) -> bool:
    """Mover m, on its cheapest trajectory if one is found. The movers before it count among its partners."""
    (pool, grid, chains, movers, entry_of), fleet, model = desk, search.fleet, search.model
    mover, k, entries = movers[m], movers[m].truck, fleet.entries
    truck, own = fleet.trucks[k], search.own[k]
    stages = search.stages[own.stage : own.stage + own.stages]
    stay_h, stops = own.stay_h * (own.stages - 1), own.stages > 1 or own.road_wait_h > 0
    lines, places = 0, first_places(grid.places, truck.length_x, pool.pieces, mover.first, mover.last)
    for e in range(truck.first, truck.last if m else truck.first):
        entry_of[entries[e].lane] = e
    for n in range(m):
        j = movers[n].truck
        b, last = fleet.trucks[j].first, fleet.trucks[j].last
        while b < last:
            a, links = entry_of[entries[b].lane], 0
            while truck.first <= a < truck.last and 0 <= entries[a + links].lane == entries[b + links].lane:
                links += 1
            if links:
                partner = j, entries[a].x, entries[a + links].x, entries[b].x - entries[a].x
                lines, places = add_lines(entries, truck, model, stages, stay_h, pool, partner, grid, (lines, places))
            b += max(links, 1)
    for c in range(own.partners):
        other = search.partners[k, c]
        if pool.ranges[other.truck].first < min(pool.ranges[other.truck].last, used):
            partner = other.truck, other.from_x, other.to_x, other.shift_x
            lines, places = add_lines(entries, truck, model, stages, stay_h, pool, partner, grid, (lines, places))
    if offer.x1 > offer.x0:
        line, lines = grid.lines[lines], lines + 1
        line.truck, line.first, line.last, line.stage, line.shift_x = OFFERED, 0, 0, 0, 0.0
        while line.stage < len(stages) - 1 and stages[line.stage].rest_h < offer.rest_h - SAME_H:
            line.stage += 1
        line.from_x, line.to_x, line.rest_h = offer.x0, offer.x1, stages[line.stage].rest_h
        places = add_place(grid.places, add_place(grid.places, places, offer.x0), offer.x1)
    describe_places(fleet.entries, truck, model, stay_h, stops, grid.places[:places])
    useful = 0
    for c in range(lines):
        grid.lines[useful] = grid.lines[c]
        useful += enter_line(fleet, model, pool, k, grid.lines[useful], offer, grid.places[:places], grid.cells[useful])
    grid = Grid(grid.places[:places], grid.lines[:useful], grid.cells)
    ending = cheapest_chain(fleet.entries, truck, own, model, stages, grid, chains, search.thorough)
    if ending.line != NOWHERE:
        drive_chain(fleet.entries, truck, model, stages, pool, k, grid, chains, ending)
    return ending.line != NOWHERE


@compiled_leaf
def _stints_hold(fleet: Packed, model: Model, pool: Pool, movers: Records, used: int) -> bool:
    """Whether the movers, the trucks that they left and those that they joined are all still sound."""
    pool.tally[0].attempts += 1
    for m in range(len(movers) + 1):
        first, last = (movers[m].first, movers[m].last) if m < len(movers) else (used, pool.tally[0].used)
        for p in range(first, last):
            piece = pool.pieces[p]
            if worth_counting(model) == 2:  # two that stay all along keep each other company whatever the movers do
                others, until_x = company(pool, p, piece.x0, 2)
                settled = p < used or pool.ranges[piece.truck].checked == pool.tally[0].attempts
                if others == 2 and until_x == piece.x1 and settled:
                    continue
            q = pool.groups[piece.group].head
            while q >= 0:
                k = pool.pieces[q].truck
                own = pool.ranges[k]
                if own.checked != pool.tally[0].attempts and own.first <= q < own.last:
                    own.checked = pool.tally[0].attempts
                    if not appraise(fleet, model, pool, k).sound:
                        return False
                q = pool.pieces[q].next
    return True
