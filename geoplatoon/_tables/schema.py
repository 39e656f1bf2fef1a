"""Choosing a table's columns, by their headers and their values."""

import difflib
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from geoplatoon._base.errors import InputError
from geoplatoon._base.text import fold
from geoplatoon._tables.words import axis_of, header_key, kind_of, loose_meanings, words_of

Found = dict[str, list[int]]
Vocabulary = Mapping[str, Sequence[Collection[str]]]  # for each field, its header keys by falling preference
_SAMPLE_ROWS = 30
_UNIT = re.compile(r"[(\[].+[)\]]")
_SIDES = {"origin": {"start", "from"}, "departure": {"start"}, "destination": {"end", "to"}}
_NUMBERS = ("delay_min", "hour", "share", "trucks")
_PAPERWORK = {"order", "ordered", "created", "booked", "booking", "invoice", "modified", "auftragsdatum"}
_NO_PLACE_OR_NAME = {"type", "typ", "status", "class", "category", "description", "comment", "note", "notes", "remarks"}


class Columns:
    """A candidate header, and the first rows below it."""

    def __init__(self, header: Sequence[str], rows: Iterable[Sequence[str]] = ()) -> None:
        self.header, self._rows = header, list(itertools.islice(rows, _SAMPLE_ROWS))
        self.keys, self._kinds = [header_key(cell) for cell in header], dict[int, str]()

    def sample(self, column: int) -> list[str]:
        return [row[column] for row in self._rows if column < len(row) and row[column]]

    def kind(self, column: int) -> str:
        if column not in self._kinds:
            self._kinds[column] = kind_of(self.sample(column))
        return self._kinds[column]

    def without(self, hidden: Collection[int]) -> "Columns":
        """With these columns blank."""
        header, *rows = (
            [("" if i in hidden else cell) for i, cell in enumerate(row)] for row in (self.header, *self._rows)
        )
        return Columns(header, rows)

    def unused(self, found: Found) -> list[int]:
        taken = {column for columns in found.values() for column in columns}
        return [column for column in range(len(self.header)) if column not in taken]


@dataclass(frozen=True)
class Schema:
    """A header is looked for in the user's `--columns`, by `first`, among the `usual` ones, by its words, and in
    `last_resort`. The `main` table of a command must have what `--sheet` and `--columns` name; the others may.
    """

    what: str
    usual: Vocabulary
    last_resort: Vocabulary
    further: tuple[str, ...]  # fields that have no usual header, not even their own name
    by_words: Callable[[Columns, Found], Found]
    suits: Callable[[str, Columns, int], bool]  # whether a column's values can be that field's
    missing: Callable[[Collection[str]], list[str]]
    first: Callable[[Columns, Found], Found] = lambda *_: {}
    is_main: bool = True

    @property
    def fields(self) -> list[str]:
        return [*self.usual, *self.further]

    def matches(self, columns: Columns, mapped: Mapping[str, str]) -> tuple[Found, set[int]]:
        """Each field's best columns; and those known only by their words, which stay the user's own as well."""
        found = {
            field: [i for i, cell in enumerate(columns.header) if fold(cell) == fold(mapped[field])]
            for field in self.fields
            if field in mapped
        }
        found = {field: named for field, named in found.items() if named}
        found |= self.first(columns, found)
        self._add({field: [{header_key(field)}, *ranks] for field, ranks in self.usual.items()}, columns, found)
        worded = self.by_words(columns, found)
        found |= worded
        self._add(self.last_resort, columns, found)
        return found, {column for named in worded.values() for column in named}

    def _add(self, vocabulary: Vocabulary, columns: Columns, found: Found) -> None:
        for field, ranks in vocabulary.items():
            for keys in () if field in found else ranks:
                named = [i for i, key in enumerate(columns.keys) if key in keys]
                if named := [i for i in named if i in columns.unused(found) and self.suits(field, columns, i)]:
                    found[field] = named
                    break

    def choose(self, columns: Columns, mapped: Mapping[str, str], where: str) -> tuple[dict[str, int], set[int]]:
        (found, kept), header = self.matches(columns, mapped), columns.header
        listed = ", ".join(repr(cell[:40]) for cell in header[:30] if cell)
        for field in sorted(mapped.keys() & self.fields) if self.is_main or self.what == "depots" else ():
            if fold(mapped[field]) not in map(fold, header):
                raise InputError(f"{where}: --columns names {mapped[field]!r}, but the headers are {listed}.")
        if missing := self.missing(found):
            remedy = _mapping_advice([name.split()[0] for name in missing], columns, found, mapped)
            raise InputError(f"{where}: no column for {', '.join(missing)} among the headers {listed}. {remedy}")
        for field, rivals in list(found.items()):
            if len(rivals) == 1:
                continue
            if self.what != "updates" and kept.issuperset(rivals) and not self.missing(found.keys() - {field}):
                del found[field]  # both stay the user's own, and a note lists them as unused
                continue
            names = " and ".join(repr(header[i]) for i in rivals)
            raise InputError(f"{where}: {names} could each be {field}. Rename one, or give --columns {field}=HEADER.")
        return {field: named[0] for field, named in found.items()}, kept


def _mapping_advice(missing: list[str], columns: Columns, found: Found, mapped: Mapping[str, str]) -> str:
    free, guesses = [i for i in columns.unused(found) if fold(columns.header[i])], {}
    for field in sorted(missing, key=lambda field: field.endswith("_id")):  # an id may be anything, so it goes last
        scores = {i: _likelihood(field, columns, i) for i in free}
        if scores and scores[best := max(scores, key=scores.__getitem__)] > 0:
            guesses[field] = columns.header[best]
            free.remove(best)
    if not guesses:
        return f"Rename one, or map it with --columns {missing[0]}=HEADER."
    return (
        f"Judging by their values, try: {columns_option(dict(mapped) | {f: guesses.get(f, 'HEADER') for f in missing})}"
    )


def columns_option(mapping: Mapping[str, str]) -> str:
    """To paste into a shell. Punctuation does not count in a header, so what a shell would mind is left out."""
    pairs = ",".join(field + "=" + re.sub('[,="$`!]', " ", header) for field, header in mapping.items())
    return f'--columns "{pairs}"' if re.search(r"[^\w,=.-]", pairs) else f"--columns {pairs}"


def _likelihood(field: str, columns: Columns, column: int) -> float:
    """Above 0 if the values suit the field. A like header adds to it, and the column further left wins a tie."""
    kind, cells, header = columns.kind(column), columns.sample(column), columns.header[column]
    said, sides = loose_meanings(header), _SIDES.get(field, set())
    if _NO_PLACE_OR_NAME.intersection(words_of(header)) and field != "status":
        return 0
    if field in ("departure", "time"):
        is_of_the_paperwork = _PAPERWORK.intersection(words_of(header))
        fit = 0 if is_of_the_paperwork else {"moment": 3, "clock": 2, "date": 1}.get(kind, 0)
    elif field.endswith(("lat", "lon")):
        fit = int(kind == "number" and any("." in cell or "," in cell for cell in cells)) * (
            1 + (axis_of(header) == field[-3:])
        )
    elif field.endswith("_id"):
        is_a_measure = kind == "number" and bool(_UNIT.search(header))
        fit = (kind in ("text", "number") and not is_a_measure) * (
            1 + (kind == "text") * (column == 0) + (len(set(cells)) == len(cells))
        )
    elif field in _NUMBERS:
        fit = int(kind in ("number", "clock"))
    else:
        is_code = any(re.fullmatch(r"[A-Z-]*\d+", cell) for cell in cells)
        fit = 3 if kind == "position" else (kind == "text") * (2 - is_code) or int(bool(said & {"postcode"}))
    likeness = difflib.SequenceMatcher(None, columns.keys[column], header_key(field)).ratio()
    return fit and fit + 2 * likeness * (likeness > 0.6) + 3 * bool(said & sides)


def simple_schema(
    what: str,
    needed: Mapping[str, Collection[str]],
    optional: Mapping[str, Collection[str]] | Collection[str] = (),
    is_main: bool = False,
) -> Schema:
    """For a table whose fields are known by their usual headers, or by a header that has one of those as a word."""
    known = {**needed, **(optional if isinstance(optional, Mapping) else dict.fromkeys(optional, ()))}

    def by_words(columns: Columns, found: Found) -> Found:
        new: Found = {}
        for field in (field for field in needed if field not in found):
            free = columns.unused(found | new)
            if named := [i for i in free if {field, *needed[field]}.intersection(words_of(columns.header[i]))]:
                new[field] = [i for i in named if field not in _NUMBERS or columns.kind(i) != "text"] or named
        return new

    return Schema(
        what=what,
        usual={field: [keys] for field, keys in known.items()},
        last_resort={},
        further=(),
        by_words=by_words,
        suits=lambda *_: True,
        missing=lambda found: [field for field in needed if field not in found],
        is_main=is_main,
    )


def check_fields(mapped: Mapping[str, str], *schemas: Schema) -> None:
    """That `--columns` names only fields of the tables in use."""
    known = list(dict.fromkeys(field for schema in schemas for field in schema.fields))
    if unknown := mapped.keys() - set(known):
        raise InputError(
            f"--columns: {min(unknown)!r} is no field. Write FIELD=HEADER, with one of {', '.join(known)}."
        )
