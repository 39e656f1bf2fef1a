import pandas as pd
import pytest

import geoplatoon
from tests.builders import KM_PER_DEGREE, depots_of, plan_on, road_graph, straight_road, trips_table


def plan_between(graph, *ends_km, **settings):
    """Trips between points given as (east km, north km), in pairs."""
    texts = [f"{north / KM_PER_DEGREE:.7f}, {east / KM_PER_DEGREE - 140:.7f}" for east, north in ends_km]
    trips = trips_table([(0, 0, 0)] * (len(texts) // 2)).assign(origin=texts[::2], destination=texts[1::2])
    return geoplatoon.plan(trips, network=graph, **settings)


def test_access_legs_by_hand():
    legs = plan_between(straight_road(0, 200), (0, 10), (200, 0)).legs
    assert legs["role"].tolist() == ["access", "solo"]
    assert legs["length_km"].tolist() == pytest.approx([13, 200], abs=0.01)
    assert legs["speed_kmh"].tolist() == [50, 80]


def test_the_junction_is_chosen_by_the_whole_trip_not_by_nearness():
    # The nearest junction is on the carriageway that leads the wrong way.
    places = {"wrong": (0, 1), "turn": (-80, 0), "right": (0, -2), "goal": (200, 0)}
    graph = road_graph(places, [("wrong", "turn"), ("turn", "right"), ("right", "goal")])
    assert plan_between(graph, (0, 0), (200, 0)).summary["distance_km"] == pytest.approx(202.6, abs=0.1)


def test_a_nearby_fragment_does_not_hide_the_real_highway():
    graph = road_graph({0: (0, 1), 1: (3, 1), 2: (0, -45), 3: (400, -45)}, [(0, 1), (2, 3)])
    assert plan_between(graph, (0, 0), (400, -45)).summary["distance_km"] == pytest.approx(400 + 1.3 * 45, abs=0.1)


def test_far_depots_and_long_detours_are_flagged():
    assert plan_between(straight_road(0, 200), (0, 40), (200, 0)).trucks["flags"].item() == "far_from_highway"
    bend = road_graph({0: (0, 0), 1: (50, 200), 2: (100, 0)}, [(0, 1), (1, 2)])
    assert plan_on(bend, [(0, 2, 0)]).trucks["flags"].item() == "detour"


def test_a_trip_across_town_uses_no_highway(tmp_path):
    plan = plan_between(straight_road(0, 200), (0, 10), (4, 13))
    assert (plan.trucks["flags"].item(), plan.legs["role"].item()) == ("no_highway", "access")
    assert plan.summary["distance_km"] == pytest.approx(6.5, abs=0.01)
    plan.save(tmp_path)
    assert geoplatoon.verify(tmp_path) == []


def test_rows_that_cannot_be_planned_are_listed_and_the_rest_is_planned():
    graph = straight_road(0, 200)
    depots = pd.concat([depots_of(graph), pd.DataFrame([{"depot_id": "Nfar", "lat": 5.0, "lon": -140.0}])])
    trips = trips_table([(0, 200, 0), (200, 0, 0), (0, 0, 0), (0, 77, 0), ("far", 200, 0)])
    plan = geoplatoon.plan(trips, depots, graph)
    assert plan.summary["trucks"] == 1
    assert plan.skipped["line"].tolist() == [3, 4, 5, 6]
    for reason, cause in zip(
        plan.skipped["reason"], ["no route", "same place", "no known depot", "556 km away"], strict=True
    ):
        assert cause in reason
    with pytest.raises(geoplatoon.InputError, match=r"(?s)--strict.*line 3.*line 4.*line 5.*line 6"):
        geoplatoon.plan(trips, depots, graph, strict=True)


def test_no_truck_drives_over_the_sea():
    trips = trips_table([(0, 0, 0)] * 2).assign(origin=["39.57, 2.65", "39.47, -0.38"], destination="40.42, -3.70")
    plan = geoplatoon.plan(trips)
    assert plan.skipped["truck_id"].tolist() == ["T0"]
    assert "no route" in plan.skipped["reason"].item()


def test_the_overview_crosses_the_danish_bridges():
    trips = trips_table([(0, 0, 0)]).assign(origin="55.60, 13.00", destination="55.40, 10.39")  # Malmö to Odense
    assert geoplatoon.plan(trips).summary["distance_km"] < 300  # 200 km by road; round the Baltic, 4,900
