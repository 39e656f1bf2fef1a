"""Rows that an export still lists, though they are off. Nobody must wait for such a truck."""

import re
from dataclasses import replace

from geoplatoon._base.text import first_few
from geoplatoon._tables.stops import fill_down, has_a_row_a_stop
from geoplatoon._tables.table import Table
from geoplatoon._tables.words import header_key, meanings, says_cancelled, yes_or_no

_STATUS = re.compile("status|statut|stato|estado|etat|stand|state|situacao|situacion")


def without_cancelled(table: Table) -> Table:
    """A cancelled trip gets a fault. A cancelled stop is passed by, so that its tour goes on without it."""
    reasons: dict[int, str] = {}
    notes = list(table.notes)
    for column in sorted(set(range(len(table.header))) - set(table.columns.values())):
        header, cells = table.header[column], [row[column] for row in table.rows]
        words = set(filter(yes_or_no if says_cancelled(header) else says_cancelled, set(cells)))
        rows = [row for row, cell in enumerate(cells) if cell in words] if words else []
        if _is_the_status(header):
            reasons |= {
                row: f"it is cancelled: {header!r} is {cells[row]!r}. To plan it, empty that cell" for row in rows
            }
        elif rows:
            lines = first_few([table.lines[row] for row in rows])
            notes.append(f"{table.name}: {header!r} is {cells[rows[0]]!r}, yet these lines were planned: {lines}.")
    if not (reasons and has_a_row_a_stop(table)) or len(reasons) == len(table.rows):
        return replace(table, notes=notes, faults={**table.faults, **reasons})
    notes.append(
        f"{table.name}: passed by as cancelled: line {first_few([table.lines[row] for row in sorted(reasons)])}."
    )
    fill_down(table)  # the row that names the truck may be one of them
    kept = [row for row in range(len(table.rows)) if row not in reasons]
    return replace(table, notes=notes, lines=[table.lines[row] for row in kept], rows=[table.rows[row] for row in kept])


def _is_the_status(header: str) -> bool:
    """Of the trip itself, and not of its invoice."""
    rest, found = _STATUS.subn("", header_key(header))
    return (found and (not rest or bool(meanings(rest)))) or (says_cancelled(header) and len(header.split()) < 3)
