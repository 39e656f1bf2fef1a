import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.builders import fuel_l, k400_plan, plan_on, straight_road

seeds = st.integers(0, 2**32)


@pytest.mark.parametrize(("cap", "followers"), [(None, 3), (2, 2), (3, 2)])
def test_at_a_fixed_speed_the_ceiling_is_the_fewest_leaders_by_hand(cap, followers):
    # Four can leave together, and the fifth cannot.
    trips = [(0, 300, h) for h in (0, 0.1, 0.2, 0.3, 2)]
    summary = plan_on(straight_road(0, 300), trips, speeds=(80, 80, 80), max_wait=20, max_platoon=cap).summary
    assert summary["ceiling_percent"] == pytest.approx(10 * followers / 5, abs=1e-4)
    assert summary["saving_percent"] == pytest.approx(summary["ceiling_percent"], abs=1e-4)


def test_trucks_that_cannot_meet_have_no_ceiling_to_speak_of():
    assert plan_on(straight_road(0, 300), [(0, 300, 0), (0, 300, 3)]).summary["ceiling_percent"] == pytest.approx(
        0, abs=1e-6
    )


def exhaustive_saving_l(trips, wait_min, cap, exact):
    """Every way to drive links of 84 km in 56 to 72 minutes, in steps of 1, 2 or 4. The nominal speed takes 63."""
    ways = []
    for first, last, ready_min in trips:
        own = []
        for wait, steps in itertools.product(
            range(0, wait_min + 1, 4), itertools.product((56, 59, 61, 63, 65, 67, 70, 72), repeat=last - first)
        ):
            if sum(steps) == 63 * len(steps) or (sum(steps) < 63 * len(steps) and not exact):
                own.append((ready_min + wait + np.cumsum([0, *steps])).tolist())
        times = np.full((len(own), 4), np.nan)
        times[:, first : last + 1] = own
        ways.append(times)
    times = [way.reshape([-1 if axis == k else 1 for axis in range(len(ways))] + [4]) for k, way in enumerate(ways)]
    total_l = 0.0
    for link, (k, own) in itertools.product(range(3), enumerate(times)):
        ahead = sum(
            (other[..., link] == own[..., link]) & (other[..., link + 1] == own[..., link + 1]) for other in times[:k]
        )
        alone_l = np.nan_to_num(fuel_l(84, 84 * 60 / (own[..., link + 1] - own[..., link])))
        total_l = total_l + alone_l * np.where(ahead % cap > 0, 0.9, 1)
    return sum(fuel_l(84 * (last - first), 80) for first, last, _ in trips) - np.min(total_l)


@settings(max_examples=25)
@given(seeds, st.sampled_from([0, 8]), st.sampled_from([2, 3]), st.booleans())
def test_no_plan_of_an_exhaustive_search_exceeds_the_ceiling_or_best(seed, wait_min, cap, exact):
    rng = np.random.default_rng(seed)
    spans = [(0, 3), *rng.permutation([(0, 2), (1, 3), (1, 2), (0, 2)]).tolist()[:2]]
    trips = [(first, last, 63 * first + int(rng.integers(0, 12))) for first, last in spans]
    asked = [(84 * first, 84 * last, ready_min / 60) for first, last, ready_min in trips]
    rules = {"max_wait": wait_min, "max_platoon": cap, "arrival": "exact" if exact else "deadline"}
    summary = plan_on(straight_road(0, 84, 168, 252), asked, **rules).summary
    most_percent = 100 * exhaustive_saving_l(trips, wait_min, cap, exact) / summary["fuel_solo_l"]
    assert most_percent <= summary["ceiling_percent"] + 1e-5
    assert summary["saving_percent"] >= 0.98 * most_percent - 1e-5


def test_a_revised_plan_states_no_ceiling(demo_plan):
    assert demo_plan.summary["saving_percent"] < demo_plan.summary["ceiling_percent"] < 10
    assert demo_plan.replan(demo_plan.trucks["departure"].min()).summary["ceiling_percent"] is None


def test_the_ceiling_is_the_same_when_links_are_taken_a_few_at_a_time(monkeypatch):
    whole = k400_plan(method="paper").summary["ceiling_percent"]
    monkeypatch.setattr("geoplatoon._platooning.ceiling._ENTRIES_AT_ONCE", 300)
    assert k400_plan(method="paper").summary["ceiling_percent"] == pytest.approx(whole, abs=2e-6)
