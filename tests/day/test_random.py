"""Random weeks with news of every kind."""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.test_replan import random_news
from tests.week.test_random import random_week


def further_news(rng, plan, now):
    rows, depots = [], plan.depots
    for trip in rng.choice(plan.trucks["trip"], 3):
        place, stint_h = depots.sample(random_state=rng).iloc[0], rng.choice([0, 1, 4, 4.4])
        kinds = [
            {"delay_min": rng.choice([-5, 4, 40, 300])},
            {"status": "breakdown", "delay_min": rng.choice([np.nan, 10, 50, 700])},
            {"destination": place["depot_id"]},
            {"driven_h": stint_h, "driven_today_h": stint_h + rng.choice([0, 4.5, np.nan])},
            {"lat": place["lat"], "lon": place["lon"], "time": now},
        ]
        rows.append({"trip": trip} | kinds[rng.integers(len(kinds))])
    return pd.DataFrame(rows)


def after_news_of_every_kind(plan, now, rng):
    for _ in range(3):
        now += pd.Timedelta(minutes=float(rng.choice([7, 83, 200, 600])))
        updates = pd.concat([random_news(rng, plan, now)[0], further_news(rng, plan, now)])
        with tempfile.TemporaryDirectory() as folder:
            avoid = Path(folder, "closed.geojson") if rng.random() < 0.25 else None
            if avoid:
                point = plan.routes.geometry.sample(random_state=rng).iloc[0].interpolate(rng.random(), normalized=True)
                gpd.GeoDataFrame(geometry=[point.buffer(0.01)], crs=4326).to_file(avoid)
            yield (plan := plan.replan(now, updates, avoid=avoid, min_gain=0))


@settings(max_examples=10)
@given(st.integers(0, 10**6))
@example(820007)  # a truck is seen well ahead, on a trip that begins with a ferry
@example(840124)  # the break that a trip keeps lies elsewhere in its unloading than when it is driven alone
def test_no_news_makes_a_plan_that_fails_its_own_check(seed):
    for plan in after_news_of_every_kind(*random_week(seed), np.random.default_rng(seed)):
        assert [note for note in plan.summary["notes"] if "fails its own check" in note] == []
