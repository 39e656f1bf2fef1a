import signal

import clarabel
import pytest

from geoplatoon._platooning.improve import rounds as search
from geoplatoon._platooning.improve.rejoining import rejoin as rejoin_module
from geoplatoon._platooning.improve.rejoining.pool import SPARE_PIECES
from tests.builders import fuel_l, k400_plan, plan_on, straight_road


@pytest.mark.parametrize(("gap_h", "paper_can"), [(0.1, True), (0.4, False)])
def test_both_trucks_adapt_by_hand(gap_h, paper_can):
    # One slows to 70 and the other hurries at 90, so the gap closes in gap / (1/70 - 1/90) = 315 gap km. They part in
    # the same way to arrive on time. Milder speeds would cost more: the bounds lie inside Proposition 1's 44 and 116.
    plan = plan_on(straight_road(0, 400), [(0, 400, 0), (0, 400, gap_h)], arrival="exact")
    apart_km = 315 * gap_h
    together_km = 400 - 2 * apart_km
    kmh = together_km / (5 - apart_km / 70 - apart_km / 90)
    burnt_l = (
        2 * (fuel_l(apart_km, 70) + fuel_l(apart_km, 90)) + fuel_l(together_km, kmh) + fuel_l(together_km, kmh, True)
    )
    assert plan.summary["fuel_planned_l"] == pytest.approx(burnt_l, abs=1e-3)
    assert plan.legs["speed_kmh"].tolist() == pytest.approx([70, kmh, 90, 90, kmh, 70], abs=0.01)
    assert plan.legs["length_km"].tolist() == pytest.approx([apart_km, together_km, apart_km] * 2, abs=0.02)
    assert (plan.summary["paper_saving_percent"] > 0) == paper_can


def test_a_truck_uses_two_platoons_in_a_row():
    trips = [(0, 400, 0), (0, 190, 0), (0, 190, 0), (210, 400, 210 / 80), (210, 400, 210 / 80)]
    plan = plan_on(straight_road(0, 190, 210, 400), trips, arrival="exact", max_platoon=3)
    assert plan.summary["fuel_saved_l"] == pytest.approx(0.1 * fuel_l(4 * 190, 80), abs=0.01)
    assert plan.legs.query("truck_id == 'T0'")["platoon_id"].nunique() == 2


def test_a_leader_waits_at_its_depot_too():
    # Neither may wait long enough to follow the last truck alone, yet all three can leave together.
    plan = plan_on(straight_road(0, 300), [(0, 300, 0, None, 0.5), (0, 300, 0.2, None, 0.6), (0, 300, 0.4, None, 0.4)])
    assert plan.trucks["departure"].nunique() == 1
    assert plan.summary["saving_percent"] == pytest.approx(20 / 3, abs=1e-3)


def test_k400_gains_an_eighth_and_stays_drivable():
    plan = k400_plan(arrival="exact")
    assert plan.summary["saving_percent"] >= 1.12 * k400_plan(arrival="exact", method="paper").summary["saving_percent"]
    assert plan.summary["instructions_mean"] < 8
    assert plan.summary["solver_failures"] == 0


def test_the_same_seed_gives_the_same_plan():
    first, again = (k400_plan(rounds=3, seed=5).legs for _ in range(2))
    assert first.equals(again)


def test_no_time_gives_the_papers_plan():
    summary = k400_plan(time_limit=0).summary
    assert summary["stopped_by"] == "time limit"
    assert summary["saving_percent"] == pytest.approx(summary["paper_saving_percent"], abs=1e-5)


def test_ctrl_c_gives_the_best_plan_so_far(monkeypatch):
    rejoin, rounds = search.rejoin, []

    def interrupted(*arguments):
        rounds.append(1)
        if len(rounds) == 2:
            signal.raise_signal(signal.SIGINT)
        return rejoin(*arguments)

    monkeypatch.setattr(search, "rejoin", interrupted)
    summary = k400_plan().summary
    assert (summary["stopped_by"], summary["improvement_rounds"]) == ("interrupt", 1)
    assert summary["saving_percent"] > 1.05 * summary["paper_saving_percent"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_solver_failure_keeps_that_cluster_and_is_counted(monkeypatch):
    solver = clarabel.DefaultSolver

    def fails_on_the_long_road(p, q, a, b, cones, settings):
        if b.max() > 300:
            raise RuntimeError("no luck")
        return solver(p, q, a, b, cones, settings)

    trips = [(0, 900, 0), (0, 900, 0.1), (900, 1100, 0), (900, 1100, 0.1)]
    sound = plan_on(straight_road(0, 900, 1100), trips, arrival="exact", rounds=1)
    monkeypatch.setattr(clarabel, "DefaultSolver", fails_on_the_long_road)
    failed = plan_on(straight_road(0, 900, 1100), trips, arrival="exact", rounds=1)
    assert (sound.summary["solver_failures"], failed.summary["solver_failures"]) == (0, 3)  # also in both tidyings
    assert failed.trucks["saving_l"][2:].sum() == pytest.approx(sound.trucks["saving_l"][2:].sum(), abs=0.01)
    assert 0 < failed.trucks["saving_l"][:2].sum() < sound.trucks["saving_l"][:2].sum()


def test_the_plan_does_not_depend_on_the_number_of_cores(monkeypatch):
    def legs(cores):
        for module in ("_base.threads", "_platooning.improve.rejoining.workers"):
            monkeypatch.setattr(f"geoplatoon.{module}.cores", lambda: cores)
        return k400_plan(rounds=3, max_platoon=3).legs

    assert legs(1).equals(legs(3))


def test_a_pool_that_fills_up_grows_and_gives_the_same_plan(monkeypatch):
    expected, usual = k400_plan(rounds=2).legs, rejoin_module.open_pool

    def cramped(*arguments):
        pool = usual(*arguments)
        return pool.copy(int(pool.tally["used"][0]) + SPARE_PIECES + 30)

    monkeypatch.setattr(rejoin_module, "open_pool", cramped)
    assert k400_plan(rounds=2).legs.equals(expected)
