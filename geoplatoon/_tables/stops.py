"""A table with one row a stop, as one with a row a trip."""

from collections import defaultdict
from itertools import pairwise

from geoplatoon._tables.headers import END_PARTS
from geoplatoon._tables.table import Table

_TIME_PARTS = ("", "_date", "_time")


def has_a_row_a_stop(table: Table) -> bool:
    return any(field.startswith("stop") for field in table.columns)


def trips_from_stops(stops: Table) -> Table:
    """Each stop but a tour's last begins a trip, and keeps its line. Cells of the next stop are added to its row."""
    fill_down(stops)
    width, columns = (
        len(stops.header),
        {f: i for f, i in stops.columns.items() if not f.startswith(("stop", "arrival", "earliest_arrival"))},
    )
    columns.setdefault("truck_id", stops.columns.get("tour", 0))
    for field, column in stops.columns.items():
        if field.removeprefix("stop") in END_PARTS:
            columns[field.replace("stop", "origin")] = column
            columns[field.replace("stop", "destination")] = width + column
    has_arrivals = any("arrival" + part in stops.columns for part in _TIME_PARTS)
    for part in _TIME_PARTS:
        if (source := ("arrival" if has_arrivals else "departure") + part) in stops.columns:
            columns["arrival" + part] = width + stops.columns[source]
    columns |= {
        field: width + column for field, column in stops.columns.items() if field.startswith("earliest_arrival")
    }
    if "date" in stops.columns and "arrival_date" not in columns:
        columns["arrival_date"] = width + stops.columns["date"]

    has_windows = not has_arrivals and any("latest_departure" + part in stops.columns for part in _TIME_PARTS)
    if has_windows:
        columns = {field: column for field, column in columns.items() if field not in ("arrival", "arrival_time")}
        columns |= _slot_columns(stops, width)

    if "service_min" in columns:  # it is spent where the trip ends
        columns["service_min"] += width
    pairs, faults = list[tuple[int, int]](), {}
    for rows in _tours(stops):
        if len(rows) == 1:
            faults[len(pairs)] = "this stop is the only one of its tour. Add where the truck goes from here"
        for here, there in pairwise(rows) if len(rows) > 1 else [(rows[0], rows[0])]:
            for row in filter(stops.fault, (here, there)):
                faults[len(pairs)] = f"line {stops.lines[row]}: {stops.fault(row)}"
            pairs.append((here, there))
    note = f"{stops.name} has one row a stop, so each tour's stops were joined into trips."
    joined = [stops.rows[here][:width] + stops.rows[there][:width] for here, there in pairs]
    if has_windows:
        note += " A stop's window is its delivery slot, and the truck goes on when it is done there."
        _leave_when_done(joined, pairs, columns)
    elif not has_arrivals:
        note += " A stop's time is both the deadline for reaching it and the departure from it."
    return Table(
        name=stops.name,
        header=stops.header * 2,
        columns=columns,
        lines=[stops.lines[here] for here, _ in pairs],
        rows=joined,
        notes=[note, *stops.notes],
        faults=faults,
        hidden={*stops.columns.values(), *range(width, 2 * width)},
    )


def _slot_columns(stops: Table, width: int) -> dict[str, int]:
    """The next stop's window, as the trip's slot."""
    slot: dict[str, int] = {}
    for window_end, slot_end in (("departure", "earliest_arrival"), ("latest_departure", "arrival")):
        own = {part: stops.columns[window_end + part] for part in _TIME_PARTS if window_end + part in stops.columns}
        slot |= {slot_end + part: width + column for part, column in own.items()}
    return slot


def _leave_when_done(rows: list[list[str]], pairs: list[tuple[int, int]], columns: dict[str, int]) -> None:
    """Only a tour's first stop has a time of departure."""
    own = [column for field, column in columns.items() if "departure" in field or field == "date"]
    for row, ((_, reached), (here, _)) in zip(rows[1:], pairwise(pairs), strict=True):
        for column in own if here == reached else ():
            row[column] = ""


def fill_down(stops: Table) -> None:
    """A numbered tour may name its truck only on its first row."""
    named = [stops.columns[field] for field in ("truck_id", "tour") if field in stops.columns]
    for (above, row), (before, number) in zip(pairwise(stops.rows), pairwise(stops.cells("stop_order")), strict=True):
        if before.isdecimal() and number.isdecimal() and int(number) > int(before) and not any(row[i] for i in named):
            for column in named:
                row[column] = above[column]


def _tours(stops: Table) -> list[list[int]]:
    """The rows of each tour: by their numbers if all have one, and else in the order of the file."""
    tours: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, key in enumerate(zip(stops.cells("truck_id"), stops.cells("tour"), strict=True)):
        tours[key].append(row)
    order = stops.cells("stop_order")
    days = stops.cells(
        next((field for field in ("date", "departure_date", "arrival_date") if field in stops.columns), "")
    )
    found = []
    for rows in tours.values():
        is_numbered = all(order[row].isdecimal() for row in rows)
        parts = _between_restarts(rows, order, days) if is_numbered else [rows]
        found += [sorted(part, key=lambda row: int(order[row])) if is_numbered else part for part in parts]
    return found


def _between_restarts(rows: list[int], order: list[str], days: list[str]) -> list[list[int]]:
    """Where a number comes again, another tour has begun: on another day, or else further down the file."""
    if len({order[row] for row in rows}) == len(rows):
        return [rows]
    parts: dict[object, list[int]] = defaultdict(list)
    is_by_day, restarts = len({(days[row], order[row]) for row in rows}) == len(rows), 0
    for before, row in pairwise([rows[0], *rows]):
        restarts += int(order[row]) < int(order[before])
        parts[days[row] if is_by_day else restarts].append(row)
    return list(parts.values())
