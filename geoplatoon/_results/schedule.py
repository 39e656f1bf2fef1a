"""What each driver is told to do."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geoplatoon._arrays import Array, Bools, run_ends, run_starts, sum_by
from geoplatoon._results.legs import ACCESS, FOLLOWER, LEADER, ROLES, rest_before_s
from geoplatoon._results.outcome import Outcome, local_text, platoon_ids
from geoplatoon._results.shapes import DECIMALS
from geoplatoon._towns import towns

_LONG_ZONE_KM = 5.0  # a shorter change of the speed limit gets no row: the signs and `percent_of_limit` cover it
_MOST_NAMED = 4


def instruction_starts(legs: pd.DataFrame) -> Bools:
    """The legs at whose start the driver must do something new."""
    trip, role, limit_kmh = (legs[name].to_numpy() for name in ("trip", "role", "limit_kmh"))
    zone_starts = run_starts(trip, role == ACCESS, limit_kmh)
    zone = np.cumsum(zone_starts) - 1
    long = np.flatnonzero(
        zone_starts & (sum_by(zone, legs["length_km"].to_numpy(), 0)[zone] >= _LONG_ZONE_KM) & (role != ACCESS)
    )
    new_limit = np.zeros(len(legs), bool)
    new_limit[long] = run_starts(limit_kmh[long]) & ~run_starts(trip[long])
    share = (legs["speed_kmh"] / limit_kmh).to_numpy()
    new_speed = (np.abs(share - np.roll(share, 1)) > 2e-4) | new_limit
    new_company = run_starts(trip, role, legs["platoon"].to_numpy(), legs["front"].to_numpy())
    # A leader waits for nobody, so a further follower is no instruction; a follower just keeps its distance.
    starts: Bools = new_company | (new_speed & (role != FOLLOWER)) | (rest_before_s(legs) > 0)
    return starts


def instruction_counts(legs: pd.DataFrame) -> Array:
    """Rows of the schedule for each trip: the instructions, the breaks and the arrival."""
    rows = instruction_starts(legs).astype(int) + (rest_before_s(legs) > 0)
    return np.asarray(np.bincount(legs["trip"], rows) + 1, int)


def stop_kinds(outcome: Outcome, lonlat: Array) -> Array:
    """Whether each break is at a rest area or a junction."""
    roads = outcome.network._roads
    degrees = KDTree(roads.lonlat[roads.rest_area]).query(lonlat)[0]
    return np.where(degrees < 1e-5, "rest area", "junction").astype(object)


def schedule(outcome: Outcome, trips: Array | None = None) -> pd.DataFrame:
    """The schedule of all trips, or of some."""
    legs = outcome.legs.assign(rest_s=rest_before_s(outcome.legs), starts=instruction_starts(outcome.legs))
    legs["partners"] = _partners(outcome, legs)
    legs["road"] = np.where(
        legs["role"] == ACCESS, "", outcome.link_ref[outcome.work.fleet.routes.link[legs["from_entry"]]]
    )
    legs = (legs if trips is None else legs[legs["trip"].isin(trips)]).reset_index(drop=True)
    span = legs["starts"].cumsum()
    longest = legs.loc[legs["length_km"].groupby(span).idxmax()]
    first = run_starts(legs["trip"].to_numpy())
    legs["km"] = legs["length_km"].groupby(legs["trip"]).cumsum() - legs["length_km"]
    legs["last"] = run_ends(first)
    legs["before_role"] = np.where(first, -1, legs["role"].shift(fill_value=0))
    legs["before_platoon"] = np.where(first, 0, legs["platoon"].shift(fill_value=0))
    legs["before_partners"] = legs["partners"].shift(fill_value="")
    drives = legs[legs["starts"]].assign(
        hold_kmh=longest["speed_kmh"].to_numpy().round(1),
        percent=(100 * longest["speed_kmh"] / longest["limit_kmh"]).to_numpy().round(1),
        for_km=legs["length_km"].groupby(span).sum().to_numpy().round(1),
    )
    drives["action"], drives["instruction"] = zip(*map(_instruction, drives.itertuples()), strict=True)

    stops = legs[legs["rest_s"] > 0]
    kinds = stop_kinds(outcome, stops[["start_lon", "start_lat"]].to_numpy())
    texts = [f"Stop at the {kind} for {_duration(rest_s)}" for kind, rest_s in zip(kinds, stops["rest_s"], strict=True)]
    stops = stops.assign(start_s=stops["start_s"] - stops["rest_s"], action="break", instruction=texts)
    ends = legs[run_ends(first)]
    goal = outcome.of_depot("destination", "name"), outcome.of_depot("destination", "depot_id")
    ends = ends.assign(
        start_s=ends["end_s"], start_lon=ends["end_lon"], start_lat=ends["end_lat"], action="arrive", road=""
    )
    ends = ends.assign(
        km=ends["km"] + ends["length_km"], instruction=[f"Arrive at {goal[0][k] or goal[1][k]}" for k in ends["trip"]]
    )
    idle = pd.concat([stops, ends]).assign(role=-1, platoon=0, partners="")
    return _table(outcome, pd.concat([drives, idle]).sort_values(["trip", "start_s"], kind="stable"))


def _partners(outcome: Outcome, legs: pd.DataFrame) -> Array:
    """For a follower the front truck; for a leader those who follow it before its next instruction."""
    names = np.full(len(legs), "", object)
    role, truck_id = legs["role"].to_numpy(), outcome.truck_id
    names[role == FOLLOWER] = truck_id[legs["front"][role == FOLLOWER]]
    leading = legs.assign(row=np.maximum.accumulate(np.where(legs["starts"], np.arange(len(legs)), 0)))[role == LEADER]
    following = legs[role == FOLLOWER].assign(start_s=lambda rows: (rows["start_s"] + rows["end_s"]) / 2)
    met = pd.merge_asof(
        following[["start_s", "platoon", "trip"]].sort_values("start_s", kind="stable"),
        leading[["start_s", "platoon", "row"]].sort_values("start_s", kind="stable"),
        on="start_s",
        by="platoon",
    ).drop_duplicates(["row", "trip"])
    followers: dict[int, list[str]] = {}
    for row, trip in zip(met["row"].tolist(), met["trip"].tolist(), strict=True):
        followers.setdefault(int(row), []).append(truck_id[trip])
    for row, ids in followers.items():
        names[row] = ", ".join(ids[:_MOST_NAMED]) + (
            f" and {len(ids) - _MOST_NAMED} more" if len(ids) > _MOST_NAMED else ""
        )
    return np.asarray(pd.Series(names).where(legs["starts"].to_numpy()).ffill(), object)


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.0f} h"


def _instruction(leg: Any) -> tuple[str, str]:
    hold = f"hold {leg.hold_kmh:g} km/h"
    if leg.role == FOLLOWER:
        task = f"follow {leg.partners} in platoon P{leg.platoon}"
    elif leg.role == LEADER:
        task = f"lead {leg.partners} in platoon P{leg.platoon}, and {hold}"
    elif leg.role == ACCESS:
        task = "drive to the highway" if leg.before_role < 0 and not leg.last else "drive to the depot"
    else:
        task = hold
    if leg.before_role < 0:
        return "depart", f"Depart; {task}"
    steps = ["Drive on"] if leg.rest_s else []
    action = "resume" if leg.rest_s else "speed"
    if leg.before_platoon and leg.before_platoon != leg.platoon:
        action, steps = "leave", [*steps, f"leave {leg.before_partners} (P{leg.before_platoon})"]
    if (leg.before_role == ACCESS) != (leg.role == ACCESS):
        steps.append("take the exit" if leg.role == ACCESS else f"enter {leg.road or 'the highway'}")
        action = action if action != "speed" else "exit" if leg.role == ACCESS else "enter"
    if leg.platoon and leg.platoon != leg.before_platoon:
        action = "join"
    elif leg.platoon and (leg.role != leg.before_role or leg.role == FOLLOWER) and not leg.rest_s:
        action = "lead" if leg.role == LEADER else "follow"
    text = "; ".join([*steps, task])
    return action, text[0].upper() + text[1:]


def _table(outcome: Outcome, rows: pd.DataFrame) -> pd.DataFrame:
    trip, lonlat, table = rows["trip"].to_numpy(), rows[["start_lon", "start_lat"]].to_numpy(), towns()
    km, town = table.nearest(lonlat)
    origin_zone, destination_zone = (outcome.of_depot(end, "timezone")[trip] for end in ("origin", "destination"))
    zone = np.where(km < 500, table.zones[table.zone[town]], outcome.settings.timezone or "UTC").astype(object)
    for action, depot_zone in (("depart", origin_zone), ("arrive", destination_zone)):
        zone = np.where((rows["action"] == action) & (depot_zone != ""), depot_zone, zone)
    return pd.DataFrame(
        {
            "truck_id": outcome.truck_id[trip],
            "trip": trip + 1,
            "step": rows.groupby("trip").cumcount().to_numpy() + 1,
            "local_time": local_text(rows["start_s"].to_numpy(), zone),
            "timezone": zone,
            "action": rows["action"].to_numpy(),
            "instruction": rows["instruction"].to_numpy(),
            "speed_kmh": rows["hold_kmh"].to_numpy(),
            "percent_of_limit": rows["percent"].where(rows["role"] > ACCESS).to_numpy(),
            "for_km": rows["for_km"].to_numpy(),
            "role": np.append(ROLES, "")[rows["role"]],
            "platoon_id": platoon_ids(rows["platoon"]),
            "partners": rows["partners"].to_numpy(),
            "road": rows["road"].to_numpy(),
            "near": np.where(km < 100, table.names[town], ""),
            "lat": lonlat[:, 1].round(DECIMALS),
            "lon": lonlat[:, 0].round(DECIMALS),
            "km": rows["km"].to_numpy().round(1),
        }
    )
