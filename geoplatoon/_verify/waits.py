"""Checking the time that trucks stand still on the way, beyond what the law asks for."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from geoplatoon._verify.findings import TIME_S, Finding, seconds

_LONGEST_STAY_S = 1800  # at each break


def shortest_stop_s(settings: Mapping[str, Any]) -> float:
    return 120 if settings.get("stops_to_meet") else {"eu": 900, "us": 1800}.get(settings["breaks"], math.inf)


def waits(legs: pd.DataFrame, trips: pd.DataFrame, settings: Mapping[str, Any]) -> Iterator[Finding]:
    if "given_rest_h" not in trips:
        return
    waited_s = legs.groupby("trip")["pause"].sum() - 3600 * trips["given_rest_h"]
    breaks = (legs["pause"] >= 1800 - TIME_S).groupby(legs["trip"]).sum().clip(upper=(2 * trips["given_rest_h"]) // 1)
    left_s = (seconds(trips["latest_departure"]) - seconds(trips["departure"])).clip(lower=0)
    most_s = _LONGEST_STAY_S * breaks + left_s * bool(settings.get("stops_to_meet"))
    rows = trips[["truck_id", "trip"]].assign(waited_min=waited_s / 60, most_min=most_s / 60)
    yield (
        rows,
        ~(waited_s <= most_s + 1) & ~trips["revised"],
        "waits {waited_min:.1f} min on the way, but may wait {most_min:.1f}",
    )
    yield rows, waited_s < -1, "stops for less time than its drive alone"
