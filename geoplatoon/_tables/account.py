"""Telling the user how a table's columns were read."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from geoplatoon._base.text import first_few
from geoplatoon._tables.schema import Columns, Schema, columns_option
from geoplatoon._tables.words import (
    header_key,
    is_in_degrees,
    loose_meanings,
    meanings,
    says_cancelled,
    words_of,
    yes_or_no,
)

MAY_MATTER = "these may matter, but were not used"
COLUMNS_OF = "Columns of "  # begins the note that the terminal shows apart
_TELLING_WORDS = {"cancelled", "canceled", "deadline", "delay", "allowed", "hazmat", "adr", "unloading", "loading"}


def notes_on_columns(
    name: str, columns: Columns, chosen: Mapping[str, int], schema: Schema, mapped: Mapping[str, str]
) -> list[str]:
    header, rivals = columns.header, _rivals(columns, chosen, schema)
    unused = [i for i in range(len(header)) if i not in chosen.values() and (header[i] or columns.sample(i))]
    notes = [_overview(name, header, chosen, unused)]
    for field, column in rivals.items():
        reason = "you chose it" if field in mapped else _why_better(field, columns, chosen[field], schema)
        notes.append(
            f"{name}: {header[chosen[field]]!r} is the {field} and not {header[column]!r}, since {reason}. "
            f"For the other, give {columns_option({**mapped, field: header[column]})}."
        )
    left = [i for i in unused if i not in rivals.values()]
    positions = [i for i in left if columns.kind(i) == "position" or is_in_degrees(header[i], columns.sample(i))]
    fields = [field for field in schema.fields if field.endswith(("lat", "lon", "position")) and "stop" not in field]
    if positions and fields:
        notes.append(
            f"{name}: these look like coordinates, but were not used: {_listed(header, positions)}. "
            f"With --columns they can be {', '.join(fields)}."
        )
    if telling := [i for i in left if i not in positions and _may_matter(columns, i, schema)]:
        names = _listed(header, telling)
        notes.append(f"{name}: {MAY_MATTER}: {names}. To use one, give --columns FIELD=HEADER.")
    return notes


def _listed(header: Sequence[str], columns: list[int]) -> str:
    return first_few([repr(header[i] or f"column_{i + 1}") for i in columns], 12)


def _overview(name: str, header: Sequence[str], chosen: Mapping[str, int], unused: list[int]) -> str:
    in_order = sorted(chosen, key=chosen.__getitem__)
    read = [field if header[chosen[field]] == field else f"{header[chosen[field]]!r} as {field}" for field in in_order]
    text = f"{COLUMNS_OF}{Path(name).name}: {', '.join(read)}."
    return f"{text} Not used: {_listed(header, unused)}." if unused else text


def _rivals(columns: Columns, chosen: Mapping[str, int], schema: Schema) -> dict[str, int]:
    """By field: the column that would have been taken, but for the one that was. A trip's number is no rival truck."""
    found = schema.matches(columns.without(chosen.values()), {})[0]
    return {
        field: named[0]
        for field, named in found.items()
        if field in chosen
        and columns.sample(named[0]) != columns.sample(chosen[field])
        and (field, schema.what) != ("truck_id", "trips")
    }


def _why_better(field: str, columns: Columns, column: int, schema: Schema) -> str:
    if column in schema.first(columns, {}).get(field, []):
        return "its values are the plan's" if field in ("truck_id", "order") else "it tells what is so now"
    if columns.keys[column] == header_key(field):
        return "its header is the field's own name"
    return "its header is the more usual one for that"


def _may_matter(columns: Columns, column: int, schema: Schema) -> bool:
    header, is_a_time = columns.header[column], columns.kind(column) in ("moment", "date", "clock")
    said = loose_meanings(header)
    tells_more = is_a_time or said & {"date", "time", "postcode", "town", "state", "country"}
    is_of_an_end = said & {"start", "end", "early", "late", "window"} and tells_more
    is_a_clock = columns.kind(column) == "clock" or (
        "time" in said and any(":" in cell[:3] for cell in columns.sample(column))
    )
    is_of_a_place = meanings(header) & {"postcode", "town", "country", "address"}
    if is_of_an_end or is_a_clock or is_of_a_place or _TELLING_WORDS.intersection(words_of(header)):
        return bool(columns.sample(column))
    if schema.what == "partners" and any(yes_or_no(cell) is False for cell in columns.sample(column)):
        return True
    return schema.what != "trips" and any(map(says_cancelled, columns.sample(column)))  # trips get a note of their own
