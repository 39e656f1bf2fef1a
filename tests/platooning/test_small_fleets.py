import pytest

from benchmarks import dutch
from tests.builders import fuel_l, plan_on, straight_road


def test_a_chain_of_pairs_is_matched_at_its_ends():
    # The middle two would save most together, but then the outer two stay alone.
    trips = [(0, 200, 0), (0, 300, 0.3), (0, 300, 0.6), (0, 200, 0.9)]
    plan = plan_on(straight_road(0, 200, 300), trips, speeds=(80, 80, 80), max_wait=20, max_platoon=2, rounds=1)
    assert plan.summary["fuel_saved_l"] == pytest.approx(0.1 * fuel_l(400, 80), abs=1e-3)


def test_dutch_pairs_are_never_below_the_matching(shared):
    below = []
    for name, trips in dutch.instances(shared / "dutch"):
        ours_l, passages = dutch.planned(shared / "dutch", trips, 2, rounds=1)
        below += [name] * (ours_l < dutch.matching_l(passages) - 1e-3)
    assert below == []


def test_dutch_fleets_of_20_are_optimal_in_threes(shared):
    for name, trips in dutch.instances(shared / "dutch", 20):
        ours_l, passages = dutch.planned(shared / "dutch", trips, 3, rounds=1)
        assert ours_l == pytest.approx(dutch.optimum_l(passages, 3), abs=1e-3), name
