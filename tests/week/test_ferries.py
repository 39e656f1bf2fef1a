"""Two roads of 160 km, with 100 km of water between them. Trucks drive at 80 km/h."""

import pandas as pd
import pytest

import geoplatoon
from tests.builders import KM_PER_DEGREE, fuel_l, hours, plan_on, straight_road

HEADER = "from,from_lat,from_lon,to,to_lat,to_lon,crossing_min,boarding_min,cabin\n"
WEST, EAST = (f"0,{-140 + km / KM_PER_DEGREE}" for km in (160, 260))


def across(folder, trips, crossing_min=120, cabin="no", **settings):
    road = straight_road(0, 80, 160, *range(260, 1000, 80))
    road.remove_edge(160, 260)
    (folder / "ferries.csv").write_text(f"{HEADER}West,{WEST},East,{EAST},{crossing_min},30,{cabin}\n")
    return plan_on(road, trips, ferries=folder / "ferries.csv", **settings)


def test_aboard_a_truck_burns_nothing_and_is_in_no_platoon(tmp_path):
    trucks = across(tmp_path, [(0, 420, 0)] * 2).trucks
    assert trucks["fuel_solo_l"].tolist() == pytest.approx([fuel_l(320, 80)] * 2, abs=0.02)
    assert trucks["platoon_km"].tolist() == pytest.approx([320] * 2, abs=0.1)
    assert hours(trucks["arrival"]).max() <= 2 + 0.5 + 2 + 2 + 0.01


@pytest.mark.parametrize(
    ("cabin", "expected_h"),
    [
        ("yes", 2 + 0.5 + 11 + 8 + 0.75),  # two more hours ashore complete the rest, and 8 h of driving need a break
        ("no", 2 + 0.5 + 9 + 11 + 8 + 0.75),
    ],
)
def test_only_a_cabin_makes_a_crossing_part_of_the_daily_rest(cabin, expected_h, tmp_path):
    plan = across(tmp_path, [(0, 900, 0)], 9 * 60, cabin, breaks="eu", speeds=(79, 80, 80))
    assert hours(plan.trucks["arrival"]) == pytest.approx([expected_h], abs=0.01)


@pytest.mark.parametrize(
    ("origin", "destination", "crossing"),
    [
        ("Tartu", "Tampere", "Tallinn–Helsinki"),
        ("Sevilla", "Rabat", "Algeciras–Tanger Med"),
        ("Napoli", "Messina", "Villa San Giovanni–Messina"),  # no access leg crosses the strait
        ("Helsingør", "Helsingborg", "Helsingør–Helsingborg"),
        ("Rostock", "København", "Rostock–Gedser"),  # the overview's roads there are a fragment
        ("Hamburg", "Malmö", None),  # the bridges are not clearly worse
        ("Genova", "Napoli", None),
    ],
)
def test_a_trip_takes_a_crossing_only_where_it_must_or_that_is_clearly_better(origin, destination, crossing):
    trip = {"truck_id": "A", "origin": origin, "destination": destination, "departure": "2027-03-16 06:00"}
    schedule = geoplatoon.plan(pd.DataFrame([trip]), ferries="main").schedule
    assert schedule.query("action == 'ferry'")["road"].tolist() == ([crossing] if crossing else [])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (f"West,{WEST},East,{EAST},2 h,30,no", "line 2: crossing_min is '2 h'"),
        (f"West,{WEST},East,{EAST},2,30,no", "line 2: no ferry gets from one of these terminals to the other"),
        (f"West,{WEST},,{EAST},120,30,no", "line 2: to is empty"),
    ],
)
def test_a_faulty_table_is_refused(row, message, tmp_path):
    (tmp_path / "ferries.csv").write_text(f"{HEADER}{row}\n")
    with pytest.raises(geoplatoon.InputError, match=message):
        plan_on(straight_road(0, 80), [(0, 80, 0)], ferries=tmp_path / "ferries.csv")


def test_a_truck_that_is_still_at_the_port_sails_later(tmp_path):
    """It was to sail at 2.5 h, and is seen there an hour later."""
    position = {"truck_id": "T0", "lat": 0, "lon": -140 + 160 / KM_PER_DEGREE, "time": "2027-03-02T09:30Z"}
    later = across(tmp_path, [(0, 420, 0)]).replan(position["time"], pd.DataFrame([position]))
    assert hours(later.legs.query("role == 'ferry'")["start_time"]) == pytest.approx([3.5], abs=0.01)


@pytest.mark.parametrize("km", [158, 160, 200])
def test_a_driver_whose_day_ends_aboard_a_late_ferry_rests_on_landing(km, tmp_path):
    """It was to land at 11.5 h. Seen at the port or at sea after 10 h, it lands beyond the window of 14 h."""
    position = {"truck_id": "T0", "lat": 0, "lon": -140 + km / KM_PER_DEGREE, "time": "2027-03-02T16:00Z"}
    plan = across(tmp_path, [(0, 340, 0)], 9 * 60, breaks="us", speeds=(79, 80, 80))
    later = plan.replan(position["time"], pd.DataFrame([position]))
    lands_h = 10 + 9 * min((260 - km) / 100, 1)
    assert (later.summary["news_used"], later.trucks["flags"].str.contains("over_hours").item()) == (1, True)
    assert hours(later.trucks["arrival"]) == pytest.approx([lands_h + 10 + 1], abs=0.02)


def test_a_tachograph_that_is_read_at_the_port_makes_no_truck_board_twice(tmp_path):
    """Its depot is where the ferry lands. It reaches the port after 2 h, and boards for half an hour."""
    plan = across(tmp_path, [(0, 260, 0)], breaks="us")
    later = plan.replan("2027-03-02T08:15Z", pd.DataFrame([{"truck_id": "T0", "driven_h": 3}]))
    assert later.summary["news_used"] == 1
    assert hours(later.legs.query("role == 'ferry'")["start_time"]) == pytest.approx([2.5], abs=0.01)
