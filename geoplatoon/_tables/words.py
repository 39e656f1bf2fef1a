"""What a header says, in any of eight languages, and what a column's cells look like."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path

from geoplatoon._base.text import fold
from geoplatoon._tables.times import split_date

_LONGEST_HEADER, _LONGEST_DBF_HEADER = 48, 10
_PAIR = re.compile(r"[(\[]?\s*-?\d{1,3}[.,]\d{2,}\s*[,; ]\s*-?\d{1,3}[.,]\d{2,}\s*[)\]]?")
_CLOCK = re.compile(r"\d\d?[:h]\d\d|\d\d? ?(?:[ap]\.?m|uhr|h)\b|\d\d?(?:\d\d)? ?[-–] ?\d\d?(?:\d\d)?$", re.IGNORECASE)
_UNITS = set("mi mile miles km m kg t lb lbs ton tons l ea pcs pallet pallets".split())  # noqa: SIM905
_YES = {"yes", "y", "true", "1", "x", "ja", "j", "oui", "si", "sim", "tak", "wahr", "vrai"}
_NO = {"no", "n", "false", "0", "nein", "non", "nao", "nee", "nie", "falsch", "faux", "none", "never"}
_AXES = {"lon": "x lon lng long longitude east easting xcoord", "lat": "y lat latitude north northing ycoord"}
_TOTAL = re.compile(
    r"(?:grand |sub ?)?(?:totals?|totale|totaal|totaux|sum|summe|gesamt\w*|suma|somme|razem|average|mean|mittelwert)"
    r"(?: (?:general|delays?|trips|trucks|rows|\d+))*"
)
_CANCELLED = re.compile(
    r"(?<!not )(?<!non )(?<!nicht )(?<!no )\b(?:cancel+(?:ed|ad[oa]|at[oa])|cxl|void|storniert|storno|annulee?"
    r"|annullat[oa]|anulad[oa]|anulowan[eya]|geannuleerd|vervallen)\b"
)


def says_cancelled(text: str) -> bool:
    return len(text) < 40 and bool(_CANCELLED.search(fold(text)))


def yes_or_no(text: str) -> bool | None:
    return True if fold(text) in _YES else False if fold(text) in _NO else None


def says_total(text: str) -> bool:
    return len(text) < 30 and bool(_TOTAL.fullmatch(fold(text)))


def words_of(header: str) -> list[str]:
    """Of Actual departure, actual_departure or ActualDeparture."""
    return fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", header[: 2 * _LONGEST_HEADER])).split()


def axis_of(header: str) -> str:
    """lat or lon, if one of its words says so."""
    named = [axis for axis, words in _AXES.items() if not set(words.split()).isdisjoint(words_of(header))]
    return named[0] if len(named) == 1 else ""


def is_in_degrees(header: str, cells: Sequence[str]) -> bool:
    """Numbers in a place's range, with as many decimals as only coordinates have; or fewer, under such a header."""
    decimals = 1 if axis_of(header) else 4
    numbers = [cell for cell in cells if re.fullmatch(r"[-+]?\d{1,3}(?:[.,]\d+)?", cell)]
    if (
        not cells
        or len(numbers) < 0.8 * len(cells)
        or not any(re.search(rf"[.,]\d{{{decimals}}}", cell) for cell in numbers)
    ):
        return False
    return all(abs(float(cell.replace(",", "."))) <= (90 if axis_of(header) == "lat" else 180) for cell in numbers)


def header_key(header: str) -> str:
    return fold(re.sub(r"\(.*?\)|\[.*?\]", "", header)).replace(" ", "")


@cache
def _lexicon() -> dict[str, str]:
    meanings = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


@lru_cache(maxsize=4096)
def _meanings(key: str) -> tuple[str, ...] | None:
    """Of the fewest words that make up the key."""
    if not key:
        return ()
    heads = ((_lexicon().get(key[:cut]), key[cut:]) for cut in range(len(key), 0, -1))
    found = [(meaning, *rest) for meaning, tail in heads if meaning and (rest := _meanings(tail)) is not None]
    return min(found, key=len, default=None)


def meanings(header: str) -> frozenset[str]:
    """The meanings of its words; none if any word is unknown."""
    key = header_key(header)
    found = _meanings(key) if len(key) <= _LONGEST_HEADER else None
    if found is None and len(header) == _LONGEST_DBF_HEADER and len(end := (words_of(header) or [""])[-1]) > 2:
        whole = min((word for word in _lexicon() if word.startswith(end)), key=len, default=end)
        found = _meanings(key + whole[len(end) :])  # it may have been cut short
    return _settled(found or ())


def loose_meanings(header: str) -> frozenset[str]:
    """Those of the words that we know."""
    return meanings(header) or _settled(_lexicon()[word] for word in words_of(header) if word in _lexicon())


def _settled(said: Iterable[str]) -> frozenset[str]:
    """The first pickup is the start of a trip, but the last pickup time is the latest."""
    found = set(said) - {"filler"}
    for word, side, otherwise in (("first", "start", "early"), ("last", "end", "late")):
        if word in found:
            found = found - {word} | (set() if side in found else {otherwise})
    return frozenset(found)


def kind_of(cells: Iterable[str]) -> str:
    """What most cells hold: moment, date, clock, position, number, unit, text; or empty."""
    kinds = Counter(_kind(cell) for cell in cells if cell)
    return kinds.most_common(1)[0][0] if kinds else "empty"


def _kind(cell: str) -> str:
    if _PAIR.fullmatch(cell):
        return "position"
    if date := split_date(cell):
        return "date" if not date["clock"] or re.fullmatch("00:00(:00)?", date["clock"]) else "moment"
    if _CLOCK.match(cell) and not re.fullmatch(r"\d\d-\d{3}", cell):
        return "clock"
    if re.fullmatch(r"[-+]?[\d.,]+", cell):
        return "number"
    return "unit" if cell.lower() in _UNITS else "text"
