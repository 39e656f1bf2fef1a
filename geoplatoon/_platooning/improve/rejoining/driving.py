"""Writing the cheapest chain into the pool."""

from geoplatoon._base.arrays import Record, Records
from geoplatoon._base.compiler import compiled_leaf
from geoplatoon._platooning.improve.rejoining.bridges import Point, bridge
from geoplatoon._platooning.improve.rejoining.grid import OFFERED, Grid
from geoplatoon._platooning.improve.rejoining.pool import Pool, append, time_on
from geoplatoon._platooning.improve.rejoining.rides import DEPOT, Chains, Ending, leaving
from geoplatoon._platooning.paper.fleet import Model


@compiled_leaf
def drive_chain(
    entries: Records,
    truck: Record,
    model: Model,
    stages: Records,
    pool: Pool,
    k: int,
    grid: Grid,
    chains: Chains,
    ending: Ending,
) -> None:
    """Put truck k back on the road."""
    states, places, halts = chains.states, grid.places, chains.halts
    c, g, goes_to, goes_at, leave_h = ending.line, ending.place, DEPOT, 0, truck.start_h
    while c != DEPOT:  # turn the chain round
        state = states[c, g]
        state.goes_to, state.goes_at, goes_to, goes_at, leave_h = goes_to, goes_at, c, g, state.leave_h
        c, g = state.came_from, state.left_at
    pool.ranges[k].first = pool.ranges[k].last = pool.tally[0].used
    c, g, start, at = goes_to, goes_at, places[0], leaving(stages, leave_h)
    while True:
        end, goal = places[len(places) - 1], (len(stages) - 1, ending.arrival_h, ending.waited_h)
        if c != DEPOT:
            h = states[c, g].joined_at
            end, goal = places[h], (grid.lines[c].stage, grid.cells[c, h].time_h, states[c, g].waited_h)
        bridge(entries, truck, model, stages, start, end, at, goal, halts)
        x, time_h, rest_h = start.x, at.time_h, stages[at.stage].rest_h
        for halt in halts:
            append(pool, k, x, halt.x, time_h + rest_h, halt.time_h + rest_h, rest_h, -1, 0.0)
            if halt.stage < 0:
                break
            x, time_h, rest_h = halt.x, halt.time_h + halt.waited_h, stages[halt.stage].rest_h
        if c == DEPOT:
            return
        while states[c, g].goes_to == c:
            g = states[c, g].goes_at
        line, state, start = grid.lines[c], states[c, g], places[g]
        at = Point(line.stage, grid.cells[c, g].time_h, state.stint_by_h, state.day_by_h)
        if line.truck == OFFERED:  # nobody is there yet
            append(pool, k, end.x, start.x, goal[1] + rest_h, at.time_h + rest_h, rest_h, -1, 0.0)
        for p in range(line.first, line.last):
            piece, shift_x = pool.pieces[p], line.shift_x
            x0, x1 = max(piece.x0 - shift_x, end.x), min(piece.x1 - shift_x, start.x)
            if x1 > x0:
                t0, t1 = time_on(piece, x0 + shift_x), time_on(piece, x1 + shift_x)
                append(pool, k, x0, x1, t0, t1, rest_h, piece.group, piece.shift_x + shift_x)
        c, g = state.goes_to, state.goes_at
