"""From a trips table and a depots table to located, timed trips."""

import datetime as dt
import math
from dataclasses import dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from geoplatoon._arrays import Floats
from geoplatoon._errors import InputError, RowError
from geoplatoon._settings import Settings
from geoplatoon._trips.headers import DEPOTS, TRIPS
from geoplatoon._trips.places import Depots, End, Place, locate
from geoplatoon._trips.tables import Table, read_table
from geoplatoon._trips.times import day_comes_first, join_date_and_time, localise, parse_time, zone_in_header

_TIMES = {"departure": 0, "latest_departure": 0, "arrival": 1}  # and the end of the trip that each is local to
_NO_TIME = {"", "-", "na", "n/a", "#n/a", "null", "none", "nan", "nat"}
_MOST_LISTED = 50
_LONGEST_TRIP_S = 366 * 86400


@dataclass
class Trips:
    """The usable rows so far. Times are Unix seconds, NaN if not given; `origin` and `destination` index `depots`."""

    source: str
    table: pd.DataFrame
    extras: pd.DataFrame
    depots: pd.DataFrame
    notes: list[str]
    skipped: list[tuple[int, str, str]] = field(default_factory=list)  # line, truck, reason

    @property
    def lonlat(self) -> Floats:
        return np.asarray(self.depots[["lon", "lat"]], float)

    def skip(self, reasons: dict[int, str]) -> None:
        """Take out the rows at these positions."""
        rows = self.table.iloc[list(reasons)]
        self.skipped += zip(rows["line"].tolist(), rows["truck_id"], reasons.values(), strict=True)
        self.skipped.sort()
        self.table = self.table.drop(rows.index).reset_index(drop=True)
        self.extras = self.extras.drop(rows.index).reset_index(drop=True)

    def refuse_unless_usable(self, strict: bool) -> None:
        if len(self.table) and not (strict and self.skipped):
            return
        lines = [f"  line {line}: {reason}." for line, _, reason in self.skipped]
        if not len(self.table) and len(lines) > _MOST_LISTED:
            lines[_MOST_LISTED:] = [f"  and {len(lines) - _MOST_LISTED:,} more."]
        verdict = (
            "Mend these rows, or leave out --strict to plan the rest" if len(self.table) else "No row can be planned"
        )
        raise InputError("\n".join([f"{self.source}: {verdict}.", *lines]))


def read_trips(trips: Any, depots: Any, settings: Settings, anywhere: bool) -> Trips:
    if unknown := settings.columns.keys() - TRIPS.fields.keys() - DEPOTS.fields.keys():
        known = ", ".join([*TRIPS.fields, *DEPOTS.fields])
        raise InputError(f"--columns: {min(unknown)!r} is no field. Write FIELD=HEADER, with one of {known}.")
    table = read_table(trips, TRIPS, settings)
    depot_table = None if depots is None else read_table(depots, DEPOTS, settings)
    notes = table.notes + (depot_table.notes if depot_table else [])
    times = _time_cells(table)
    dates = {text: line for cells in times.values() for line, text in zip(table.lines[::-1], cells[::-1], strict=True)}
    day_first, note = day_comes_first(
        sorted((line, text) for text, line in dates.items()), table.name, settings.date_order
    )
    notes += [note] if note else []

    ends = [
        list(map(End, *(table.cells(end + part) for part in ("", "_lat", "_lon", "_country"))))
        for end in ("origin", "destination")
    ]
    listed = Depots(depot_table)
    located = locate(list(dict.fromkeys(ends[0] + ends[1])), listed, settings, anywhere)
    places = [place for place in dict.fromkeys(located.values()) if not place.fault]
    number = {place: index for index, place in enumerate(places)}
    notes += _place_notes(list(dict.fromkeys(located.values())), listed, settings)

    zones = {name: _column_zone(table, name, settings) for name in _TIMES}
    records, reasons = [], {}
    for row, (truck_id, origin, destination) in enumerate(zip(table.cells("truck_id"), *ends, strict=True)):
        pair = located[origin], located[destination]
        faults = [
            f"{end}: {place.fault}" for end, place in zip(("origin", "destination"), pair, strict=True) if place.fault
        ]
        if not truck_id:
            faults.insert(0, "truck_id is empty. Name the truck")
        elif not faults and pair[0].lonlat == pair[1].lonlat:
            faults.append("origin and destination are the same place. Correct one of them")
        seconds = []
        for name, side in _TIMES.items():
            try:
                seconds.append(_seconds(times[name][row], day_first, zones[name], pair[side]))
            except RowError as error:
                faults.append(f"{name}: {error}")
                seconds.append(math.nan)
        faults += _order_faults(times["departure"][row], *seconds)
        if faults or table.overflow(row):
            reasons[row] = table.overflow(row) or ". ".join(faults)
        records.append((table.lines[row], truck_id, number.get(pair[0], -1), number.get(pair[1], -1), *seconds))

    frame = pd.DataFrame(records, columns=["line", "truck_id", "origin", "destination", *_TIMES])
    if "carrier" in table.columns:
        frame["carrier"] = table.cells("carrier")
    result = Trips(table.name, frame, _extras(table), _depot_frame(places), notes)
    result.skip(reasons)
    result.refuse_unless_usable(strict=False)
    return result


def _time_cells(table: Table) -> dict[str, list[str]]:
    """Each time as one text, whether it came in one column or two."""
    cells = {}
    shared = table.cells("date" if "date" in table.columns else "departure_date")
    for name in _TIMES:
        whole, date, time = (
            ["" if text.lower() in _NO_TIME else text for text in table.cells(name + part)]
            for part in ("", "_date", "_time")
        )
        if name + "_time" not in table.columns:
            whole, time = date, whole
        elif name + "_date" in table.columns:
            whole = date
        cells[name] = [
            _joined(own or (common if clock or name == "departure" else ""), clock)
            for own, common, clock in zip(whole, shared, time, strict=True)
        ]
    return cells


def _joined(date: str, time: str) -> str:
    try:
        return join_date_and_time(date, time)
    except RowError:  # reported with its row, when the text is parsed
        return f"{date} {time}"


def _column_zone(table: Table, name: str, settings: Settings) -> dt.tzinfo | None:
    headers = [
        table.header[table.columns[name + part]] for part in ("", "_date", "_time") if name + part in table.columns
    ]
    return zone_in_header(" ".join(headers)) or (ZoneInfo(settings.timezone) if settings.timezone else None)


def _seconds(text: str, day_first: bool, zone: dt.tzinfo | None, place: Place) -> float:
    if not text:
        return math.nan
    moment = parse_time(text, day_first)
    if moment.tzinfo:
        return moment.timestamp()
    if zone or place.timezone:
        return localise(moment, zone or ZoneInfo(place.timezone)).timestamp()
    if place.fault:  # the row has its reason already
        return math.nan
    raise RowError(f"{text!r} has no zone, and no town lies near its depot. Give --timezone")


def _order_faults(text: str, departure_s: float, latest_s: float, arrival_s: float) -> list[str]:
    if not text:
        return ["departure is empty. Give a date and time"]
    if arrival_s <= departure_s:
        return ["arrival is not after departure. Check the dates and time zones"]
    if latest_s < departure_s:
        return ["latest_departure is before departure. Check the dates"]
    if arrival_s - departure_s > _LONGEST_TRIP_S or latest_s - departure_s > _LONGEST_TRIP_S:
        return ["the times lie more than a year apart. Check the years"]
    return []


def _place_notes(used: list[Place], listed: Depots, settings: Settings) -> list[str]:
    notes = [f"{p.label} was taken as {p.note}." for p in used if "places of that name" in p.note and not p.fault]
    towns = [place for place in used if place.located_by == "town" and listed.places and place not in listed.places]
    if towns:
        names = ", ".join(place.label for place in towns[:5]) + (", …" if len(towns) > 5 else "")
        notes.append(f"Not in the depots file, so looked up as towns: {names}. See depots.csv.")
    if rough := sum(place.located_by == "town of address" for place in used):
        remedy = "" if settings.geocode == "nominatim" else ", or use --geocode nominatim"
        notes.append(f"Street addresses located at town-level only: {rough:,}. Correct them in depots.csv{remedy}.")
    in_use = set(used)
    return notes + [
        f"Unused, and faulty: {place.fault}." for place in listed.places if place.fault and place not in in_use
    ]


def _extras(table: Table) -> pd.DataFrame:
    """The user's own columns. Their headers may repeat or be empty."""
    columns = [i for i in range(len(table.header)) if i not in table.columns.values()]
    columns = [i for i in columns if table.header[i] or any(row[i] for row in table.rows)]
    frame = pd.DataFrame({i: [row[i] for row in table.rows] for i in columns}, index=range(len(table.rows)))
    return frame.set_axis([table.header[i] or f"column_{i + 1}" for i in columns], axis="columns")


def _depot_frame(places: list[Place]) -> pd.DataFrame:
    rows = [(p.depot_id, p.name, *(p.lonlat or ())[::-1], p.country, p.timezone, p.located_by, p.note) for p in places]
    return pd.DataFrame(rows, columns=["depot_id", "name", "lat", "lon", "country", "timezone", "located_by", "note"])
