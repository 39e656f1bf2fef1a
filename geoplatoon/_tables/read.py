"""Any table that a user may have, as rows of text with their line numbers."""

import csv
import datetime as dt
import io
import itertools
import os
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from geoplatoon._base.errors import InputError
from geoplatoon._base.files import PathLike, existing_file
from geoplatoon._base.settings import Settings
from geoplatoon._base.text import first_few, fold, unguarded
from geoplatoon._tables.account import notes_on_columns
from geoplatoon._tables.decoding import decode
from geoplatoon._tables.layers import LAYER_SUFFIXES, depot_points, is_archive, line_ends, read_layer, unpacked
from geoplatoon._tables.schema import Columns, Schema
from geoplatoon._tables.table import Table
from geoplatoon._tables.words import kind_of, says_total

MOST_ROWS = 1_000_000
MOST_BYTES = 500_000_000
_TITLE_ROWS = 50
_LINE_ENDS = ("origin_lon", "origin_lat", "destination_lon", "destination_lat")
_BLANKS = " \t\r\n\xa0\u200b\u200e\u200f\u202f\u3000\ufeff"
_COMPLETE = 1000  # the score of a header that has all that is needed

Row = tuple[int, list[str]]
TableSource: TypeAlias = PathLike | pd.DataFrame


def read_table(source: TableSource, schema: Schema, settings: Settings) -> Table:
    """Read a path or a (Geo)DataFrame."""
    if isinstance(source, pd.DataFrame):
        name = f"the {schema.what} table"
        return _table(name, _frame_rows(source, name, schema), schema, settings, [])
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A {type(source).__name__} is no {schema.what} table. Give a path or a DataFrame.")
    path = existing_file(source, f"a {schema.what} table")
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path}: larger than {MOST_BYTES // 10**6} MB. Split it, by day for instance.")
    if not is_archive(path):
        return _read_file(path, str(path), schema, settings)
    with unpacked(path, MOST_BYTES) as inner:
        return _read_file(inner, str(path), schema, settings)


def _read_file(path: Path, name: str, schema: Schema, settings: Settings) -> Table:
    notes: list[str] = []
    if path.suffix.lower() in (*LAYER_SUFFIXES, ".zip", ".kmz", ".dbf"):
        layer = read_layer(path, name, schema.what, MOST_ROWS, settings.encoding)
        return _table(name, _frame_rows(layer, name, schema), schema, settings, notes)
    raw = path.read_bytes()
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _table(name, _workbook_rows(path, schema, settings, notes), schema, settings, notes)
    if max(raw.count(b"\n"), raw.count(b"\r")) > MOST_ROWS + _TITLE_ROWS:
        raise _too_many_rows(name)
    text, note = decode(raw, name, settings.encoding)
    delimiter = _delimiter(text[:50_000], schema, settings)
    return _table(name, _text_rows(text, delimiter, name), schema, settings, [note] if note else [])


def _delimiter(text: str, schema: Schema, settings: Settings) -> str:
    """A header that is left whole may still have the right words, so one that it splits wins a tie."""
    fits: dict[str, tuple[tuple[int, int], bool]] = {}
    for mark in ",;\t|":
        rows = list(itertools.islice(_text_rows(text, mark, None), 2 * _TITLE_ROWS))
        (score, fields), at = _find_header(rows, schema, settings)
        fits[mark] = (score, fields), bool(rows) and len(rows[at][1]) > 1
        if score == _COMPLETE and fields > 3:
            break
    return max(fits, key=fits.__getitem__)


def _too_many_rows(name: str) -> InputError:
    return InputError(f"{name}: more than {MOST_ROWS:,} rows. Split it, by day for instance.")


def _find_header(rows: Iterable[Row], schema: Schema, settings: Settings) -> tuple[tuple[int, int], int]:
    """How well the best of the first rows serves as the header, and which row that is."""
    best, best_row = (0, 0), 0
    first = [cells for _, cells in itertools.islice(rows, 2 * _TITLE_ROWS)]
    for row, cells in enumerate(first[:_TITLE_ROWS]):
        found = schema.matches(Columns(cells, first[row + 1 :]), settings.columns)[0]
        if not schema.missing(found):
            return (_COMPLETE, len(found)), row
        if (score := (len(found), len(cells) if row == 0 else 0)) > best:
            best, best_row = score, row
    return best, best_row


def _table(name: str, source: Iterable[Row], schema: Schema, settings: Settings, notes: list[str]) -> Table:
    rows = [(line, cells) for line, cells in source if any(cells)]
    if not rows:
        raise InputError(f"{name} is empty. Give a header and a row for each of the {schema.what}.")
    at = _find_header(rows, schema, settings)[1]
    (header_line, header), body = rows[at], rows[at + 1 :]
    sample = Columns(header, (cells for _, cells in body[:: len(body) // 30 + 1]))
    columns, kept = schema.choose(sample, settings.columns, f"{name}, line {header_line}")
    if totals := {line for line, cells in body if _is_a_total(cells, columns)}:
        body = [row for row in body if row[0] not in totals]
        notes.append(f"{name}: passed over as a total: line {first_few(sorted(totals))}.")
    if not body:
        raise InputError(f"{name} has a header but no {schema.what}. Add rows below line {header_line}.")
    if len(body) > MOST_ROWS:
        raise _too_many_rows(name)
    if at:
        notes.append(f"{name}: the header is on line {header_line}; what stands above it was taken as a title.")
    notes += notes_on_columns(name, sample, columns, schema, settings.columns)
    for _, cells in body:
        cells.extend([""] * (len(header) - len(cells)))
    return Table(
        name,
        header,
        columns,
        [line for line, _ in body],
        [cells for _, cells in body],
        notes,
        {*columns.values()} - kept,
    )


def _is_a_total(cells: list[str], columns: dict[str, int]) -> bool:
    """The word, and nothing but numbers. A depot with coordinates may well be called Total."""
    first = next(filter(None, cells))
    if first[0] not in "TSGRAMtsgram" or not says_total(first):
        return False
    has_a_place = all(0 <= columns.get(axis, -1) < len(cells) and cells[columns[axis]] for axis in ("lat", "lon"))
    others = [cell.rstrip("% ") for cell in cells if cell and cell != first]
    return not has_a_place and all(kind_of([cell]) in ("number", "clock", "unit", "empty") for cell in others)


def _text_rows(text: str, delimiter: str, path: str | None) -> Iterator[Row]:
    """With no `path` this is a trial, which ends quietly at a fault."""
    reader, line = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True), 1
    lines: list[str] = []
    try:
        for cells in reader:
            if reader.line_num > line and any(cell.partition("\n")[2].count(delimiter) > 1 for cell in cells):
                lines = lines or io.StringIO(text, newline=None).readlines()
                _refuse_swallowed_rows(lines[line - 1 : reader.line_num], delimiter)
            yield line, [unguarded(cell.strip(_BLANKS)) for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        if path:
            cause = "a quote is opened and not closed, so it swallows the rows below"
            raise InputError(f"{path}, line {line}: {cause}. Close or remove it.") from None


def _refuse_swallowed_rows(lines: list[str], delimiter: str) -> None:
    """These lines were read as one row. They are several if its quote never ends, or if they look alike."""
    next(csv.reader(lines, delimiter=delimiter, strict=True))
    first, *others = ([kind_of([cell.strip('" \n')]) for cell in line.split(delimiter)] for line in lines)
    figures = [(column, kind) for column, kind in enumerate(first) if kind not in ("text", "empty")]
    if any(len(kinds) == len(first) and kinds[column] == kind for kinds in others for column, kind in figures):
        raise csv.Error


def _cell(value: object) -> str:
    if isinstance(value, str):
        return value.strip(_BLANKS)
    if value is None or value is pd.NaT or value is pd.NA or (isinstance(value, float) and value != value):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, dt.timedelta):
        value = (dt.datetime.min + value).time() if value.days == 0 else value
    return value.isoformat() if isinstance(value, dt.date | dt.time) else str(value)


def _workbook_rows(path: Path, schema: Schema, settings: Settings, notes: list[str]) -> list[Row]:
    from python_calamine import CalamineError, CalamineWorkbook

    sheets: dict[str, list[Row]] = {}
    midnights: dict[str, list[int]] = {}
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > 2 * MOST_BYTES:
                    raise InputError(f"{path}: more than 1 GB once unpacked. Split it, by day for instance.")
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        chosen = settings.sheet if schema.is_main else None
        if chosen and chosen not in book.sheet_names:
            raise InputError(f"{path} has no sheet {chosen!r}. Give --sheet one of {', '.join(book.sheet_names)}.")
        for name in [chosen] if chosen else book.sheet_names:
            sheets[name], midnights[name] = _sheet_rows(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: cannot be read as a workbook ({error}). Save it again as .xlsx or CSV.") from None
    scores = {name: _find_header(rows, schema, settings)[0] for name, rows in sheets.items()}
    fitting = [name for name, score in scores.items() if score[0] == _COMPLETE]
    fitting = [name for name in fitting if name == settings.sheet] or fitting
    fitting = [name for name in fitting if fold(name) == schema.what and not schema.is_main] or fitting
    if len(fitting) > 1 and schema.is_main:
        names = ", ".join(map(repr, fitting))
        raise InputError(f"{path}: the sheets {names} all hold {schema.what}. Choose one with --sheet.")
    if len(fitting) > 1:
        notes.append(f"{path}: several sheets hold {schema.what}; only {fitting[0]!r} was read. --sheet chooses.")
    name = fitting[0] if fitting else max(scores, key=lambda name: scores[name])
    if schema.what == "trips" and midnights[name]:
        lines = first_few(midnights[name], 10)
        notes.append(f"{path}, lines {lines}: a date that shows no time of day was read as 00:00 at its start.")
    return sheets[name]


def _sheet_rows(values: list[list[Any]]) -> tuple[list[Row], list[int]]:
    """A workbook stores midnight as a bare date. In a column with times it is midnight: also gives those lines."""
    timed = {column for row in values for column, value in enumerate(row) if isinstance(value, dt.datetime)}
    midnights = []
    for line, row in enumerate(values, 1):
        bare = [column for column in timed if type(row[column]) is dt.date]
        midnights += [line] if bare else []
        for column in bare:
            row[column] = dt.datetime.combine(row[column], dt.time())
    return [(line, [_cell(value) for value in row]) for line, row in enumerate(values, 1)], midnights


def _frame_rows(frame: pd.DataFrame, name: str, schema: Schema) -> list[Row]:
    """Rows are numbered as in the CSV that the frame would make: the first is line 2."""
    if len(frame) > MOST_ROWS:
        raise _too_many_rows(name)
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    if geometry := getattr(frame, "active_geometry_name", None):
        shapes, frame = frame.geometry, pd.DataFrame(frame.drop(columns=geometry))
        if schema.what == "depots":
            # The geometry is the truth: fields such as lat and lon go stale when a point is moved in a GIS.
            found = schema.matches(Columns([_cell(column) for column in frame.columns]), {})[0]
            stale = [frame.columns[i] for field in ("lat", "lon", "position") for i in found.get(field, ())]
            lon, lat = depot_points(shapes, name).T
            frame = frame.drop(columns=stale).assign(lat=lat, lon=lon)
        elif schema.what in ("trips", "flows") and (shapes.geom_type.str.endswith("LineString")).any():
            found = schema.matches(Columns([_cell(column) for column in frame.columns]), {})[0]
            ends = dict(zip(_LINE_ENDS, line_ends(shapes, name).T, strict=True))
            frame = frame.drop(columns=[frame.columns[i] for field in ends for i in found.get(field, ())]).assign(
                **ends
            )
    rows = [[_cell(value) for value in row] for row in frame.to_numpy(dtype=object).tolist()]
    return list(enumerate([[_cell(column) for column in frame.columns], *rows], 1))
