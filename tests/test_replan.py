"""Re-planning, and driving a plan through a day with delays."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geoplatoon
from geoplatoon._api.plan import data_of
from geoplatoon._plan.late_days import HoldUps, LateDay
from tests.builders import KM_PER_DEGREE, START, fuel_l, hours, plan_on, straight_road, trips_table
from tests.routing.test_rules import random_plan

ROAD = straight_road(*range(0, 481, 40))


def at(hour):
    return START + pd.Timedelta(hours=hour)


def news(*rows):
    return pd.DataFrame(rows)


def seen(truck_id, km, hour):
    return {"Vehicle": truck_id, "Latitude": 0.0, "Longitude": -140 + km / KM_PER_DEGREE, "Timestamp": at(hour)}


@pytest.fixture(scope="module")
def three():
    """Two leave together, and the third half an hour later, too late to catch them."""
    return plan_on(ROAD, [(0, 160, 0), (0, 160, 0), (0, 160, 0.5)], formats="csv,geojson")


def test_no_news_changes_nothing(three):
    later = three.replan(at(1), news({"truck_id": "T0", "departure": at(0)}))
    pd.testing.assert_frame_equal(later.legs, three.legs)
    assert (len(later.changes), len(three.replan(at(1)).changes)) == (0, 0)


def test_a_late_truck_takes_the_next_partner_and_the_one_it_left_drives_alone(three):
    later = three.replan(at(-0.1), news({"truck_id": "T1", "departure": at(0.5)}))
    assert later.trucks["platoon_km"].tolist() == [0, 160, 160]
    assert later.summary["fuel_saved_l"] == pytest.approx(fuel_l(160, 80) / 10, abs=1e-3)
    assert later.changes["truck_id"].tolist() == ["T0", "T1", "T2"]
    assert three.trucks["platoon_km"].tolist() == [160, 160, 0]


def test_a_hold_up_splits_the_platoon_there_and_is_no_saving(three):
    later = three.replan(at(1.4), news(seen("T1", 80, 1.3), seen("T1", 40, 0.5)))
    assert later.legs.query("truck_id == 'T0'")["length_km"].tolist() == pytest.approx([79.8, 80.2], abs=0.01)
    assert later.legs.query("truck_id == 'T1'")["platoon_id"].iloc[0] == "P1"
    assert hours(later.trucks["arrival"])[1] <= 2.3 + 1e-5
    alone = plan_on(ROAD, [(0, 160, 0)]).replan(at(1.4), news(seen("T0", 80, 1.3)))
    assert (alone.summary["fuel_saved_l"], alone.summary["hours_planned"]) == pytest.approx((0, 2.3), abs=1e-3)


def test_a_tighter_deadline_is_met_from_where_the_truck_is():
    later = plan_on(ROAD, [(0, 160, 0)]).replan(at(1), news({"trip": 1, "arrival": at(1 + 80 / 88)}))
    assert later.legs["speed_kmh"].tolist() == pytest.approx([80, 88], abs=0.01)
    assert later.summary["fuel_saved_l"] == pytest.approx(0, abs=1e-3)


def test_a_lone_truck_that_hurries_and_is_then_cancelled_saves_nothing():
    """An hour at 70, then 85 for the new deadline. It is cancelled after two hours, and ends at the junction at 160."""
    plan = plan_on(ROAD, [(0, 320, 0, 9)]).replan(at(1), news({"trip": 1, "arrival": at(1 + 250 / 85)}))
    summary = plan.replan(at(2), news({"trip": 1, "status": "cancelled"})).summary
    assert summary["fuel_solo_l"] == pytest.approx(fuel_l(70, 70) + fuel_l(90, 85), abs=0.01)
    assert (summary["fuel_saved_l"], summary["hours_solo"]) == pytest.approx((0, 1 + 90 / 85), abs=1e-3)


def test_cancelled_trips_end_or_vanish_and_the_others_keep_their_numbers(three, tmp_path):
    later = three.replan(at(-1), news({"truck_id": "T0", "status": "Cancelled"}))
    assert later.trucks["trip"].tolist() == sorted(set(later.legs["trip"])) == [2, 3]
    assert later.changes.set_index("trip")["change"].to_dict() == {1: "cancelled", 2: "changed"}
    last = later.replan(at(0.7), news({"trip": 2, "status": "cancelled"}), trips_table([(0, 160, 3)]))
    assert last.trucks[["trip", "distance_km", "flags"]].to_numpy().tolist() == [
        [2, 80, "cancelled"],
        [3, 160, ""],
        [4, 160, ""],
    ]
    last.save(tmp_path, formats="csv,geojson,gpkg,map")
    assert geoplatoon.verify(tmp_path) == []
    pd.testing.assert_frame_equal(geoplatoon.load(tmp_path).changes, last.changes, check_dtype=False)


def test_a_truck_told_to_go_on_alone_does_so_from_now(three):
    later = three.replan(at(1), news({"truck_id": "T1", "status": "solo"}))
    assert later.trucks["platoon_km"].tolist() == pytest.approx([80, 80, 0], abs=1)


def test_drivers_hours_carry_on():
    """Three hours are driven, so the next trip's break comes within an hour and a half, or not at all after a pause."""
    trips = trips_table([(0, 240, 0), (240, 480, 4)]).assign(truck_id="A")
    plan = plan_on(ROAD, trips, breaks="eu")
    later = plan.replan(at(1), news({"trip": 1, "departure": at(0.95)}))
    assert (plan.trucks["breaks"].tolist(), later.trucks["breaks"].tolist()) == ([0, 0], [0, 1])


@pytest.mark.parametrize(("hour", "flags"), [(3, ""), (4.4, "over_hours")])
def test_a_truck_that_may_have_crawled_is_counted_as_driving(hour, flags):
    """350 km at 80 need no break. But the truck has made a steady 56 km/h.

    After 3 h it is at 168, and the 1.5 h that are left reach the junction at 280. After 4.4 h it is at 246, and cannot
    get there within its 4.5 h.
    """
    plan = plan_on(straight_road(0, 280, 350), [(0, 350, 0)], breaks="eu")
    later = plan.replan(at(hour), news(seen("T0", 56 * hour, hour)))
    assert (plan.trucks["breaks"].item(), later.trucks["flags"].item()) == (0, flags)
    assert later.schedule.query("action == 'break'")["km"].tolist() == [280]


def breaks_km(plan):
    return plan.schedule.query("action == 'break'")["km"].tolist()


@pytest.fixture(scope="module")
def long_trip():
    """It stops at the rest area at km 280 from 3.5 h to 4.25 h."""
    road = straight_road(*range(0, 481, 40))
    road.nodes[280]["highway"] = "rest_area"
    plan = plan_on(road, [(0, 480, 0)], breaks="eu")
    assert breaks_km(plan) == [280]
    return plan


def told(plan, *positions, at_once):
    """After positions of km and hour, in one table or one by one."""
    for some in [positions] if at_once else [[position] for position in positions]:
        plan = plan.replan(at(some[-1][1]), news(*(seen("T0", *position) for position in some)), strict=True)
    assert (plan.summary["fuel_saved_l"], plan.trucks["hours_solo"].item()) == pytest.approx(
        (0, plan.trucks["hours_planned"].item()), abs=1e-3
    )
    return plan


def test_a_break_that_is_put_off_is_planned_further_on(long_trip):
    """At 3.75 h the truck is at km 300, so it has not stopped. Its 4.5 h end just before the junction at 360."""
    later = told(long_trip, (300, 3.75), at_once=True)
    assert (breaks_km(later), later.trucks["flags"].item()) == ([320], "")
    assert hours(later.trucks["arrival"]) == pytest.approx([6.75])


@pytest.mark.parametrize("at_once", [True, False])
def test_a_break_that_was_taken_early_is_not_planned_again(long_trip, at_once):
    later = told(long_trip, (200, 2.5), (200, 2.9), (200, 3.25), at_once=at_once)
    assert breaks_km(later) == [200]
    assert "for 45 min" in later.schedule.query("action == 'break'")["instruction"].item()
    assert hours(later.trucks["arrival"]) == pytest.approx([6.75])


def test_a_night_that_has_begun_is_finished_where_the_truck_stands():
    plan = plan_on(straight_road(*range(0, 1001, 40)), [(0, 1000, 0)], breaks="eu")
    stops = told(plan, (620, 8.5), (620, 18.5), at_once=True).events.query("kind == 'break'")
    assert stops["duration_min"].tolist()[:2] == [45, 660]
    assert hours(stops["end_time"])[1] == pytest.approx(19.5, abs=0.01)


def test_a_break_that_was_cut_short_is_booked_where_it_was(long_trip):
    """On the plan at km 160, and 18 min ahead at km 320. Top speed explains only 13, so the break lasted 27 min."""
    later = told(long_trip, (160, 2), (320, 4.45), at_once=True)
    stop = later.events.query("kind == 'break'").iloc[0]
    assert (later.summary["news_unused"], breaks_km(later)[0], stop["stop"]) == (0, 280, "reported")
    assert "27 min" in later.schedule.query("action == 'break'")["instruction"].iloc[0]


def test_no_break_is_put_where_the_truck_was_seen_driving(long_trip):
    """It loses 36 minutes, and then keeps its speed past its stop and until its 4.5 h are over."""
    later = told(long_trip, (200, 3.1), (279, 4.0875), (316, 4.55), at_once=True)
    assert (breaks_km(later), later.trucks["flags"].item()) == ([320], "over_hours")


def test_an_hour_at_walking_pace_is_no_break(long_trip):
    later = told(long_trip, *((160 + 10 * minute / 60, 2 + minute / 60) for minute in range(61)), at_once=True)
    assert later.events.query("kind == 'break'")["duration_min"].tolist() == [45]
    assert 170 < breaks_km(later)[0] <= 170 + 1.5 * 90


def test_a_truck_that_is_late_and_short_of_its_stop_still_takes_it(long_trip):
    later = told(long_trip, (279.2, 4.3), at_once=True)
    assert hours(later.events.query("kind == 'break'")["time"]) == pytest.approx([4.31], abs=0.01)


def test_a_cancellation_that_lengthens_a_pause_undoes_a_split_break():
    """The 18 minutes between the trips were its first part. They become a whole break, so a whole one is due next."""
    plan = plan_on(
        straight_road(*range(0, 721, 40)), trips_table([(0, 240, 0), (240, 720, 3.3)]).assign(truck_id="A"), breaks="eu"
    )
    later = plan.replan(at(1), news({"trip": 1, "status": "cancelled"}))
    assert [one.events.query("kind == 'break'")["duration_min"].tolist()[0] for one in (plan, later)] == [30, 45]


def test_a_cancellation_changes_nothing_of_another_trucks_past():
    """Cutting one route short gives the others new links, and so new places at which their plans can change."""
    plan = plan_on(straight_road(0, 40.7, 100.3, 480), [(0, 480, 0), (0, 480, 0.9)])
    later = plan.replan(at(1.005), news({"trip": 1, "status": "solo"}, {"trip": 2, "status": "cancelled"}))
    assert hours(later.trucks["departure"]) == pytest.approx([0, 0.9])


def test_one_late_position_is_no_proof_of_a_break(long_trip):
    assert len(breaks_km(told(long_trip, (200, 3.25), at_once=True))) == 1


@pytest.mark.parametrize("at_once", [True, False])
def test_a_truck_that_crawls_past_its_stop_has_had_no_break(long_trip, at_once):
    """At a steady 56 km/h it is at km 302 after 5.4 h at the wheel, and must stop at the next junction."""
    later = told(long_trip, *((56 * hour, hour) for hour in np.arange(1, 13) * 0.45), at_once=at_once)
    assert (breaks_km(later), later.trucks["flags"].item()) == ([320], "over_hours")


def test_bad_news_is_reported_by_line_and_the_rest_is_used(three, tmp_path, cli):
    three.save(tmp_path / "plan")
    rows = [
        "LKW;Abfahrt;Lat;Lon;Zeit",
        "T9;;;;",
        "T0;;5,0;-139,5;06:10",
        "T0;;0,0;-139,5;23:10 02.03.2027",
        "t 2;02.03.2027 06:50;;;",
    ]
    (tmp_path / "news.csv").write_text("\n".join(rows).replace("23:10 02.03.2027", "02.03.2027 23:10"), "utf-16")
    command = "replan", tmp_path / "plan", "--at", "06:20", "--timezone", "UTC", "--updates", tmp_path / "news.csv"
    assert cli(*command, "--strict", "--out", tmp_path / "plan")[0] == 2
    status, text = cli(*command, "--out", tmp_path / "plan")
    for words in (
        "2 was not used: the plan has no truck",
        "3 was not used: the position is 5",
        "4 was not used: its time",
    ):
        assert words in text
    assert (status, "T2 (trip 3), by 06:30" in text) == (0, True)
    assert hours(geoplatoon.load(tmp_path / "plan").trucks["departure"]) == pytest.approx([0, 0, 50 / 60])


def test_only_new_trips_need_the_network(three, tmp_path):
    three.save(tmp_path)
    loaded, order = geoplatoon.load(tmp_path), trips_table([(0, 160, 0.5)]).assign(truck_id="N", note="rush")
    with pytest.raises(geoplatoon.InputError, match="--network"):
        loaded.replan(at(0.2), add=order)
    with pytest.raises(geoplatoon.InputError, match="lacks roads"):
        loaded.replan(at(0.2), add=order, network=straight_road(0, 160))
    later = loaded.replan(at(0.2), add=order, network=ROAD)
    assert later.trucks["note"].tolist() == ["", "", "", "rush"]
    assert later.legs["platoon_id"].tolist() == ["P1", "P1", "P2", "P2"]


def test_with_no_delay_every_policy_gives_the_plans_own_saving(demo_plan):
    days = geoplatoon.simulate(demo_plan, late=0, runs=1)
    assert days["saving_percent"].tolist() == pytest.approx([demo_plan.summary["saving_percent"]] * 3, abs=1e-3)


def test_catching_up_by_hand():
    """Six minutes behind at 90 against 80, a truck is within 36 s of its leader after 64.8 km, and level after 72."""
    plan = plan_on(ROAD, [(0, 160, 0)] * 2)
    data, ready_h = data_of(plan, ""), np.array([0, 0.1])
    hurried = fuel_l(64.8, 90) + fuel_l(7.2, 90, True) + fuel_l(88, 80, True)
    found_l = [LateDay(data.problem, data.timetable, hurries).drive(ready_h).fuel_l for hurries in (True, False)]
    assert found_l == pytest.approx([fuel_l(160, 80) + hurried, 2 * fuel_l(160, 80)], abs=0.02)


def test_a_hold_up_hits_a_whole_platoon_alike():
    data = data_of(plan_on(ROAD, [(0, 160, 0), (0, 160, 0), (80, 160, 5)]), "")
    hold_up = HoldUps(data.problem.courses.link[1:2], np.array([0.9]), np.array([1.1]), np.array([0.5]))
    outcome = LateDay(data.problem, data.timetable, False, None, hold_up).drive(np.zeros(3))
    assert outcome.arrival_h == pytest.approx([2.5, 2.5, 6])
    assert outcome.fuel_l == pytest.approx(fuel_l(160 * 1.9 + 80, 80))


def test_the_simulation_is_seeded_and_takes_observed_delays(three, tmp_path, cli):
    three.save(tmp_path / "plan")
    (tmp_path / "delays.csv").write_text("delay\n-3\n0\n")
    status, text = cli(
        "simulate", tmp_path / "plan", "--delays", tmp_path / "delays.csv", "--runs", 2, "--out", tmp_path
    )
    assert (status, "Assumed, not measured" in text) == (0, True)
    assert pd.read_csv(tmp_path / "merges.csv")["chance_as_printed"].tolist() == [1, 1]
    assert pd.read_csv(tmp_path / "simulation.csv")["policy"].tolist() == ["as_printed", "catching_up", "replanned"] * 2
    one, other = (geoplatoon.simulate(three, runs=4, hold_ups=100) for _ in range(2))
    assert one.equals(other)
    assert one["saving_percent"].nunique() > 3


def test_slack_stays_within_given_windows_and_goes_only_to_trucks_that_platoon():
    trips = [(0, 480, 0, 6), (0, 480, 0, 6), (0, 480, 9, 15, 9), (0, 480, 9, 15, 9), (0, 480, 20, 26)]
    leaves_h = hours(plan_on(ROAD, trips, late=10).trucks["departure"])
    assert 0.05 < leaves_h[0] == leaves_h[1] < 0.2
    assert leaves_h[2:] == pytest.approx([9, 9, 20])


@pytest.mark.parametrize(("km", "money"), [(160, 0), (480, 1.5 * fuel_l(480, 80) / 10 - 10)])
def test_slack_that_costs_more_than_the_platoon_saves_is_not_taken(km, money):
    """Ten minutes for each of two trucks cost 10 EUR. Following saves 7.82 EUR on 160 km, and 23.47 on 480."""
    plan = plan_on(ROAD, [(0, km, 0)] * 2, speeds=(80, 80, 80), hour_cost=30, late=10)
    assert plan.summary["money_saved"] == pytest.approx(money, abs=0.01)
    assert hours(plan.trucks["departure"]) == pytest.approx([1 / 6 if money else 0] * 2)


def where_at(plan, moment):
    """By trip: the km driven and the fuel burnt until then, and the platoon then."""
    legs = plan.legs
    share = ((moment - legs["start_time"]) / (legs["end_time"] - legs["start_time"])).clip(0, 1)
    done = legs[["length_km", "fuel_l"]].mul(share, axis=0).groupby(legs["trip"]).sum()
    return done.assign(platoon=legs[(share > 0) & (share < 1)].set_index("trip")["platoon_id"]).fillna("")


def random_news(rng, plan, now):
    """Rows of news, and whether any of them may contradict the past."""
    trucks, legs, rows, contradicts = plan.trucks, plan.legs, [], False
    for trip in trucks.sample(min(len(trucks), int(rng.integers(1, 4))), random_state=rng).itertuples():
        kind, minutes = (
            rng.choice(["departure", "arrival", "position", "cancelled", "solo"]),
            rng.choice([3, 20, 90, 400]),
        )
        shift = pd.Timedelta(minutes=minutes * rng.choice([1, 1, 1, -0.2]))
        row = {"trip": trip.trip}
        if kind == "departure":
            row["departure"] = trip.departure + shift
            contradicts |= min(trip.departure, row["departure"]) <= now
        elif kind == "arrival":
            row["arrival"] = trip.arrival + shift * rng.choice([1, -0.3])
        elif kind == "position":
            leg = legs[legs["trip"] == trip.trip].sample(random_state=rng).iloc[0]
            point = leg.geometry.interpolate(share := rng.random(), normalized=True)
            row |= {
                "lon": point.x,
                "lat": point.y,
                "time": min(leg.start_time + share * (leg.end_time - leg.start_time) + shift, now),
            }
            contradicts = True
        elif kind == "solo" or len(trucks) > 3:
            row["status"] = kind
        rows.append(row | {"status": row.get("status", "")})
    return pd.DataFrame(rows), contradicts


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_any_chain_of_news_gives_sound_plans_and_leaves_the_past(seed):
    """`replan` raises unless its plan passes the verifier."""
    plan, rng, now = random_plan(seed), np.random.default_rng(seed), START
    for _ in range(4):
        now += pd.Timedelta(minutes=float(rng.choice([7, 31, 83, 200])))
        updates, contradicts = random_news(rng, plan, now)
        like = plan.trucks.sample(1, random_state=rng)
        add = like[["origin", "destination"]].assign(
            truck_id=rng.choice(["new", like["truck_id"].item()]), departure=now + pd.Timedelta(minutes=9)
        )
        later = plan.replan(now, updates, add if rng.random() < 0.3 else None, min_gain=rng.choice([0, 0.5]))
        assert not any("fails its own check" in note for note in later.summary["notes"])
        for moment in () if contradicts else (now - pd.Timedelta(seconds=1), START + (now - START) * 0.618):
            old, new = where_at(plan, moment).query("length_km > 0"), where_at(later, moment).query("length_km > 0")
            pd.testing.assert_frame_equal(old, new, atol=2e-3, rtol=0)
        plan = later


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_with_no_platoon_nothing_is_saved_whatever_the_news(seed):
    plan, rng, now = random_plan(seed, max_platoon=1), np.random.default_rng(seed), START
    for _ in range(4):
        now += pd.Timedelta(minutes=float(rng.choice([7, 31, 83, 200])))
        plan = plan.replan(now, random_news(rng, plan, now)[0])
        assert plan.trucks["saving_l"].abs().max() < 1e-3
        assert (plan.trucks["hours_planned"] - plan.trucks["hours_solo"]).abs().max() < 1e-4


def test_a_truck_that_slowed_down_for_a_partner_who_never_came_saves_nothing():
    """It drives at 70 to be caught up. Both trips are cancelled, so it ends after 40 km that were cheaper."""
    plan = plan_on(ROAD, [(0, 480, 0), (0, 480, 0.2)])
    assert plan.legs["speed_kmh"].iloc[0] < 75
    later = plan.replan(at(0.1), news({"trip": 1, "status": "cancelled"}, {"trip": 2, "status": "cancelled"}))
    assert (later.summary["distance_km"], later.summary["fuel_saved_l"]) == (40, 0)


def test_a_late_truck_undoes_no_trip_that_another_truck_and_driver_have_driven():
    """Ann drives T1, and in the evening T0. That T0 left late in the morning does not undo her hold-up."""
    trips = trips_table([(0, 160, 0), (240, 280, 0.5), (160, 200, 10)])
    trips = trips.assign(truck_id=["T0", "T1", "T0"], driver=["Bob", "Ann", "Ann"])
    plan = plan_on(ROAD, trips, breaks="eu").replan(at(1.25), news(seen("T1", 260, 1.25)))
    later = plan.replan(at(2), news({"trip": 1, "departure": at(0.25)}))
    assert hours(later.trucks["arrival"])[:2] == pytest.approx([2.25, 1.5], abs=0.04)
