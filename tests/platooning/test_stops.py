"""Stops that the search chooses."""

import pandas as pd
import pytest

import geoplatoon
from geoplatoon._api.checking import _require_sound
from tests.builders import START, fuel_l, hours, plan_on, straight_road, trips_table

STEADY = {"speeds": (80, 80, 80)}


def stops(plan, truck):
    rows = plan.events.query("kind == 'break' and truck_id == @truck")
    return list(zip(((rows.geometry.x + 140) * 111.195).round(), rows["duration_min"], strict=True))


def test_an_early_break_lets_a_truck_leave_with_one_that_is_45_minutes_behind():
    # T1 needs no break. T0 would take its own at km 340, but at km 80 it can take it just as well.
    world = straight_road(0, 80, 160, 240, 340, 420), [(0, 420, 0), (0, 340, 0.75)]
    plan = plan_on(*world, breaks="eu", **STEADY)
    assert stops(plan, "T0") == [(80, 45)]
    assert plan.summary["fuel_saved_l"] == pytest.approx(0.1 * fuel_l(260, 80), abs=1e-3)
    assert plan.summary["hours_planned"] == plan.summary["hours_solo"]
    assert plan_on(*world, breaks="eu", method="paper", **STEADY).summary["fuel_saved_l"] == 0


def test_no_break_is_moved_so_early_that_the_next_stint_is_too_long():
    # From km 80 on, 420 km would be left: 5.25 hours. From km 160 on it is 4.25.
    plan = plan_on(straight_road(0, 80, 160, 240, 340, 500), [(0, 500, 0), (0, 340, 0.75)], breaks="eu", **STEADY)
    assert stops(plan, "T0") == [(160, 45)]
    assert plan.summary["fuel_saved_l"] == pytest.approx(0.1 * fuel_l(180, 80), abs=1e-3)


def test_a_split_break_lets_a_truck_leave_with_one_that_is_15_minutes_behind():
    world = straight_road(0, 40, 160, 240, 340, 500), [(0, 500, 0), (0, 340, 0.25)]
    plan = plan_on(*world, breaks="eu", **STEADY)
    assert stops(plan, "T0") == [(40, 15), (340, 30)]
    assert plan.summary["fuel_saved_l"] == pytest.approx(0.1 * fuel_l(300, 80), abs=1e-3)


def test_a_truck_stays_longer_if_its_speed_makes_up_for_that():
    # T0 cannot slow down, so it meets T1 only by staying ten minutes longer.
    world = straight_road(0, 80, 340, 420), [(0, 420, 0), (80, 340, 1 + 55 / 60)]
    plan = plan_on(*world, breaks="eu", speeds=(80, 80, 90))
    assert stops(plan, "T0") == [(80, 55)]
    assert plan.trucks["platoon_km"].tolist() == pytest.approx([260, 260], abs=0.01)
    assert hours(plan.trucks["arrival"])[0] <= 420 / 80 + 0.75 + 1e-4


def test_a_truck_at_the_limit_of_its_stints_may_still_slow_down_for_a_part_of_one():
    # 718 km at 80 km/h leave no minute in either stint. T1 holds 75 km/h, and T0 makes up for that later.
    trips = trips_table([(0, 718, 0), (0, 100, 0)]).assign(top_speed_kmh=[None, 75])
    plan = plan_on(straight_road(0, 100, 359, 718), trips, breaks="eu")
    assert plan.trucks["platoon_km"].tolist() == pytest.approx([100, 100], abs=0.01)
    assert stops(plan, "T0") == [(359, 45)]
    news = pd.DataFrame({"truck_id": ["T0", "T1"], "departure": START + pd.Timedelta(minutes=10)})
    later = plan.replan(START - pd.Timedelta(minutes=5), news)
    assert later.trucks["platoon_km"].tolist() == pytest.approx([100, 100], abs=0.01)


def hub():
    # T0 leaves with T1, which cannot wait. T2 passes km 200 twenty minutes after them.
    road = straight_road(0, 150, 200, 300, 400)
    road.nodes[200]["highway"] = "rest_area"
    return road, [(0, 400, 0), (0, 150, 0, None, 0), (150, 400, 150 / 80 + 1 / 3, None, 150 / 80 + 1 / 3)]


def test_the_allowed_wait_is_spent_at_a_rest_area_only_if_asked():
    assert plan_on(*hub(), max_wait=25, **STEADY).summary["fuel_saved_l"] == pytest.approx(
        0.1 * fuel_l(250, 80), abs=1e-3
    )
    plan = plan_on(*hub(), max_wait=25, stops_to_meet=True, **STEADY)
    assert plan.summary["fuel_saved_l"] == pytest.approx(0.1 * fuel_l(150 + 200, 80), abs=1e-3)
    assert stops(plan, "T0") == [(200, 20)]
    assert plan.schedule["instruction"].str.contains("top at the rest area for 20 min").sum() == 1
    assert (plan.trucks["hours_planned"] - plan.trucks["hours_solo"]).tolist() == pytest.approx([1 / 3, 0, 0], abs=1e-4)
    assert (plan.trucks["arrival"] <= plan.trucks["deadline"] + pd.Timedelta("0.1s")).all()


def test_no_wait_on_the_way_is_longer_than_allowed_or_makes_a_truck_late():
    road, trips = hub()
    assert stops(plan_on(road, trips, max_wait=15, stops_to_meet=True, **STEADY), "T0") == []
    assert stops(plan_on(road, [(0, 400, 0, 5.25), *trips[1:]], max_wait=25, stops_to_meet=True, **STEADY), "T0") == []


def test_a_wait_outlasts_saving_loading_and_news_from_the_rest_area(tmp_path):
    plan_on(*hub(), max_wait=25, stops_to_meet=True, **STEADY).save(tmp_path)
    assert geoplatoon.verify(tmp_path) == []
    at = START + pd.Timedelta(hours=2.6)
    news = pd.DataFrame({"truck_id": ["T0"], "lat": 0.0, "lon": -140 + 200 / 111.195, "time": at})
    later = geoplatoon.load(tmp_path).replan(at, news)
    assert (len(later.changes), stops(later, "T0")) == (0, [(200, 20)])
    assert not [note for note in later.summary["notes"] if "was not used" in note]


def test_verify_catches_a_wait_that_was_not_allowed():
    plan = plan_on(*hub(), max_wait=25, stops_to_meet=True, **STEADY)
    catalogue = plan._catalogue
    catalogue.trucks["latest_departure"] -= pd.Timedelta(minutes=10) * (catalogue.trucks["trip"] == 1).astype(int)
    with pytest.raises(geoplatoon.VerificationError, match=r"waits 20\.0 min on the way, but may wait 15\.0"):
        _require_sound(catalogue, plan.summary)


def test_the_option_says_when_it_can_do_nothing():
    assert any(
        "--stops-to-meet changed nothing" in note for note in plan_on(*hub(), stops_to_meet=True).summary["notes"]
    )
    with pytest.raises(geoplatoon.InputError, match="--method best"):
        plan_on(*hub(), stops_to_meet=True, method="paper")


def test_no_wait_at_a_depot_turns_the_first_part_of_a_break_into_a_whole_one():
    # A's 20 minutes between its trips are a first part. Were it to wait for B, its 30 minutes later on would be no
    # break.
    trips = trips_table([(0, 80, 0), (80, 640, 1 + 20 / 60), (80, 340, 1.8, None, 1.8)]).assign(
        truck_id=["A", "A", "B"]
    )
    plan = plan_on(straight_road(*range(0, 641, 10)), trips, breaks="eu", max_wait=30, **STEADY)
    assert [minutes for _, minutes in stops(plan, "A")] == [30]
    assert hours(plan.trucks["departure"])[1] < 1.75
