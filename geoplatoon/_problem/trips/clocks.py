"""The times of a trips table: which cells make each one, whether it is a window, and in which zone it is meant."""

import contextlib
import datetime as dt
import math
import re
from collections.abc import Sequence
from zoneinfo import ZoneInfo

from geoplatoon._base.errors import RowError
from geoplatoon._base.settings import Settings
from geoplatoon._problem.trips.days import as_clocks, is_a_clock, with_days
from geoplatoon._problem.trips.depots import Place
from geoplatoon._tables.table import Table
from geoplatoon._tables.times import (
    NO_DAY,
    NO_TIME,
    bare_date,
    date_part,
    day_comes_first,
    join_date_and_time,
    localise,
    parse_time,
    zone_in_header,
    zone_named,
)
from geoplatoon._tables.windows import Window, may_be, sense_of_column, split_window
from geoplatoon._tables.words import meanings

TIMES = {
    "departure": 0,
    "latest_departure": 0,
    "arrival": 1,
    "earliest_arrival": 1,
}  # and the end of the trip that each is local to
_PARTS = ("", "_date", "_time")
_LONGEST_TRIP_S = 366 * 86400
_FAR_OFF = dt.timedelta(hours=3)
_MIDNIGHT = re.compile(r"[T ]00:00(:00)?$")
_ZONED = re.compile(r"\d ?(?:Z|\+\d\d:?\d\d)$|(?:T|:\d\d:)[\d:.]+ ?-\d\d:?\d\d$")


class Clocks:
    def __init__(self, table: Table, ends: Sequence[tuple[Place, Place]], settings: Settings) -> None:
        self._ends, self._row_zones, self._default_zone = ends, table.cells("trip_timezone"), settings.timezone
        self._cells, self.notes = {name: _texts(table, name) for name in TIMES}, list[str]()
        headers = {name: " ".join(table.header_of(name + part) for part in _PARTS).strip() for name in TIMES}
        self._cells = {name: as_clocks(self._cells[name], headers[name], table.name, settings) for name in TIMES}
        self._fill_in_times_of_day(table.name, settings.default_time)
        self._header_zones = {name: zone_in_header(header) for name, header in headers.items()}
        first_line = {
            text: line
            for cells in self._cells.values()
            for line, text in zip(table.lines[::-1], cells[::-1], strict=True)
        }
        dates = sorted((line, text) for text, line in first_line.items())
        self._day_first, note = day_comes_first(dates, table.name, settings.date_order)
        self.notes += [note] if note else []
        tours = [(truck, *pair) for truck, pair in zip(table.cells("truck_id"), ends, strict=True)]
        if count := with_days(self._cells, tours, settings.date, self._day_first):
            self.notes.append(f"{table.name}: times with no day were taken to run on past midnight in {count:,} rows.")
        self._windows = {text: split_window(text) for cells in self._cells.values() for text in set(cells)}
        self._column_sense = {name: self._sense_of_column(name, headers[name]) for name in TIMES}

    def _fill_in_times_of_day(self, source: str, default: str | None) -> None:
        """A date alone gets the default time or, as a deadline, its whole day."""
        for name, cells in self._cells.items():
            # A data frame keeps a date as a midnight.
            all_midnight = any(cells) and all(_MIDNIGHT.search(text) for text in cells if text)
            dates = {text: bare_date(_MIDNIGHT.sub("", text) if all_midnight else text) for text in set(cells)}
            if not default:
                if all_midnight:
                    self.notes.append(f"{source}: every {name} is at 00:00. If they are dates, give --default-time.")
            elif count := sum(bool(dates[text]) for text in cells):
                clock = {"departure": default.replace("-", "–"), "earliest_arrival": "00:00"}.get(name, "24:00")
                cells[:] = [f"{dates[text]} {clock}" if dates[text] else text for text in cells]
                self.notes.append(f"{source}: {name} has no time of day in {count:,} rows, and was taken as {clock}.")

    def _senses(self, name: str, row: int, window: Window) -> set[str]:
        zone, offset = self._ends[row][TIMES[name]].timezone or self._default_zone, None
        if zone and window.offset_h is not None:
            with contextlib.suppress(RowError):  # reported with its row, when the text is parsed
                offset = ZoneInfo(zone).utcoffset(parse_time(window.start, self._day_first))
        return may_be(window, None if offset is None else offset.total_seconds() / 3600)

    def _sense_of_column(self, name: str, header: str) -> str:
        windows = [(row, self._windows[text]) for row, text in enumerate(self._cells[name])]
        senses = [self._senses(name, row, window) for row, window in windows if window]
        has_offsets = bool(senses) and any(map(_ZONED.search, set(self._cells[name])))
        return sense_of_column(senses, has_offsets, "window" in meanings(header) or bool(self._header_zones[name]))

    def read(self, row: int, has_trip_before: bool) -> tuple[list[float], list[str]]:
        """The row's times in Unix seconds, NaN where there is none, and their faults."""
        spans, faults = [], []
        for name in TIMES:
            try:
                spans.append(self._span(name, row))
            except RowError as error:
                faults.append(f"{name}: {error}")
                spans.append((math.nan, math.nan))
        (departure_s, window_end_s), (_, latest_s), (window_start_s, arrival_s), (opens_s, _) = spans
        if math.isnan(opens_s) and window_start_s < arrival_s:
            opens_s = window_start_s
        if math.isnan(latest_s) and window_end_s > departure_s:
            latest_s = window_end_s
        if not self._cells["departure"][row] and not has_trip_before:
            faults.append("departure is empty. Give a date and time")
        elif arrival_s <= departure_s:
            faults.append(
                "arrival is not after departure. If it is on a later day, give its date; else check the zones"
            )
        elif latest_s < departure_s:
            faults.append("latest_departure is before departure. If it is on the next day, give its date")
        elif arrival_s < opens_s:
            faults.append("earliest_arrival is after arrival. If the slot ends on the next day, give its date")
        elif (
            opens_s - departure_s > _LONGEST_TRIP_S
            or arrival_s - departure_s > _LONGEST_TRIP_S
            or latest_s - departure_s > _LONGEST_TRIP_S
        ):
            faults.append("the times lie more than a year apart. Check the years")
        return [departure_s, latest_s, arrival_s, opens_s], faults

    def _span(self, name: str, row: int) -> tuple[float, float]:
        """The start and the end of a window, or one time twice."""
        if not (text := self._cells[name][row]):
            return math.nan, math.nan
        if not (window := self._windows[text]) or not self._is_window(name, row, window):
            seconds = self._seconds(name, row, parse_time(text, self._day_first))
            return seconds, seconds
        start, end = parse_time(window.start, self._day_first), parse_time(window.end, self._day_first)
        start = start if start.tzinfo else start.replace(tzinfo=end.tzinfo)
        end = end if end.tzinfo else end.replace(tzinfo=start.tzinfo)
        if end < start and not window.length_h:
            raise RowError(f"the window {text!r} ends before it begins. Correct it")
        end += dt.timedelta(days=end < start)  # 22:00-02:00
        return self._seconds(name, row, start), self._seconds(name, row, end)

    def _is_window(self, name: str, row: int, window: Window) -> bool:
        senses, column = self._senses(name, row, window), self._column_sense[name]
        if (len(senses) > 1 and "window" in senses) or not senses:
            sense = column if senses or column == "window" else ""
        else:
            sense = "window" if "window" in senses or (column == "window" and window.length_h) else "offset"
        if not sense:
            raise RowError(
                f"{self._cells[name][row]!r} could be a window, or a time with its offset from UTC. "
                "Write a window as in 06:00 - 08:00, and an offset as in 2027-03-02T06:00-08:00"
            )
        return sense == "window"

    def _seconds(self, name: str, row: int, moment: dt.datetime) -> float:
        text, place = self._cells[name][row], self._ends[row][TIMES[name]]
        if moment.tzinfo:
            _refuse_chinas_cst(text, moment, place)
            return moment.timestamp()
        if zone := self._header_zones[name] or zone_named(self._row_zones[row] or self._default_zone or place.timezone):
            return localise(moment, zone).timestamp()
        if place.fault:  # the row has its reason already
            return math.nan
        raise RowError(f"{text!r} has no zone, and no town lies near its depot. Give --timezone")


def _refuse_chinas_cst(text: str, moment: dt.datetime, place: Place) -> None:
    if text.upper().endswith("CST") and place.timezone:
        local = moment.astimezone(ZoneInfo(place.timezone))
        if abs(moment.replace(tzinfo=None) - local.replace(tzinfo=None)) > _FAR_OFF:
            raise RowError(f"in {text!r} the zone is unclear. Give an offset, as in 06:30+08:00")


def _texts(table: Table, name: str) -> list[str]:
    """Each row's time as one text, whether it came in one column or two."""
    if not any(name + part in table.columns for part in _PARTS) and name != "departure":
        return [""] * len(table.rows)
    shared = table.cells("date" if "date" in table.columns else "departure_date")
    if name == "arrival" and "arrival_date" not in table.columns:  # it may be past midnight: see `with_days`
        shared = [
            "" if is_a_clock(own or other) else day
            for day, own, other in zip(shared, table.cells(name), table.cells("arrival_time"), strict=True)
        ]
    if name == "latest_departure" and not any(shared):  # the end of a window may have no date of its own
        shared = [date_part(text) for text in table.cells("departure")]
    if name == "earliest_arrival":  # nor may the start of one
        own = zip(_texts(table, "arrival"), _texts(table, "departure"), strict=True)
        shared = [date_part(arrival) or date_part(departure) for arrival, departure in own]
    whole, date, time = (
        ["" if text.lower() in NO_TIME else text for text in table.cells(name + part)] for part in _PARTS
    )
    # SAP writes a time that is not set as a date of zeros, and midnight.
    time = ["" if day in NO_DAY else clock for day, clock in zip(table.cells(name + "_date"), time, strict=True)]
    if name + "_time" not in table.columns:
        whole, time = date, whole
    elif name + "_date" in table.columns:
        whole = date
    in_two = name + "_time" in table.columns or name in table.columns
    return [
        join_date_and_time(own or (common if clock or name == "departure" else ""), clock if clock or in_two else None)
        for own, common, clock in zip(whole, shared, time, strict=True)
    ]
