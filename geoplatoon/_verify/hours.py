"""Checking drivers' hours and working time."""

import itertools
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoplatoon._verify.findings import TIME_S, Finding, seconds
from geoplatoon._verify.given import DRIVE, FERRY

_SLACK_H = TIME_S / 3600
_BLUR_KM = 0.003
_AT_A_PORT_KM = 3.0
_WEEK_H, _A_MONDAY_H = 168, 96


class Law(NamedTuple):
    stint_h: float
    break_h: float
    day_h: float
    rest_h: float
    window_h: float
    weekly_rest_h: float


LAWS = {"eu": Law(4.5, 0.75, 9.0, 11.0, 13.0, 45.0), "us": Law(8.0, 0.5, 11.0, 10.0, 14.0, 34.0)}


class _Counts(NamedTuple):
    """At the end of a drive, or of some work."""

    pause: float = 0.0  # before it
    stint: float = 0.0
    day: float = 0.0
    window: float = 0.0
    week: float = 0.0
    fortnight: float = 0.0
    days: float = 0.0
    at_work: float = 0.0
    night_work: float = 0.0
    lacking_min: float = 0.0  # of breaks, on a day's last


def hours(
    doings: pd.DataFrame, trips: pd.DataFrame, settings: Mapping[str, Any], working_time: bool
) -> Iterator[Finding]:
    """Across each driver's trips. In format 1, which has no `given_` columns, each trip had a fresh driver.

    `doings` are drives, crossings and work, by their `kind`. `stood` is the hours of a drive that were none.
    """
    if settings["breaks"] == "none" or not len(doings):
        return
    law, european, is_given = LAWS[settings["breaks"]], settings["breaks"] == "eu", "given_driver" in trips
    rows = _by_driver(doings, trips)
    counts = [
        row
        for _, own in itertools.groupby(rows.itertuples(), lambda row: row.driver)
        for row in _counted(own, law, european)
    ]
    rows[list(_Counts._fields)] = np.array(counts)
    rows.loc[rows["start"] * 3600 <= rows["trip"].map(excused_until_s(trips)), list(_Counts._fields[1:])] = 0
    rows.loc[(rows["kind"] != DRIVE) & (not (european and working_time)), "window"] = 0
    limits = {
        "stint": (law.stint_h, "has driven {stint:.2f} h without a break"),
        "day": (law.day_h, "has driven {day:.2f} h without a daily rest"),
    }
    if is_given or not european:
        limits["window"] = law.window_h, "is at work {window:.2f} h into the duty window"
    if is_given:
        yield rows, rows["pause"] < -_SLACK_H, "its driver is still at work on another trip"
        limits["week"] = (
            (56, "has driven {week:.2f} h in one week")
            if european
            else (60, "drives after {week:.2f} h of work in 7 days")
        )
        limits["fortnight"] = 90, "has driven {fortnight:.2f} h in two weeks"
        limits["days"] = 144, "drives {days:.1f} h after the last weekly rest"
    if european and working_time:
        limits["at_work"] = 6, "has worked {at_work:.2f} h without a break"
        limits["night_work"] = 10, "has worked {night_work:.2f} h in a day with work at night"
        limits["lacking_min"] = 0.02, "has had {lacking_min:.0f} min too few of breaks for so long a day"
    for name, (most_h, message) in limits.items():
        yield rows, ~(rows[name] <= most_h + 4 * _SLACK_H), message


def with_last_news(trips: pd.DataFrame, drives: pd.DataFrame) -> pd.DataFrame:
    """With `news_s`: when each truck went on from where it was last seen, or last reported its driving time."""
    if "given_seen_s" not in trips:
        return trips
    texts = trips.get("given_corrections", pd.Series()).loc[lambda texts: texts != ""]
    read_km = texts.map(lambda text: max(km for km, *_ in json.loads(text))).astype(float).reindex(trips.index)
    last_km = np.fmax(trips["given_seen_km"].astype(float), read_km)
    # From the port on, a truck has no place to stop until it has landed.
    crossings = drives[(drives["kind"] == FERRY) & (drives["from_km"] < drives["trip"].map(last_km) + _AT_A_PORT_KM)]
    last_km = np.fmax(last_km, crossings.groupby("trip")["to_km"].max().reindex(trips.index))
    from_there = drives["to_km"] > drives["trip"].map(last_km) + _BLUR_KM
    times = [trips["given_seen_s"].astype(float), drives["start"][from_there].groupby(drives["trip"]).min()]
    times.append(texts.map(lambda text: max(time_s for _, time_s, _, _ in json.loads(text))).astype(float))
    return trips.assign(news_s=pd.concat(times, axis="columns").max(axis="columns"))


def excused_until_s(trips: pd.DataFrame) -> pd.Series:
    """After a hold-up, the driver may go on to a place to stop. So a drive that began by then is not judged."""
    seen_s = trips.get("news_s", pd.Series(math.nan, trips.index))
    return (seen_s + 60).where(trips["flags"].fillna("").str.contains("over_hours"))


def _by_driver(doings: pd.DataFrame, trips: pd.DataFrame) -> pd.DataFrame:
    """Each unbroken drive as one row, with times in hours."""
    doings = doings.sort_values(["trip", "start"], kind="stable")
    begins = (doings[["trip", "kind"]] != doings[["trip", "kind"]].shift()).any(axis=1) | (
        doings["start"] - doings["end"].shift() > TIME_S
    )
    last = dict.fromkeys(("truck_id", "trip", "kind", "end", "to_km", "has_cabin"), "last")
    rows = doings.groupby(begins.cumsum().to_numpy()).agg(last | {"start": "first", "stood": "sum"})
    given = trips.loc[rows["trip"]].set_axis(rows.index)
    rows = rows.assign(
        **{name: given.get(f"given_{name}", 0.0) for name in ("driven_h", "driven_today_h", "utc_offset_h")}
    )
    rows["ready_h"] = seconds(given["earliest_departure"]) / 3600 - given.get("given_loading_min", 0) / 60
    rows["driver"], rows["corrections"] = rows["trip"], _corrections(rows, trips)
    if "given_driver" in trips:
        rows["driver"] = ("driver " + given["given_driver"]).where(
            given["given_driver"] != "", "truck " + given["truck_id"]
        )
    return rows.assign(start=rows["start"] / 3600, end=rows["end"] / 3600).sort_values(["driver", "start"])


def _corrections(rows: pd.DataFrame, trips: pd.DataFrame) -> pd.Series:
    """By row: what tachographs have added on it, each as the km, the time, and the hours of the stint and the day."""
    found = pd.Series([()] * len(rows), rows.index, object)
    for trip, text in trips.get("given_corrections", pd.Series()).loc[lambda texts: texts != ""].items():
        drives = rows[(rows["trip"] == trip) & (rows["kind"] == DRIVE)]
        for correction in json.loads(text):
            for row in drives.index[drives["to_km"] > correction[0] - _BLUR_KM][:1]:
                found.at[row] = (*found.at[row], correction)
    return found


@dataclass
class _Day:
    began_h: float
    driven_h: float = 0.0
    breaks_h: float = 0.0
    work: list[tuple[float, float]] = field(default_factory=list)

    def worked_h(self) -> float:
        return sum(end_h - start_h for start_h, end_h in self.work)

    def lacking_min(self) -> float:
        worked_h = self.worked_h() - 4 * _SLACK_H
        return 60 * ((0.75 if worked_h > 9 else 0.5 if worked_h > 6 else 0) - self.breaks_h)

    def is_at_night(self, offset_h: float) -> bool:
        spans = (((start_h + offset_h) % 24, end_h - start_h) for start_h, end_h in self.work)
        return any(clock_h < 5 - 4 * _SLACK_H or clock_h + hours > 24 + 4 * _SLACK_H for clock_h, hours in spans)


def _counted(rows: Iterable[Any], law: Law, european: bool) -> list[_Counts]:
    """For each of one driver's doings. A crossing is a pause; in a cabin, it is part of a rest that follows."""
    counts, week, half_break, aboard_h, landed_h = list[_Counts](), list[tuple[float, float]](), False, 0.0, -math.inf
    for row in rows:
        if not counts:
            stint_h, day_h = row.driven_h, max(row.driven_h, row.driven_today_h)
            at_work_h, free_h = stint_h, min(row.ready_h, row.start) if day_h else row.start
            day, week_began_h = _Day(free_h - day_h, day_h, 0.75 if day_h > stint_h else 0.0), free_h - day_h
            day.work += [(day.began_h, free_h)] if day_h else []
            week.append((day.began_h, free_h))
        if row.kind == FERRY:
            aboard_h, landed_h = row.end - row.start if row.has_cabin else 0.0, row.end
            counts.append(_Counts())
            continue
        pause_h, ashore_h = row.start - free_h + _SLACK_H, row.start - max(free_h, landed_h) + _SLACK_H
        if pause_h >= (0.5 if half_break else law.break_h):
            stint_h, half_break = 0.0, False
        elif european and pause_h >= 0.25 and (stint_h or at_work_h):
            half_break = True
        if pause_h >= 0.25:
            at_work_h, day.breaks_h = 0.0, day.breaks_h + (pause_h if ashore_h + aboard_h < law.rest_h else 0)
        if ashore_h + aboard_h >= law.rest_h:
            counts[-1:] = [last._replace(lacking_min=day.lacking_min()) for last in counts[-1:]]
            day = _Day(row.start)
        if ashore_h + (aboard_h if aboard_h >= 8 else 0) >= law.weekly_rest_h:
            week_began_h, week = row.start, week if european else []
        hours, drives = row.end - row.start - row.stood, row.kind == DRIVE
        day.work.append((row.start, row.start + hours))
        week += [day.work[-1]] if drives or not european else []
        at_work_h, free_h, aboard_h = at_work_h + hours, row.end, 0.0
        night_h = day.worked_h() if day.worked_h() > 10 and day.is_at_night(row.utc_offset_h) else 0.0
        counts.append(_Counts(pause_h - _SLACK_H, window=row.end - day.began_h, at_work=at_work_h, night_work=night_h))
        if drives:
            stint_h, day.driven_h = stint_h + hours, day.driven_h + hours
            judged_h = stint_h, day.driven_h
            for km, _, more_stint_h, more_day_h in row.corrections:
                stint_h, day.driven_h = stint_h + more_stint_h, day.driven_h + more_day_h
                day.breaks_h = max(day.breaks_h, 0.75 if more_day_h > more_stint_h + 0.1 else 0.0)  # one not planned
                judged_h = judged_h if km > row.to_km - _BLUR_KM else (stint_h, day.driven_h)
            counts[-1] = counts[-1]._replace(
                stint=judged_h[0], day=judged_h[1], **_weeks(row, week, week_began_h, european)
            )
        elif not european and hours + _SLACK_H >= law.break_h:
            stint_h = 0.0
    return [*counts[:-1], counts[-1]._replace(lacking_min=day.lacking_min())]


def _weeks(drive: Any, work: list[tuple[float, float]], began_h: float, european: bool) -> dict[str, float]:
    if not european:
        return {"week": _within_h(work, drive.end - _WEEK_H, drive.end)}
    mondays_h = {time_h - (time_h - _A_MONDAY_H) % _WEEK_H for time_h in (drive.start, drive.end)}
    week_h, fortnight_h = (
        max(_within_h(work, monday_h - back_h, monday_h + _WEEK_H) for monday_h in mondays_h) for back_h in (0, _WEEK_H)
    )
    return {"week": week_h, "fortnight": fortnight_h, "days": drive.end - began_h}


def _within_h(work: list[tuple[float, float]], from_h: float, to_h: float) -> float:
    return sum(max(0.0, min(end_h, to_h) - max(start_h, from_h)) for start_h, end_h in work)
