from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.plain import best_savings, total_saving_l
from geoplatoon._base.arrays import read_only
from geoplatoon._base.stop import Stop
from geoplatoon._platooning.improve.capped import select_capped_leaders
from geoplatoon._platooning.improve.exact import select_exact_leaders
from geoplatoon._platooning.paper.fleet import NO_CAP, plain_fleet, routes_from_links
from geoplatoon._platooning.paper.graph import CoordinationGraph, in_edges
from geoplatoon._platooning.paper.leaders import UNITS_PER_L, _empty_state, _gain, _toggle, select_leaders

FLEET = plain_fleet(
    routes_from_links(np.arange(9), np.zeros(8, int), np.ones(1), np.ones(1)), np.zeros(8), (70, 80, 90)
)
read_only(FLEET)
seeds = st.integers(0, 10**6)


def graph_of(edges, count, spans=None):
    pairs = sorted(edges)
    first = np.searchsorted([i for i, _ in pairs], np.arange(count + 1))
    leader, saving_l = np.array([j for _, j in pairs], np.int32), np.array([edges[pair] for pair in pairs], float)
    span_x = np.array([spans[pair] for pair in pairs] if spans else [], float).reshape(-1, 2)
    return CoordinationGraph(first, leader, saving_l, 0 * leader, *span_x.T.copy())


def random_edges(rng, count, density=0.4, ties=False):
    pairs = [(i, j) for i in range(count) for j in range(count) if i != j and rng.random() < density]
    return {pair: float(rng.integers(1, 4)) if ties else rng.uniform(0.1, 10) for pair in pairs}


def saved_l(graph, selection):
    return graph.saving_l[selection.edge[selection.edge >= 0]].sum()


def gains_l(graph, toggles, share):
    """Every truck's gain, after the trucks in `toggles` have joined or left the leaders one by one."""
    state = _empty_state(graph, share)
    for n in toggles:
        _toggle(state, in_edges(graph), n)
    return [_gain(truck, share or 0.0) / UNITS_PER_L for truck in state.trucks]


def utility(edges, leaders, n, share):
    best = best_savings(edges, leaders)
    if n in leaders:
        return share * sum(saving for saving, leader in best.values() if leader == n)
    return (1 - share) * best.get(n, (0, -1))[0]


@given(seeds, st.booleans(), st.sampled_from([None, 0.2, 0.5]))
def test_each_local_gain_equals_the_change_computed_from_scratch(seed, ties, share):
    rng = np.random.default_rng(seed)
    edges, toggles = random_edges(rng, 10, ties=ties), rng.integers(10, size=rng.integers(15)).tolist()
    leaders = {n for n in toggles if toggles.count(n) % 2}
    if share is None:
        expected = [total_saving_l(edges, leaders ^ {n}) - total_saving_l(edges, leaders) for n in range(10)]
    else:
        expected = [utility(edges, leaders ^ {n}, n, share) - utility(edges, leaders, n, share) for n in range(10)]
    assert gains_l(graph_of(edges, 10), toggles, share) == pytest.approx(expected, abs=1e-6)


@given(seeds, st.booleans())
def test_total_gain_ends_at_an_equilibrium(seed, random):
    edges = random_edges(np.random.default_rng(seed), 80, 0.04)
    graph = graph_of(edges, 80)
    selection = select_leaders(graph, None, random, seed)
    leaders = set(np.flatnonzero(selection.is_leader).tolist())
    assert saved_l(graph, selection) == pytest.approx(total_saving_l(edges, leaders))
    assert max(total_saving_l(edges, leaders ^ {n}) for n in range(80)) <= total_saving_l(edges, leaders) + 1e-6


@pytest.mark.parametrize("random", [False, True])
def test_pairwise_gain_cycles_as_in_example_1_and_still_ends(random):
    # A ring in which each would rather follow the next than lead, and a small follower of its own for each.
    edges = {(0, 1): 1.0, (1, 2): 1.0, (2, 0): 1.0, (3, 0): 0.1, (4, 1): 0.1, (5, 2): 0.1}
    subsets = [set(chosen) for size in range(7) for chosen in combinations(range(6), size)]
    for leaders in subsets:
        assert any(
            utility(edges, leaders ^ {n}, n, 0.3) > utility(edges, leaders, n, 0.3) for n in range(6)
        ) or leaders & {3, 4, 5}
    selection = select_leaders(graph_of(edges, 6), 0.3, random, 1)
    assert 6 < selection.iterations < 64
    assert selection.is_leader[:3].any()


def test_random_selection_follows_its_seed():
    graph = graph_of(random_edges(np.random.default_rng(0), 200, 0.03), 200)
    first, again, other = (select_leaders(graph, None, True, seed).is_leader.tolist() for seed in (1, 1, 2))
    assert first == again != other


@given(seeds)
def test_exact_selection_equals_trying_every_set(seed):
    edges = random_edges(np.random.default_rng(seed), 8, 0.3)
    graph = graph_of(edges, 8)
    selection, bound_l = select_exact_leaders(graph, FLEET, NO_CAP, select_leaders(graph, None, False, 0), Stop())
    best_l = max(total_saving_l(edges, set(chosen)) for size in range(9) for chosen in combinations(range(8), size))
    assert (saved_l(graph, selection), bound_l) == pytest.approx((best_l, best_l), abs=1e-4)


def test_exact_selection_with_no_time_keeps_the_greedy_set_and_a_true_bound():
    graph = graph_of({(0, 1): 3.0, (1, 0): 2.0}, 2)
    selection, bound_l = select_exact_leaders(graph, FLEET, NO_CAP, select_leaders(graph, None, False, 0), Stop(0))
    assert (saved_l(graph, selection), bound_l) == (3, 5)


def test_under_a_cap_seats_are_reused_along_the_road_and_further_leaders_chosen():
    edges = {(1, 0): 5.0, (2, 0): 5.0, (3, 0): 4.0, (4, 0): 4.0, (4, 3): 3.0}
    spans = {(1, 0): (0, 50), (2, 0): (50, 100), (3, 0): (20, 80), (4, 0): (20, 80), (4, 3): (0, 60)}
    graph = graph_of(edges, 5, spans)
    selection = select_capped_leaders(graph, FLEET, 2, None, False, 0)
    assert selection.is_leader.tolist() == [True, False, False, True, False]
    assert saved_l(graph, selection) == 13


@given(seeds)
def test_exact_selection_under_a_cap_equals_trying_every_assignment(seed):
    rng = np.random.default_rng(seed)
    edges = random_edges(rng, 5, 0.5) | {(0, 1): 1.0}
    spans = {pair: np.sort(rng.choice(6, 2, replace=False)) for pair in edges}
    best_l = 0
    for choice in product(*([None, *(j for k, j in edges if k == i)] for i in range(5))):
        taken = [(i, j) for i, j in enumerate(choice) if j is not None]
        seats = [(j, x) for i, j in taken for x in range(*spans[i, j])]
        if len(seats) == len(set(seats)) and all(choice[j] is None for _, j in taken):
            best_l = max(best_l, sum(edges[pair] for pair in taken))
    graph = graph_of(edges, 5, spans)
    selection, _ = select_exact_leaders(graph, FLEET, 2, select_capped_leaders(graph, FLEET, 2, None, False, 0), Stop())
    assert saved_l(graph, selection) == pytest.approx(best_l, abs=1e-4)
