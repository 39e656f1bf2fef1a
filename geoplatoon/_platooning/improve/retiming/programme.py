"""The second-order cone programme of one cluster of events, in their moves (δx, δt).

A stretch of d km in T hours burns `f1 d² / T + f0 d`, which is convex in d and T together.
"""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from geoplatoon._base.arrays import Floats, Ints
from geoplatoon._platooning.improve.retiming.events import PLACE, TIME
from geoplatoon._platooning.improve.retiming.spans import Spans
from geoplatoon._platooning.paper.fleet import SLIVER_X

_PACE_TOLERANCE = 2e-5
_TIME_TOLERANCE_H = 1e-7
_BEND_COST_L = 0.05  # for each km/h by which the speed changes at a bend that should go


def best_moves(spans: Spans, low: Floats, high: Floats, hour_l: Floats, bends: Ints) -> Floats | None:
    """Rows of (δx, δt) within the events' bounds, or None if the solver gave no valid answer.

    `bends` are pairs of spans that should have one speed, if that costs next to nothing.
    """
    free = high > low
    # Time counts in km at a typical speed, so that all variables have one scale.
    scale = np.array([1.0, spans.length_x.sum() / spans.duration_h[spans.group >= 0].sum()])
    column = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
    rows = _Rows(column[spans.tail], column[spans.head])
    programme = _programme(rows, spans, (low * scale)[free], (high * scale)[free], bends, scale[TIME])
    programme[1][column[free[:, TIME], TIME]] += hour_l[free[:, TIME]] / scale[TIME]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.direct_solve_method = False, 1, "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-7
    settings.iterative_refinement_enable = False
    try:
        solution = clarabel.DefaultSolver(*programme, settings).solve()
    except Exception:  # whatever went wrong, the cluster still has its earlier plan
        return None
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    move = np.zeros_like(low)
    move[free] = solution.x[: free.sum()]
    snapped = move.copy()
    for bound_x in (low[:, PLACE], high[:, PLACE]):  # a move just short of its bound would leave a sliver of a leg
        snapped += np.where(np.abs(bound_x - snapped[:, PLACE]) < SLIVER_X, bound_x - snapped[:, PLACE], 0)[:, None]
    answers = (np.clip(answer / scale, low, high) for answer in (snapped, move))
    return next((answer for answer in answers if _valid(spans, answer[spans.head] - answer[spans.tail])), None)


def _valid(spans: Spans, change: Floats) -> bool:
    length_x, duration_h = spans.length_x + change[:, PLACE], spans.duration_h + change[:, TIME]
    stretch = spans.group >= 0
    room_h = np.where(stretch, _PACE_TOLERANCE * duration_h, _TIME_TOLERANCE_H)
    gone = stretch & (np.abs(length_x) < SLIVER_X) & (np.abs(duration_h) < SLIVER_X * spans.most)

    def beyond_h(length_x: Floats, duration_h: Floats) -> Floats:
        unit = np.where(stretch, length_x, 1.0)
        return np.maximum(spans.least * unit - duration_h, duration_h - spans.most * unit)

    # Rounding may have left a short stretch just outside its speeds before.
    room_h = np.maximum(room_h, beyond_h(spans.length_x, spans.duration_h) + 1e-9)
    return bool(np.all(gone | (beyond_h(length_x, duration_h) <= room_h)))


class _Rows:
    """Affine expressions, a row each. `tail` and `head` give each span's columns for (δx, δt), -1 where fixed."""

    def __init__(self, tail: Ints, head: Ints) -> None:
        self.tail, self.head, self.height = tail, head, 0
        self.constants: list[Floats] = []
        self.terms: list[tuple[Ints, Ints, Floats]] = []

    def new(self, constant: Floats) -> Ints:
        self.constants.append(constant)
        self.height += len(constant)
        return np.arange(self.height - len(constant), self.height)

    def add(self, row: Ints, column: Ints, factor: Floats | float) -> None:
        factors = np.broadcast_to(factor, row.shape)
        used = (column >= 0) & (factors != 0)
        self.terms.append((row[used], column[used], factors[used]))

    def add_change(self, row: Ints, span: Ints, per_d: Floats | float, per_t: Floats | float) -> None:
        for axis, factor in enumerate((per_d, per_t)):
            self.add(row, self.head[span, axis], factor)
            self.add(row, self.tail[span, axis], -factor)


def _programme(rows: _Rows, spans: Spans, low: Floats, high: Floats, bends: Ints, kmh: float) -> tuple[Any, ...]:
    """Clarabel's P, q, A, b and cones. The variables: the moves, then one for each stretch, then one for each bend."""
    stretch, drive = np.flatnonzero(spans.group >= 0), np.flatnonzero(spans.group < 0)
    moves, count = len(low), len(stretch)
    d, t = spans.length_x[stretch], spans.duration_h[stretch] * kmh
    least, most = spans.least[stretch] * kmh, spans.most[stretch] * kmh
    rows.add_change(rows.new(np.maximum(t - least * d, 0)), stretch, -least, 1.0)
    rows.add_change(rows.new(np.maximum(most * d - t, 0)), stretch, most, -1.0)
    rows.add_change(rows.new(np.maximum(d - spans.shortest_x[stretch], 0)), stretch, 1.0, 0.0)
    rows.add_change(rows.new(np.maximum(spans.most - spans.duration_h, 0)[drive] * kmh), drive, 0.0, -1.0)
    drive = drive[spans.least[drive] > 0]
    rows.add_change(rows.new(np.maximum(spans.duration_h - spans.least, 0)[drive] * kmh), drive, 0.0, 1.0)
    for bound, sign in ((low, 1.0), (high, -1.0)):
        finite = np.flatnonzero(np.isfinite(bound))
        rows.add(rows.new(-sign * bound[finite]), finite, sign)

    # A bend's variable is at least the change of speed there, to first order in the moves.
    bend_x, bend_kmh = spans.length_x[bends], spans.length_x[bends] / spans.duration_h[bends]
    for sign in (1.0, -1.0):
        row = rows.new(sign * (bend_kmh[:, 0] - bend_kmh[:, 1]))
        rows.add(row, moves + count + np.arange(len(bends)), 1.0)
        for side, weight in enumerate((sign, -sign)):
            per_d = weight * bend_kmh[:, side] / bend_x[:, side]
            rows.add_change(row, bends[:, side], per_d, -per_d * bend_kmh[:, side] / kmh)
    cones = [clarabel.NonnegativeConeT(rows.height), *[clarabel.SecondOrderConeT(3)] * count]

    # d² / T = 2d - T + (d - T)² / T. A variable s ≥ 10 (d - T)² / T stands for the last, small term.
    cone = rows.new(np.column_stack([t / 10, t / 10, 2 * (d - t)]).ravel()).reshape(-1, 3)
    for side, sign in enumerate((1.0, -1.0)):
        rows.add_change(cone[:, side], stretch, 0.0, 0.1)
        rows.add(cone[:, side], moves + np.arange(count), sign)
    rows.add_change(cone[:, 2], stretch, 2.0, -2.0)
    drag_l = spans.drag_l[stretch] * kmh
    # One place more than there are variables, to swallow column -1.
    cost = np.concatenate([np.zeros(moves), drag_l / 10, np.full(len(bends), _BEND_COST_L), [0.0]])
    for axis, factor in enumerate((2 * drag_l + spans.length_l[stretch], -drag_l)):
        np.add.at(cost, rows.head[stretch, axis], factor)
        np.add.at(cost, rows.tail[stretch, axis], -factor)
    width = len(cost) - 1
    row, column, factors = (np.concatenate(part) for part in zip(*rows.terms, strict=True))
    matrix = sparse.csc_array((-factors, (row, column)), (rows.height, width))
    return sparse.csc_array((width, width)), cost[:-1], matrix, np.concatenate(rows.constants), cones
