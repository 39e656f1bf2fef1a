"""The lines of the drivers' pages: the schedule, with places from the signs and checkpoints before each merge."""

from collections import defaultdict

import numpy as np
import pandas as pd

from geoplatoon._base.arrays import Bools, Floats, Ints, run_starts
from geoplatoon._places.towns import towns
from geoplatoon._plan.data import PlanData
from geoplatoon._plan.late_partners import easing_off
from geoplatoon._plan.legs import FOLLOWER, rest_before_s
from geoplatoon._plan.schedule import headings, zones_at
from geoplatoon._plan.signposts import Signposts
from geoplatoon._plan.texts import local_text

_CHECKPOINTS_KM = (8.0, 40.0)  # before a merge


def driver_lines(data: PlanData, schedule: pd.DataFrame) -> pd.DataFrame:
    """`trip`, `local_time`, `timezone`, `road`, `place`, `action`, `instruction` and `if_late`, as driven."""
    problem = data.problem
    lines = schedule.assign(trip=np.searchsorted(problem.trips.numbers, schedule["trip"]))
    trips = np.unique(lines["trip"])
    signposts = Signposts(data, trips)
    others = _new_routes(data, trips), _meetings(data, lines, signposts)
    lines = pd.concat([lines, *(rows for rows in others if len(rows))], ignore_index=True).fillna({"if_late": ""})
    lines["place"] = signposts.names(lines["trip"].to_numpy(), lines["km"].to_numpy(), lines[["lon", "lat"]].to_numpy())
    is_cut_short = problem.flags.get("cancelled", np.zeros(len(problem.trips), bool))[lines["trip"]]
    for action, end in (("depart", "origin"), ("arrive", "destination")):
        there = (lines["action"] == action) & ~(is_cut_short & (action == "arrive"))
        lines.loc[there, "place"] = problem.trips.depot_names(end)[lines.loc[there, "trip"]]
    check = lines["action"] == "checkpoint"
    at = lines.loc[check, "place"].str.replace(r"^(?!near |\d+ (?:km|mi) )", "at ", regex=True)
    lines.loc[check, "instruction"] = "Be " + at + " by " + to_the_minute(lines.loc[check, "local_time"]).str[11:]
    lines = lines.assign(local_time=to_the_minute(lines["local_time"]), km=lines["km"].round(1))
    return lines.sort_values(["trip", "km", "step"], kind="stable").assign(
        trip=lambda rows: problem.trips.numbers[rows["trip"]]
    )


def _new_routes(data: PlanData, trips: Ints) -> pd.DataFrame:
    """A line where a truck on the road turns off the route that it set out on."""
    table, courses = data.problem.trips.table, data.problem.courses
    turns = table["turns_km"].to_numpy() if "turns_km" in table else np.full(len(table), "")
    places = [(k, min(float(km), courses.exit_km[k] - 0.01)) for k in trips.tolist() for km in turns[k].split()]
    trips, km = np.array([k for k, _ in places]), np.array([km for _, km in places])
    if not len(trips):
        return pd.DataFrame()
    texts = [f"Take a new route from here, to {heading}" for heading in headings(data, trips, km)]
    return _passing(data, pd.DataFrame({"trip": trips, "km": km, "action": "route", "instruction": texts}))


def to_the_minute(times: pd.Series) -> pd.Series:
    clock = (pd.to_datetime(times, format="%Y-%m-%d %H:%M:%S").to_numpy() + np.timedelta64(30, "s")).astype(
        "datetime64[m]"
    )
    return pd.Series([text.replace("T", " ") for text in np.datetime_as_string(clock).tolist()], times.index, dtype=str)


def _meetings(data: PlanData, lines: pd.DataFrame, signposts: Signposts) -> pd.DataFrame:
    """A line where a truck joins one that has no instruction there, and checkpoints for all who must meet."""
    legs = data.legs[data.legs["trip"].isin(lines["trip"])].reset_index(drop=True)
    first = run_starts(legs["trip"].to_numpy())
    enter_km = data.problem.courses.enter_km[legs["trip"]]
    merges = legs[(legs["size"] > legs["size"].shift()) & ~first & (legs["from_km"] > enter_km + 1)]
    trip, km = merges["trip"].to_numpy(), merges["from_km"].to_numpy()
    told_km = np.append(np.sort((lines["trip"] * 1e5 + lines["km"]).to_numpy()), np.inf)

    def untold(trip: Ints, km: Floats, gap_km: float) -> Bools:
        return np.asarray(told_km[np.searchsorted(told_km, trip * 1e5 + km - gap_km)] > trip * 1e5 + km + gap_km)

    joined = untold(trip, km, 0.2)
    parts = [pd.DataFrame({"trip": trip[joined], "km": km[joined], "action": "joined", "if_late": ""})]
    parts[0]["instruction"] = [_joining(names) for names in _newcomers(data, merges[joined])]
    row = data.timetable.row_at(trip[joined], km[joined] + 1e-4)
    waits = (data.patience.until_h[row] > data.timetable.start_h[row]) & ~data.patience.stands[row]
    until_s, texts = easing_off(data, row[waits], merges["limit_kmh"].to_numpy()[joined][waits])
    zone = zones_at(
        *towns().nearest(merges[["start_lon", "start_lat"]].to_numpy()[joined][waits]), data.problem.settings
    )
    clocks = local_text(until_s, zone)
    parts[0].loc[waits, "if_late"] = [
        text.replace("{}", clock[11:16]) for text, clock in zip(texts, clocks, strict=True)
    ]
    # Once in company, or before the last stop, a driver has nothing to steer by.
    steers = (legs["role"] != FOLLOWER) & (rest_before_s(legs) == 0)
    free_km = (
        legs["to_km"].where(legs["role"] == FOLLOWER, legs["from_km"].where(~steers)).groupby(legs["trip"]).ffill()
    )
    from_km = free_km.shift().where(~first).clip(lower=enter_km).fillna(pd.Series(enter_km))[merges.index].to_numpy()
    for before_km in _CHECKPOINTS_KM:
        aim_km = np.maximum(km - before_km, (from_km + km) / 2 if before_km == _CHECKPOINTS_KM[0] else -1)
        sign_km = signposts.sign_before(trip, aim_km)
        aim_km = np.where((sign_km > aim_km - 15) & (sign_km > from_km + 1), sign_km, aim_km)
        useful = (
            (aim_km > from_km + 1) & (aim_km < km - 1) & (untold(trip, aim_km, 10) | (before_km == _CHECKPOINTS_KM[0]))
        )
        parts.append(pd.DataFrame({"trip": trip[useful], "km": aim_km[useful], "action": "checkpoint"}))
    return _passing(data, pd.concat(parts, ignore_index=True).drop_duplicates(["trip", "km"]))


def _joining(names: list[str]) -> str:
    return f"{' and '.join(names) or 'Another truck'} {'join' if len(names) > 1 else 'joins'} your platoon"


def _newcomers(data: PlanData, merges: pd.DataFrame) -> list[list[str]]:
    legs, names = data.legs, data.problem.trips.truck_id
    joining = legs[
        run_starts(legs["trip"].to_numpy(), legs["platoon"].to_numpy()) & legs["platoon"].isin(merges["platoon"])
    ]
    by_platoon = defaultdict(list)
    for platoon, start_s, trip in zip(
        *(joining[name].tolist() for name in ("platoon", "start_s", "trip")), strict=True
    ):
        by_platoon[platoon].append((start_s, names[trip]))
    return [
        [name for start_s, name in by_platoon[platoon] if abs(start_s - then_s) < 5]
        for platoon, then_s in zip(merges["platoon"].tolist(), merges["start_s"].tolist(), strict=True)
    ]


def _passing(data: PlanData, rows: pd.DataFrame) -> pd.DataFrame:
    """With the time, the road and the position at each row's km."""
    courses, trip, km = data.problem.courses, rows["trip"].to_numpy(int), rows["km"].to_numpy(float)
    time_s, entry = data.problem.unix_s(data.timetable.leaves_h(courses, trip, km)), courses.entry_at(trip, km + 1e-6)
    lonlat = data.shapes.points(entry, km)
    zone = zones_at(*towns().nearest(lonlat), data.problem.settings)
    where = {"lon": lonlat[:, 0], "lat": lonlat[:, 1], "road": data.link_ref[courses.link[entry]]}
    return rows.assign(local_time=local_text(time_s, zone), timezone=zone, time_s=time_s, step=0, **where)
