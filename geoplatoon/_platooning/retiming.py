"""Retiming: move the places and times of all merges and splits, keeping their order.

A stretch of d km in T hours burns `f1 d² / T + f0 d`, which is convex in d and T together. So each cluster of events
is one second-order cone programme in their moves (δx, δt).
"""

from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from geoplatoon._arrays import Array, Floats, Ints, map_threads, run_ends, run_starts, sum_by
from geoplatoon._platooning.events import Events, components, movable_events
from geoplatoon._platooning.fleet import Fleet, Model
from geoplatoon._platooning.trajectories import Pieces, join, normal_form, shared_fuel_l
from geoplatoon._stop import Stop

SHORTEST_X = 1.0  # no stretch shrinks below this
_BATCH_EVENTS = 300  # small clusters share a solver call
_LARGEST_EVENTS = 3000  # larger clusters are solved in slices of time
_SNAP_X = 1e-4  # a move this near its bound is put on it, so that no sliver of a leg is left
_PACE_TOLERANCE = 2e-5
_TIME_TOLERANCE_H = 1e-7
_LEAST_GAIN_L = 0.005


class _Spans(NamedTuple):
    """Pairs of events with bounds on the time between them: the stretches, and the whole drives that may shift."""

    tail: Ints
    head: Ints
    length_x: Floats  # 0 for a drive
    duration_h: Floats
    least: Floats  # pace of a stretch, or duration of a drive
    most: Floats
    drag_l: Floats  # the factor of d² / T in the fuel
    shelter_l: Floats  # the factor of d

    def take(self, rows: Array) -> "_Spans":
        return _Spans(*(column[rows] for column in self))


def retime(fleet: Fleet, model: Model, pieces: Pieces, turn: int, stop: Stop) -> tuple[Pieces, int]:
    """The retimed plan, and the number of clusters that keep their plan because the solver failed."""
    pieces = join(pieces, np.ones(len(pieces.truck), bool))
    events = movable_events(fleet, model, pieces)
    spans = _spans(fleet, model, pieces, events)
    cluster = _clusters(pieces, events, spans, turn)
    span_cluster = np.maximum(cluster[spans.tail], cluster[spans.head])
    events_in = np.bincount(cluster[cluster >= 0], minlength=1)
    rows = np.argsort(span_cluster, kind="stable")
    rows = rows[span_cluster[rows] >= 0]
    batch = (np.cumsum(events_in) // _BATCH_EVENTS)[span_cluster[rows]]
    move = np.zeros_like(events.low)

    def solve(rows: Ints) -> int:
        if not len(rows) or stop.reason() or _solve(spans.take(rows), events, move):
            return 0
        parts = _split(rows, span_cluster[rows])
        return 1 if len(parts) == 1 else sum(map(solve, parts))

    failures = sum(map_threads(solve, _split(rows, batch)))
    # The programme takes each truck's speed limits as even along its route, so count the true fuel before accepting.
    piece_cluster = np.maximum(cluster[events.tail], cluster[events.head]) + 1
    gain_l = shared_fuel_l(fleet, model, pieces) - shared_fuel_l(fleet, model, _moved(pieces, events, move))
    move[sum_by(piece_cluster, gain_l, len(events_in) + 1)[cluster + 1] < _LEAST_GAIN_L] = 0
    return normal_form(_moved(pieces, events, move)), failures


def _split(rows: Ints, label: Ints) -> list[Ints]:
    return np.split(rows, np.flatnonzero(run_starts(label))[1:])


def _moved(pieces: Pieces, events: Events, move: Floats) -> Pieces:
    tail, head = move[events.tail], move[events.head]
    x0, x1, t0, t1 = pieces.x0 + tail[:, 0], pieces.x1 + head[:, 0], pieces.t0 + tail[:, 1], pieces.t1 + head[:, 1]
    return Pieces(pieces.truck, x0, x1, t0, t1, pieces.group, -x0)


def _spans(fleet: Fleet, model: Model, pieces: Pieces, events: Events) -> _Spans:
    one = np.unique(pieces.group, return_index=True)[1]
    end, leading = fleet.routes.first[pieces.truck + 1] - 1, 1 / pieces.size
    km_per_x, drag_per_x = fleet.routes.km[end] / fleet.routes.x[end], fleet.routes.drag_km[end] / fleet.routes.x[end]
    slowest = np.full(len(one), np.inf)
    np.minimum.at(slowest, pieces.group, fleet.slowest_pace[pieces.truck])
    stretches = _Spans(
        events.tail[one],
        events.head[one],
        (pieces.x1 - pieces.x0)[one],
        (pieces.t1 - pieces.t0)[one],
        np.full(len(one), model.fastest_pace),
        slowest,
        sum_by(pieces.group, drag_per_x * (leading * model.f1 + (1 - leading) * model.fp1), len(one)),
        sum_by(pieces.group, km_per_x * (1 - leading) * (model.fp0 - model.f0), len(one)),
    )
    first = run_starts(pieces.truck)
    last, k = run_ends(first), pieces.truck[first]
    budget_h, zero = fleet.budget_h[k], np.zeros(len(k))
    least_h = np.where(model.exact_arrival & np.isinf(fleet.deadline_h[k]), budget_h, 0.0)
    duration_h = pieces.t1[last] - pieces.t0[first]
    drives = _Spans(events.tail[first], events.head[last], zero, duration_h, least_h, budget_h, zero, zero)
    drives = drives.take((fleet.wait_h[k] > 0) & np.isfinite(budget_h))
    spans = _Spans(*(np.concatenate(pair) for pair in zip(stretches, drives, strict=True)))
    return spans.take(spans.tail != spans.head)


def _clusters(pieces: Pieces, events: Events, spans: _Spans, turn: int) -> Ints:
    """Label the events that must be solved together; -1 for those that stay put, which are pinned in `events`."""
    count = len(events.low)
    free = (events.high > events.low).any(axis=1)

    def connect() -> Ints:
        both = free[spans.tail] & free[spans.head]
        return components(spans.tail[both], spans.head[both], count)

    label, time_h = connect(), np.zeros(count)
    time_h[events.head], time_h[events.tail] = pieces.t1, pieces.t0
    size = np.bincount(label)[label]
    rank = np.empty(count, np.int64)
    rank[np.lexsort((time_h, label))] = np.arange(count)
    # Each round slices elsewhere, so that no event stays pinned.
    part = np.where(size > _LARGEST_EVENTS, (rank + int(turn * 0.382 * _LARGEST_EVENTS)) // _LARGEST_EVENTS, 0)
    across = free[spans.tail] & free[spans.head] & (part[spans.tail] != part[spans.head])
    free[spans.tail[across]] = False
    events.low[~free] = events.high[~free] = 0
    cluster = np.full(count, -1)
    cluster[free] = np.unique(connect()[free], return_inverse=True)[1]
    return cluster


def _solve(spans: _Spans, events: Events, move: Floats) -> bool:
    """Write the best moves of the spans' free events into `move`. False if the solver gave no valid answer."""
    ids, ends = np.unique(np.concatenate([spans.tail, spans.head]), return_inverse=True)
    tail, head = ends.reshape(2, -1)
    low, high = events.low[ids], events.high[ids]
    free = high > low
    # Time counts in km at a typical speed, so that all variables have one scale.
    scale = np.array([1.0, spans.length_x.sum() / spans.duration_h[spans.length_x > 0].sum()])
    column = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
    programme = _programme(spans, column[tail], column[head], (low * scale)[free], (high * scale)[free], scale[1])
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.direct_solve_method = False, 1, "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-7
    settings.iterative_refinement_enable = False
    try:
        solution = clarabel.DefaultSolver(*programme, settings).solve()
    except Exception:  # whatever went wrong, the cluster still has its earlier plan
        return False
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return False
    step = np.zeros_like(low)
    step[free] = solution.x[: free.sum()]
    for bound_x in (low[:, 0], high[:, 0]):
        step += np.where(np.abs(bound_x - step[:, 0]) < _SNAP_X, bound_x - step[:, 0], 0)[:, None]
    step = np.clip(step / scale, low, high)
    if not _valid(spans, step[head] - step[tail]):
        return False
    moving = free.any(axis=1)
    move[ids[moving]] = step[moving]
    return True


def _valid(spans: _Spans, change: Floats) -> bool:
    length_x, duration_h = spans.length_x + change[:, 0], spans.duration_h + change[:, 1]
    stretch = spans.length_x > 0
    unit = np.where(stretch, length_x, 1.0)
    room_h = np.where(stretch, _PACE_TOLERANCE * duration_h, _TIME_TOLERANCE_H)
    return bool(np.all((duration_h >= spans.least * unit - room_h) & (duration_h <= spans.most * unit + room_h)))


def _programme(spans: _Spans, tail: Ints, head: Ints, low: Floats, high: Floats, kmh: float) -> tuple[object, ...]:
    """Clarabel's P, q, A, b and cones. `tail` and `head` give each span's columns for (δx, δt), -1 where fixed."""
    stretch, drive = np.flatnonzero(spans.length_x > 0), np.flatnonzero(spans.length_x == 0)
    moves, count = len(low), len(stretch)
    rows, columns, values, constants = [], [], [], []
    height = 0

    def add(row: Ints, column: Ints, value: Floats | float) -> None:
        value = np.broadcast_to(value, row.shape)
        used = (column >= 0) & (value != 0)
        rows.append(row[used])
        columns.append(column[used])
        values.append(-value[used])

    def change(row: Ints, span: Ints, per_d: Floats | float, per_t: Floats | float) -> None:
        for axis, factor in enumerate((per_d, per_t)):
            add(row, head[span, axis], factor)
            add(row, tail[span, axis], -factor)

    def new_rows(constant: Floats) -> Ints:
        nonlocal height
        constants.append(constant)
        height += len(constant)
        return np.arange(height - len(constant), height)

    d, t = spans.length_x[stretch], spans.duration_h[stretch] * kmh
    least, most = spans.least[stretch] * kmh, spans.most[stretch] * kmh
    change(new_rows(np.maximum(t - least * d, 0)), stretch, -least, 1.0)
    change(new_rows(np.maximum(most * d - t, 0)), stretch, most, -1.0)
    change(new_rows(np.maximum(d - SHORTEST_X, 0)), stretch, 1.0, 0.0)
    change(new_rows(np.maximum(spans.most - spans.duration_h, 0)[drive] * kmh), drive, 0.0, -1.0)
    drive = drive[spans.least[drive] > 0]
    change(new_rows(np.maximum(spans.duration_h - spans.least, 0)[drive] * kmh), drive, 0.0, 1.0)
    for bound, sign in ((low, 1.0), (high, -1.0)):
        finite = np.flatnonzero(np.isfinite(bound))
        add(new_rows(-sign * bound[finite]), finite, sign)
    cones = [clarabel.NonnegativeConeT(height), *[clarabel.SecondOrderConeT(3)] * count]

    # d² / T = 2d - T + (d - T)² / T. A variable s ≥ 10 (d - T)² / T stands for the last, small term.
    cone = new_rows(np.column_stack([t / 10, t / 10, 2 * (d - t)]).ravel()).reshape(-1, 3)
    for side, sign in ((0, 1.0), (1, -1.0)):
        change(cone[:, side], stretch, 0.0, 0.1)
        add(cone[:, side], moves + np.arange(count), sign)
    change(cone[:, 2], stretch, 2.0, -2.0)
    drag_l = spans.drag_l[stretch] * kmh
    cost = np.concatenate([np.zeros(moves), drag_l / 10, [0.0]])  # the last place swallows column -1
    for axis, factor in enumerate((2 * drag_l + spans.shelter_l[stretch], -drag_l)):
        np.add.at(cost, head[stretch, axis], factor)
        np.add.at(cost, tail[stretch, axis], -factor)
    width = moves + count
    matrix = sparse.csc_array(
        (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), (height, width)
    )
    return sparse.csc_array((width, width)), cost[:-1], matrix, np.concatenate(constants), cones
