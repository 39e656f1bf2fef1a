"""From a trips table and a depots table to located, timed trips."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from geoplatoon._base.errors import InputError, RowError
from geoplatoon._base.settings import Settings
from geoplatoon._problem.trips.clocks import TIMES, Clocks
from geoplatoon._problem.trips.depots import Depots, Place
from geoplatoon._problem.trips.ends import End, locate
from geoplatoon._problem.trips.model import Trips
from geoplatoon._problem.trips.notes import place_notes, table_notes
from geoplatoon._problem.trips.rule_columns import read_rule_columns
from geoplatoon._problem.trips.tours import with_empty_runs, with_utc_offsets
from geoplatoon._tables.cancelled import without_cancelled
from geoplatoon._tables.flows import refuse_flows
from geoplatoon._tables.headers import DEPOTS, END_PARTS, PARTNERS, TRIPS
from geoplatoon._tables.read import TableSource, read_table
from geoplatoon._tables.schema import Schema, check_fields
from geoplatoon._tables.stops import has_a_row_a_stop, trips_from_stops
from geoplatoon._tables.table import Table
from geoplatoon._tables.words import header_key, meanings

_ENDS = ("origin", "destination")
_PICKUP = re.compile(
    "pickup|collection|loading|abhol|belad|^lade|chargement|enlevement|carga|recogida|carico|ritiro|ophaal"
)


def read_trips(
    trips: TableSource,
    depots: TableSource | None,
    settings: Settings,
    anywhere: bool,
    others: Sequence[Schema] = (PARTNERS,),
) -> Trips:
    """`others` are the further tables that `--columns` may be meant for."""
    check_fields(settings.columns, TRIPS, DEPOTS, *others)
    try:
        table = _read_trips_table(trips, settings)
    except InputError as error:
        if ": no column for " in str(error):
            refuse_flows(trips, None, settings)
        raise
    refuse_flows(trips, table, settings)
    table = without_cancelled(table)
    table = trips_from_stops(table) if has_a_row_a_stop(table) else table
    table, rules, rule_faults = read_rule_columns(table)
    depot_table = None if depots is None else read_table(depots, DEPOTS, settings)
    ends, listed = [ends_of(table, end) for end in _ENDS], Depots(depot_table)
    located = locate(list(dict.fromkeys(ends[0] + ends[1])), listed, settings, anywhere)
    used = list(dict.fromkeys(located.values()))
    places = [place for place in used if not place.fault]
    pairs = [(located[origin], located[destination]) for origin, destination in zip(*ends, strict=True)]
    clocks = Clocks(table, pairs, settings)
    frame, reasons = _frame(table, pairs, places, clocks)
    reasons = rule_faults | reasons
    frame = _after_loading(frame.assign(**rules, order=table.cells("order"), empty_run=False), table)
    usable = Trips(table.name, frame, _extras(table), _depot_frame(places), tuple(table.notes)).without(reasons)
    usable = with_utc_offsets(with_empty_runs(usable) if settings.empty_runs else usable, settings)
    return usable.noting(
        *(depot_table.notes if depot_table else []),
        *clocks.notes,
        *table_notes(usable.table),
        *place_notes(used, listed, settings),
    )


def _read_trips_table(trips: TableSource, settings: Settings) -> Table:
    """`--columns carrier=...` may be meant for the table of partners."""
    try:
        return read_table(trips, TRIPS, settings)
    except InputError as error:
        if settings.partners in ("all", "own") or f"names {settings.columns.get('carrier')!r}" not in str(error):
            raise
    others = {field: header for field, header in settings.columns.items() if field != "carrier"}
    return read_table(trips, TRIPS, replace(settings, columns=others))


def place_near(text: str, trips: Trips, k: int, depots: TableSource | None, settings: Settings) -> dict[str, object]:
    """A row for the table of depots. Among namesakes, the origin of trip k helps to choose."""
    own = trips.depots[(trips.depots["depot_id"] == text) | (trips.depots["name"] == text)]
    if len(own) == 1:
        return dict(own.iloc[0])
    lon, lat = trips.lonlat[trips.ends[k, 0]].tolist()
    listed = Depots(None if depots is None else read_table(depots, DEPOTS, settings))
    place = locate([End("", lat=str(lat), lon=str(lon)), End(text)], listed, settings, False)[End(text)]
    if place.fault:
        raise RowError(f"destination: {place.fault}")
    return dict(_depot_frame([place]).iloc[0])


def _after_loading(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A time of pickup is when loading can begin, so the truck leaves that much later."""
    headers = " ".join(table.header_of(f"departure{part}") for part in ("", "_time"))
    if not _PICKUP.search(header_key(headers)):
        return frame
    departure_s = frame["departure"] + 60 * frame["loading_min"]
    return frame.assign(departure=departure_s, latest_departure=frame["latest_departure"].clip(lower=departure_s))


def ends_of(table: Table, end: str) -> list[End]:
    cells = {part: table.cells(end + part) for part in END_PARTS}
    if re.search("(lon|lng).*lat", header_key(table.header_of(f"{end}_position"))):
        cells["_position"] = [
            re.sub(r"(-?\d+[.,]\d+)(\D+?)(-?\d+[.,]\d+)", r"\3\2\1", cell) for cell in cells["_position"]
        ]
    if "town" in meanings(table.header_of(end)):  # its street adds nothing offline
        cells["_address"] = [""] * len(table.rows)
    return list(map(End, *cells.values()))


def _frame(
    table: Table, pairs: list[tuple[Place, Place]], places: list[Place], clocks: Clocks
) -> tuple[pd.DataFrame, dict[int, str]]:
    """A row for each trip, and why some cannot be planned."""
    records, reasons, number = [], {}, {place: index for index, place in enumerate(places)}
    last_of_truck: dict[str, int] = {}
    for row, (truck_id, pair) in enumerate(zip(table.cells("truck_id"), pairs, strict=True)):
        faults = [f"{end}: {place.fault}" for end, place in zip(_ENDS, pair, strict=True) if place.fault]
        if not truck_id:
            faults.insert(0, "truck_id is empty. Name the truck")
        elif not faults and pair[0].lonlat == pair[1].lonlat:
            faults.append("origin and destination are the same place. Correct one of them")
        after = last_of_truck.get(truck_id, 0)
        seconds, time_faults = clocks.read(row, has_trip_before=after > 0)
        last_of_truck[truck_id] = table.lines[row]
        if reason := table.fault(row) or ". ".join(faults + time_faults):
            reasons[row] = reason
        records.append((table.lines[row], truck_id, number.get(pair[0], -1), number.get(pair[1], -1), after, *seconds))
    frame = pd.DataFrame(records, columns=["line", "truck_id", *_ENDS, "after_line", *TIMES])
    return frame.assign(carrier=table.cells("carrier")) if "carrier" in table.columns else frame, reasons


def _extras(table: Table) -> pd.DataFrame:
    """The user's own columns. Their headers may repeat or be empty."""
    columns = [i for i in range(len(table.header)) if i not in table.hidden]
    columns = [i for i in columns if table.header[i] or any(row[i] for row in table.rows)]
    frame = pd.DataFrame({i: [row[i] for row in table.rows] for i in columns}, index=range(len(table.rows)))
    return frame.set_axis([table.header[i] or f"column_{i + 1}" for i in columns], axis="columns")


def _depot_frame(places: list[Place]) -> pd.DataFrame:
    fields = ["country", "timezone", "located_by", "note", "certainty"]
    rows = [(p.depot_id, p.name, *(p.lonlat or ())[::-1], *(getattr(p, field) for field in fields)) for p in places]
    return pd.DataFrame(rows, columns=["depot_id", "name", "lat", "lon", *fields])
