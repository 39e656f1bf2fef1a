"""The headline figures."""

from typing import Any

import numpy as np
import pandas as pd

from geoplatoon._base.costs import fuel_l
from geoplatoon._base.version import __version__
from geoplatoon._plan.changes import calls
from geoplatoon._plan.data import PlanData
from geoplatoon._plan.late_days import expected_on_a_late_day
from geoplatoon._plan.legs import ACCESS, FERRY
from geoplatoon._plan.remarks import CO2_KG_PER_L, assumptions, notes_on, usual_rules
from geoplatoon._plan.stored import FORMAT_VERSION
from geoplatoon._plan.tables import by_trip, follower_km_of, hours_planned, money_saved
from geoplatoon._plan.texts import utc
from geoplatoon._platooning.seam import SearchStatistics
from geoplatoon._problem.hours import RULES


def summarise(
    data: PlanData, trucks: pd.DataFrame, search: SearchStatistics, ceiling_l: float | None, expected: dict[str, float]
) -> dict[str, Any]:
    legs, settings = data.legs, data.problem.settings
    solo_l, planned_l = float(legs["solo_fuel_l"].sum()), float(legs["fuel_l"].sum())
    saved_l, together = solo_l - planned_l, legs[legs["size"] > 1]
    solo_h, planned_h = float(data.problem.solo_h.sum()), float(hours_planned(data).sum())
    unsheltered_l = fuel_l(settings.rates, together["length_km"], together["length_km"] * together["speed_kmh"])
    slipstream_l = float((unsheltered_l - together["fuel_l"]).sum())
    follower_km = float(follower_km_of(legs).sum())

    def percent(litres: float) -> float:
        return round(100 * litres / solo_l, 6) + 0.0

    summary = {
        "format_version": FORMAT_VERSION,
        "geoplatoon_version": __version__,
        "trucks": len(trucks),
        "vehicles": int(trucks["truck_id"].nunique()),
        "skipped": len(data.problem.trips.skipped),
        "platoons": int(together["platoon"].nunique()),
        "trucks_in_platoons": int(together["trip"].nunique()),
        "largest_platoon": int(legs["size"].max()),
        "distance_km": round(float(legs["length_km"].sum()), 3),
        "platoon_km": round(float(together["length_km"].sum()), 3),
        "fuel_solo_l": round(solo_l, 4),
        "fuel_planned_l": round(planned_l, 4),
        "fuel_saved_l": round(saved_l, 4) + 0.0,
        "co2_saved_kg": round(saved_l * CO2_KG_PER_L, 2) + 0.0,
        "money_saved": float(money_saved(settings, saved_l, planned_h - solo_h, follower_km)),
        "fuel_saved_slipstream_l": round(slipstream_l, 4) + 0.0,
        "fuel_saved_speed_l": round(saved_l - slipstream_l, 4) + 0.0,
        "hours_solo": round(solo_h, 4),
        "hours_planned": round(planned_h, 4),
        "saving_percent": percent(saved_l),
        "follower_km": round(follower_km, 3),
        "follower_value": round(settings.follower_km_value * follower_km, 2),
        **expected,
        "ceiling_percent": None if ceiling_l is None else percent(ceiling_l),
        "paper_saving_percent": percent(search.paper_l),
        "spontaneous_saving_percent": percent(search.spontaneous_l),
        "coordination_edges": search.edges,
        "candidate_cap": search.candidate_cap or None,
        "leaders": search.leaders,
        "iterations": search.iterations,
        "problem_1_bound_percent": None if search.bound_l is None else percent(search.bound_l),
        "problem_1_gap_percent": None if search.bound_l is None else _gap_percent(search.paper_l, search.bound_l),
        "improvement_rounds": search.rounds,
        "solver_failures": search.solver_failures,
        "stopped_by": search.stopped_by,
        "instructions_mean": round(float(trucks["instructions"].mean()), 1),
        "instructions_max": int(trucks["instructions"].max()),
        "trips_needing_a_break": _needing_a_break(data),
        "flags": {name: int(raised.sum()) for name, raised in data.problem.flags.items()},
        "speeds_used": _speeds_used(data),
        "network": data.problem.network.source,
        "settings": settings.recorded(),
        "replanned_at": None if (at_s := data.problem.past.at_s) is None else utc(np.array([at_s]))[0].isoformat(),
        "revision": data.problem.past.revision,
        "news_used": 0,
        "news_unused": 0,
        "news_digest": None,
        "calls": calls(data),
        "timings_s": {},
    }
    return summary | {"assumptions": assumptions(data, summary), "notes": notes_on(data, summary)}


def expected_figures(data: PlanData) -> dict[str, float]:
    expected = expected_on_a_late_day(data)
    saved_l, extra_h, follower_km = (
        float(own.sum()) for own in (expected.saved_l, expected.extra_h, expected.follower_km)
    )
    return {
        "saving_if_late_percent": round(expected.catching_up_percent, 1) + 0.0,
        "expected_saving_percent": round(expected.percent, 1) + 0.0,
        "expected_fuel_saved_l": round(saved_l, 1) + 0.0,
        "expected_money_saved": float(money_saved(data.problem.settings, saved_l, extra_h, follower_km)),
    }


def _gap_percent(reached_l: float, bound_l: float) -> float:
    return round(max(0.0, 100 * (1 - reached_l / bound_l)), 4) if bound_l > 0 else 0.0


def _needing_a_break(data: PlanData) -> int:
    legs, breaks = data.legs, data.problem.settings.breaks
    rules = RULES[usual_rules(data) if breaks == "none" else breaks]
    return int(
        (
            by_trip(legs, (legs["end_s"] - legs["start_s"]).mask(legs["role"] == FERRY, 0)) > rules.stint_h * 3600 + 1
        ).sum()
    )


def _speeds_used(data: PlanData) -> list[dict[str, Any]]:
    """The speed band under each limit that holds on at least 2% of the highway km."""
    legs, speeds = data.legs, np.array(data.problem.settings.speeds)
    km = (
        legs.loc[~legs["role"].isin([ACCESS, FERRY]), ["limit_kmh", "length_km"]]
        .groupby("limit_kmh")["length_km"]
        .sum()
        .sort_values(ascending=False)
    )
    return [
        {
            "limit_kmh": round(limit, 1),
            "speeds_kmh": (speeds * limit / speeds[2]).round(1).tolist(),
            "km_percent": round(100 * share, 1),
        }
        for limit, share in (km / km.sum()).items()
        if share >= 0.02
    ]
