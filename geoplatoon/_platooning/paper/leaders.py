"""Leader selection by Algorithm 1, with the gains of (10) and (11) kept up to date locally."""

from typing import NamedTuple

import numpy as np

from geoplatoon._base.arrays import Bools, Floats, Ints, Record, Records
from geoplatoon._base.compiler import compiled, compiled_leaf, record, rows_of
from geoplatoon._platooning.paper.graph import CoordinationGraph, InEdges, in_edges

UNITS_PER_L = 1e9  # gains are sums of integers, so that millions of updates leave no rounding drift
_BLOCK = 64  # trucks whose best gain is remembered together


class LeaderSet(NamedTuple):
    is_leader: Bools
    edge: Ints  # the edge that each truck follows, or -1
    iterations: int


# `edge` is a truck's best edge to a leader, whether or not it is free to follow. `pull` is what its in-neighbours add
# to its gain, and `key` its part of the leader set's fingerprint.
_TRUCK = record(**dict.fromkeys(("edge", "best", "second", "pull", "key"), np.int64), is_leader=np.bool_)
_BEST = record(truck=np.int64, gain=np.float64, improving=np.int64, fresh=np.bool_)


class _State(NamedTuple):
    first: Ints  # these three are the graph's
    leader: Ints
    saving_l: Floats
    trucks: Records
    blocks: Records
    share: float  # ρ_l of pairwise gain, or 0 for total gain


def select_leaders(graph: CoordinationGraph, leader_share: float | None, random: bool, seed: int) -> LeaderSet:
    """Run Algorithm 1: with pairwise gain (11) if `leader_share` (ρ_l) is given, and otherwise with total gain (10)."""
    state, rng = _empty_state(graph, leader_share), np.random.default_rng(seed)
    state.trucks["key"] = rng.integers(1 << 62, size=len(state.trucks))
    incoming, draws, seen, iterations = in_edges(graph), rng.random(1 << 16), np.zeros(1, np.int64), 0
    while iterations == len(seen) - 1:  # it ended for want of room
        seen = np.append(seen, np.zeros(len(seen) + len(state.trucks), np.int64))
        iterations = _algorithm_1(state, incoming, random, draws, seen, iterations)
    is_leader = state.trucks["is_leader"].copy()
    return LeaderSet(is_leader, np.where(is_leader, -1, state.trucks["edge"]), iterations)


def _empty_state(graph: CoordinationGraph, leader_share: float | None) -> _State:
    count = len(graph.first) - 1
    pull = np.zeros(count, np.int64)
    np.add.at(pull, graph.leader, (graph.saving_l * UNITS_PER_L).astype(np.int64))
    trucks, blocks = rows_of(_TRUCK, edge=np.full(count, -1), pull=pull), np.zeros(count // _BLOCK + 1, _BEST)
    return _State(graph.first, graph.leader, graph.saving_l, trucks, blocks, leader_share or 0.0)


@compiled_leaf
def _contribute(state: _State, i: int, sign: int) -> None:
    """Add non-leader i's terms to its out-neighbours' gains, or with `sign` -1 take them back."""
    own = state.trucks[i]
    for e in range(state.first[i], state.first[i + 1]):
        weight = int(state.saving_l[e] * UNITS_PER_L)
        if weight > own.best or (weight == own.best and e <= own.edge):  # ties go to the earlier edge
            rival = own.second if e == own.edge else own.best
            state.trucks[state.leader[e]].pull += sign * (weight if state.share else weight - rival)
            state.blocks[state.leader[e] // _BLOCK].fresh = False


@compiled_leaf
def _toggle(state: _State, incoming: InEdges, n: int) -> None:
    trucks = state.trucks
    _contribute(state, n, 1 if trucks[n].is_leader else -1)
    trucks[n].is_leader, state.blocks[n // _BLOCK].fresh = not trucks[n].is_leader, False
    for p in range(incoming.first[n], incoming.first[n + 1]):
        i = incoming.follower[p]
        if int(state.saving_l[incoming.edge[p]] * UNITS_PER_L) < trucks[i].second:
            continue
        if not trucks[i].is_leader:
            _contribute(state, i, -1)
        best, second, chosen = 0, 0, -1
        for e in range(state.first[i], state.first[i + 1]):
            if trucks[state.leader[e]].is_leader:
                weight = int(state.saving_l[e] * UNITS_PER_L)
                if weight > best:
                    best, second, chosen = weight, best, e
                elif weight > second:
                    second = weight
        trucks[i].best, trucks[i].second, trucks[i].edge = best, second, chosen
        state.blocks[i // _BLOCK].fresh = False
        if not trucks[i].is_leader:
            _contribute(state, i, 1)


@compiled_leaf
def _gain(truck: Record, share: float) -> float:
    """Δu of (11), or of (10) if `share` is 0."""
    leading = share * truck.pull - (1 - share) * truck.best if share else float(truck.pull - truck.best)
    return float(-leading if truck.is_leader else leading)


@compiled
def _algorithm_1(state: _State, incoming: InEdges, random: bool, draws: Floats, seen: Ints, done: int) -> int:
    """Go on after `done` iterations, while `seen` has room for their fingerprints. Returns their number."""
    trucks, blocks = state.trucks, state.blocks
    while done < len(seen) - 1:
        total, top = 0, blocks[0]
        for b in range(len(blocks)):
            block = blocks[b]
            if not block.fresh:
                block.fresh, block.gain, block.improving = True, 0.0, 0
                for n in range(b * _BLOCK, min((b + 1) * _BLOCK, len(trucks))):
                    gain = _gain(trucks[n], state.share)
                    block.improving += gain > 0
                    if gain > block.gain:
                        block.truck, block.gain = n, gain
            total += block.improving
            if block.gain > top.gain:
                top = block
        if total == 0:
            return done
        n = top.truck
        if random:
            rank, b = int(draws[done % len(draws)] * total), 0
            while rank >= blocks[b].improving:
                rank -= blocks[b].improving
                b += 1
            n = b * _BLOCK - 1
            while rank >= 0:
                n += 1
                rank -= _gain(trucks[n], state.share) > 0
        _toggle(state, incoming, n)
        done += 1
        seen[done] = seen[done - 1] ^ trucks[n].key
        for earlier in range(done if state.share else 0):  # pairwise gain can cycle (Example 1)
            if seen[earlier] == seen[done]:
                return done
    return done
