"""Random fleets with tours, slots, bans and ferries. A plan that fails the verifier raises."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

import geoplatoon
from tests.builders import KM_PER_DEGREE, START, depots_of, random_world
from tests.routing.test_rules import RULES, with_tours
from tests.test_replan import random_news


def moved_to_europe(graph):
    """From Champagne eastwards, through France, Germany and Austria."""
    west = min(x for _, x in graph.nodes(data="x"))
    for _, node in graph.nodes(data=True):
        node["x"], node["y"] = 5.2 + (node["x"] - west) * 1.5, 48.1 + node["y"]


def with_slots(rng, trips):
    count = len(trips)
    if rng.random() < 0.6:
        opens = trips["departure"] + pd.to_timedelta(rng.choice([1, 3, 6, 12, 30], count), "h")
        trips["earliest_arrival"] = opens.where(rng.random(count) < 0.6)
        trips["arrival"] = trips["arrival"].mask(trips["arrival"] < opens, opens + pd.Timedelta(hours=1))
    for name, values in {
        "loading_min": ["", "15", "45", "120"],
        "service_min": ["", "20", "90", "200", "400"],
        "ban_exempt": ["", "", "", "yes"],
    }.items():
        if rng.random() < 0.5:
            trips[name] = rng.choice(values, count)
    return trips


def random_bans(rng, path):
    rows = [
        (country, "daily", f"{start:02}:00", f"{(start + rng.choice([1, 3, 7, 12])) % 24:02}:30")
        for country, start in zip(("FR", "DE", "AT"), rng.choice([5, 8, 9, 11, 14, 22], 3), strict=True)
    ]
    pd.DataFrame(rows, columns=["country", "days", "from", "to"]).to_csv(path, index=False)
    return path


def random_ferries(rng, graph, path):
    """Both long roads are cut at one or two places, where a ferry takes over."""
    rows = []
    for west in set((2 * rng.integers(len(graph) // 2 - 1, size=2)).tolist()):
        a, b = graph.nodes[west], graph.nodes[west + 2]
        if (km := (b["x"] - a["x"]) * KM_PER_DEGREE / 1.5) < 10:
            continue
        graph.remove_edges_from([ends for n in (west, west + 1) for ends in ((n, n + 2), (n + 2, n))])
        minutes, cabin = km / 2 + rng.choice([5, 100, 500, 700]), rng.choice(["yes", "no"])
        rows.append((f"W{west}", a["y"], a["x"], f"E{west}", b["y"], b["x"], minutes, rng.choice([10, 60]), cabin))
    columns = ["from", "from_lat", "from_lon", "to", "to_lat", "to_lon", "crossing_min", "boarding_min", "cabin"]
    pd.DataFrame(rows, columns=columns).to_csv(path, index=False)
    return path if rows else "none"


def random_week(seed, **fixed):
    """Also gives the time at which it begins."""
    rng = np.random.default_rng(seed)
    graph, trips = random_world(rng, int(rng.integers(1, 25)), limits=True, windows=True)
    moved_to_europe(graph)
    options = {name: values[rng.integers(len(values))] for name, values in RULES.items()}
    options |= {"breaks": rng.choice(["none", "eu", "eu", "eu", "us"]), "empty_runs": bool(rng.random() < 0.3)}
    options |= {"stops_to_meet": options["method"] != "paper" and bool(rng.random() < 0.3)}
    trips["truck_id"] = [f"T{n}" for n in rng.integers(3 * len(trips), size=len(trips))]
    trips["carrier"] = rng.choice(list("ABC"), len(trips))
    later = pd.Timedelta(hours=int(rng.choice([0, 12, 4 * 24 + 8, 4 * 24 + 13, 25 * 24 + 10])))  # Saturdays, and Easter
    for name in ("departure", "arrival", "latest_departure"):
        trips[name] = pd.to_datetime(trips[name], utc=True) + later
    trips = with_slots(rng, with_tours(rng, trips))
    depots = depots_of(graph)
    depots["lat"] += rng.choice([0, 0, -0.02, -0.3], len(depots))
    with tempfile.TemporaryDirectory() as folder:
        options["bans"] = random_bans(rng, Path(folder, "bans.csv")) if rng.random() < 0.5 else "auto"
        options["ferries"] = random_ferries(rng, graph, Path(folder, "ferries.csv")) if rng.random() < 0.4 else "none"
        return geoplatoon.plan(trips, depots, graph, rounds=3, **options | fixed), START + later


def after_random_news(plan, now, rng):
    for _ in range(3):
        now += pd.Timedelta(minutes=float(rng.choice([7, 83, 200, 600])))
        plan = plan.replan(now, random_news(rng, plan, now)[0], min_gain=0)
        assert [note for note in plan.summary["notes"] if "fails its own check" in note] == []
        yield plan


@settings(max_examples=30)
@given(st.integers(0, 10**6))
@example(830050)  # a truck that hurried to a rest before its unloading began the next day too soon for its next trip
def test_any_week_gives_a_sound_plan(seed):
    summary = random_week(seed)[0].summary
    assert summary["money_saved"] >= -0.01
    assert summary["saving_percent"] <= summary["ceiling_percent"] + 1e-4


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_any_week_stays_sound_after_news_and_saves_nothing_where_there_is_no_platoon(seed):
    for plan in after_random_news(*random_week(seed), np.random.default_rng(seed)):
        assert plan.trucks.query("platoon_km == 0")["saving_l"].sum() < 0.01 or plan.summary["settings"]["hour_cost"]
