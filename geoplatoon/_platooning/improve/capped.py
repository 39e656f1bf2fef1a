"""Algorithm 1 where it matters who is in a platoon: a leader's gain counts only the followers for whom it has room."""

import heapq
from typing import NamedTuple

import numpy as np

from geoplatoon._base.arrays import Bools, Floats, Ints, Records
from geoplatoon._base.compiler import compiled, compiled_leaf, record
from geoplatoon._base.ordering import argsort
from geoplatoon._platooning.paper.fleet import NO_CAP, SAME_KM, Fleet
from geoplatoon._platooning.paper.graph import LEAST_SAVING_L, CoordinationGraph, InEdges, in_edges
from geoplatoon._platooning.paper.leaders import LeaderSet
from geoplatoon._platooning.paper.packed import may_mix, packed

_MOST_PASSES = 30
_MOVED = record(truck=np.int64, former_edge=np.int64)


class _Seating(NamedTuple):
    graph: CoordinationGraph
    incoming: InEdges
    trucks: Records
    allies: Ints
    seats: int  # followers that a leader may have at one time
    is_leader: Bools
    edge: Ints
    head: Ints  # each leader's followers, as a linked list
    behind: Ints
    moved: Records  # scratch, to undo a trial


def select_capped_leaders(
    graph: CoordinationGraph, fleet: Fleet, max_platoon: int, leader_share: float | None, random: bool, seed: int
) -> LeaderSet:
    trucks = len(graph.first) - 1
    edge, head, behind = np.full((3, trucks), -1, np.int64)
    moved = np.zeros(2 * trucks + 1, _MOVED)
    rows, _, allies = packed(fleet)
    seating = _Seating(
        graph, in_edges(graph), rows, allies, max_platoon - 1, np.zeros(trucks, bool), edge, head, behind, moved
    )
    rng, seen, iterations = np.random.default_rng(seed), set[bytes](), 0
    while seating.is_leader.tobytes() not in seen and len(seen) < _MOST_PASSES:
        seen.add(seating.is_leader.tobytes())
        iterations += _pass(seating, leader_share or 0.0, random, rng.random(trucks))
    return LeaderSet(seating.is_leader, edge, iterations)


@compiled
def _pass(s: _Seating, share: float, random: bool, draws: Floats) -> int:
    """Offer every truck one change of role: best first, with gains refreshed when they come up, or in random order."""
    queue = [(draws[n] if random else -_switch(s, n, share, False), n) for n in range(len(s.edge))]
    heapq.heapify(queue)
    iterations = 0
    while queue:
        _, n = heapq.heappop(queue)
        gain = _switch(s, n, share, False)
        if gain <= LEAST_SAVING_L:
            continue
        if not random and queue and -gain > queue[0][0]:
            heapq.heappush(queue, (-gain, n))
        else:
            _switch(s, n, share, True)
            iterations += 1
    for i in range(len(s.edge)):
        if not s.is_leader[i]:
            _seat(s, i, -1)
            _seat(s, i, _best_edge(s, i))
    return iterations


@compiled
def _switch(s: _Seating, n: int, share: float, keep: bool) -> float:
    """Change truck n's role and return its gain, (10) or (11). Undo the change unless `keep`."""
    own_l = -_saving_l(s, n)
    s.moved[0].truck, s.moved[0].former_edge = n, s.edge[n]
    s.is_leader[n] = not s.is_leader[n]
    if s.is_leader[n]:
        others_l, fees_l, moves = _gather_followers(s, n)
    else:
        others_l, fees_l, moves = _release_followers(s, n)
        own_l = _saving_l(s, n)
    if not keep:
        s.is_leader[n] = not s.is_leader[n]
        for m in range(moves - 1, -1, -1):
            _seat(s, s.moved[m].truck, s.moved[m].former_edge)
    return share * fees_l + (1 - share) * own_l if share else others_l + own_l


@compiled
def _gather_followers(s: _Seating, n: int) -> tuple[float, float, int]:
    """Seat those who gain most behind new leader n. Returns their gain, what they now save, and the rows of `moved`."""
    _seat(s, n, -1)
    others_l, fees_l, moves, low = 0.0, 0.0, 1, s.incoming.first[n]
    loss_l = np.empty(s.incoming.first[n + 1] - low)
    for p in range(len(loss_l)):
        loss_l[p] = _saving_l(s, s.incoming.follower[low + p]) - s.graph.saving_l[s.incoming.edge[low + p]]
    for p in argsort(loss_l):
        i, e = s.incoming.follower[low + p], s.incoming.edge[low + p]
        if loss_l[p] < 0 and not s.is_leader[i] and _has_room(s, i, e):
            s.moved[moves].truck, s.moved[moves].former_edge = i, s.edge[i]
            moves += 1
            _seat(s, i, e)
            others_l -= loss_l[p]
            fees_l += s.graph.saving_l[e]
    return others_l, fees_l, moves


@compiled_leaf
def _release_followers(s: _Seating, n: int) -> tuple[float, float, int]:
    """The reverse: former leader n and its followers each take the best seat that is left."""
    others_l, fees_l, moves = 0.0, 0.0, 1
    while s.head[n] >= 0:
        i = s.head[n]
        s.moved[moves].truck, s.moved[moves].former_edge = i, s.edge[i]
        moves += 1
        before_l = _saving_l(s, i)
        _seat(s, i, _best_edge(s, i))
        others_l += _saving_l(s, i) - before_l
        fees_l -= before_l
    _seat(s, n, _best_edge(s, n))
    return others_l, fees_l, moves


@compiled_leaf
def _saving_l(s: _Seating, i: int) -> float:
    return float(s.graph.saving_l[s.edge[i]]) if s.edge[i] >= 0 else 0.0


@compiled_leaf
def _seat(s: _Seating, i: int, e: int) -> None:
    """Let truck i follow edge e, or nobody if e is -1."""
    if s.edge[i] >= 0:
        j = s.graph.leader[s.edge[i]]
        if s.head[j] == i:
            s.head[j] = s.behind[i]
        else:
            ahead = s.head[j]
            while s.behind[ahead] != i:
                ahead = s.behind[ahead]
            s.behind[ahead] = s.behind[i]
    s.edge[i] = e
    if e >= 0:
        j = s.graph.leader[e]
        s.behind[i], s.head[j] = s.head[j], i


@compiled_leaf
def _best_edge(s: _Seating, i: int) -> int:
    best, best_l = -1, 0.0
    for e in range(s.graph.first[i], s.graph.first[i + 1]):
        if s.is_leader[s.graph.leader[e]] and s.graph.saving_l[e] > best_l and _has_room(s, i, e):
            best, best_l = e, s.graph.saving_l[e]
    return best


@compiled_leaf
def _has_room(s: _Seating, k: int, e: int) -> bool:
    """Whether truck k finds a free seat all along edge e, among trucks that it may mix with."""
    merge_x, split_x, j = s.graph.merge_x, s.graph.split_x, s.graph.leader[e]
    i = s.head[j]
    while i >= 0:
        x = max(merge_x[s.edge[i]], merge_x[e]) + SAME_KM / 2
        if x < min(split_x[e], split_x[s.edge[i]]) and not may_mix(s.allies, s.trucks[k], s.trucks[i]):
            return False
        if x < split_x[e] and s.seats < NO_CAP - 1:  # the platoon is fullest just after some merge
            taken, other = 0, s.head[j]
            while other >= 0:
                taken += merge_x[s.edge[other]] <= x < split_x[s.edge[other]]
                other = s.behind[other]
            if taken >= s.seats:
                return False
        i = s.behind[i]
    return s.seats > 0
