"""The postcodes of 120 countries: finding one in a text, and where it lies."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from geoplatoon._places.gazetteer import Spot, spot_near_town
from geoplatoon._places.packed import read_packed, unpack, unpack_points

# Each form, with the countries that alone write it so, and how many of its characters the data knows.
_FORMS = (
    (r"\d{5}-\d{4}", "US PR", 5),
    (r"\d\d\.?\d{3}-\d{3}|\d{8}", "BR", 8),
    (r"\d{4}-\d{3}", "PT", 4),
    (r"\d{3}-\d{4}|\d{7}", "JP CL", 7),
    (r"\d\d ?- ?\d{3}", "PL", 5),
    (r"\d{3} \d{3}", "IN", 6),
    (r"(?:\d{3} \d\d|\d\d[ .]\d{3})(?!-\d| \d{3})", "", 5),
    (r"(?<![A-Z]-)[1-9]\d{3}(?: [A-Z]{2}(?![\w.'-])(?= \w|$|,)|[A-Z]{2})", "", 4),
    (r"\d{4,6}", "", 6),
    (r"[A-Z]{1,2}\d[A-Z\d]? ?\d[A-Z]{2}", "GB GG IM JE", -3),
    (r"[A-Z]\d[A-Z] ?\d[A-Z]\d", "CA", 3),
    (r"(?:[A-Z]\d\d|D6W) ?[AC-FHKNPRTV-Y][\dA-Z]{3}", "IE", 3),
    (r"(?:[A-Z]{1,2}\d[A-Z\d]?)(?= *(?:$|,))", "GB IE CA", 4),
)
# A country's letters may stand before a number, and a town's name may stick to its end.
PATTERN = re.compile(
    r"(?<![^\W_])(?:(?P<prefix>[A-Z]{1,3})(?: ?[-–] ?)?(?=\d\d[- .]?\d\d))??(?:"
    + "|".join(f"({form})" for form, _, _ in _FORMS)
    + r")(?:(?![^\W_])|(?<=\d{3})(?=[^\W\d][^\d\s,]{2}))"
)
_DATA_DIGITS = {"JP": 5, "SG": 3}


class Postcode(NamedTuple):
    text: str  # as written
    code: str
    countries: tuple[str, ...]  # in which it can lie; empty for any


class Area(NamedTuple):
    centre: Spot
    spread_km: float
    exact: bool  # else the data lacks the code, and this is its neighbour's


class _Table:
    def __init__(self) -> None:
        stored = read_packed("postcodes")
        self.keys: tuple[str, ...] = tuple(stored["key"].astype(str).tolist())  # country and code, sorted
        self.lonlat, self.town = unpack_points(stored["points"], 1000), unpack(stored["town"])
        self.spread_km = unpack(stored["spread_km"])
        self.poor_points = set(map(tuple, unpack_points(stored["poor_points"], 1000).tolist()))
        self.lengths: dict[str, set[int]] = defaultdict(set)
        for key in self.keys[::7]:
            self.lengths[key[:2]].add(len(key) - 2)


_table = cache(_Table)


def postcode_from(match: re.Match[str]) -> Postcode:
    number = next(n for n in range(len(_FORMS)) if match[n + 2])
    _, countries, kept = _FORMS[number]
    return Postcode(match[0], re.sub(r"\W", "", match[number + 2])[:kept], tuple(countries.split()))


def is_an_estimate(village: Spot) -> bool:
    """Whether the postal data, which our villages are from, only made its point up."""
    return not village.population and (village.lon, village.lat) in _table().poor_points


def has_postcodes(country: str) -> bool:
    return country in _table().lengths


def countries_for(postcode: Postcode) -> list[str]:
    """Those whose codes are as long as this one."""
    length = len(postcode.code)
    fitting = [country for country, lengths in _table().lengths.items() if length in lengths and country != "JP"]
    return list(postcode.countries) or fitting + ["SG"] * (length == 6)


def fits(postcode: Postcode, country: str) -> bool:
    """Whether it has the form of that country's codes, if a spreadsheet may have dropped its zeros."""
    if postcode.countries:
        return country in postcode.countries
    return len(postcode.code) <= (6 if country == "SG" else max(_table().lengths.get(country, [8])))


@lru_cache(maxsize=1000)
def area_in(postcode: Postcode, country: str) -> Area | None:
    return area_of(postcode.code, country) if fits(postcode, country) else None


@lru_cache(maxsize=50_000)
def area_of(code: str, country: str) -> Area | None:
    table, code = _table(), code[: _DATA_DIGITS.get(country)]
    if code.isdigit():
        code = code.zfill(max(table.lengths.get(country, [0])))
    key = country + code
    row = bisect_right(table.keys, key) - 1
    exact = table.keys[row] == key
    # Brazil's codes are known by the first of each town's range. Elsewhere a firm or a box has a code near its town's.
    shared = 3 if country == "BR" else max(len(key) - 2, 4)
    if not exact and table.keys[row][:shared] != key[:shared]:
        row = min(row + 1, len(table.keys) - 1)
    if not exact and not (code.isdigit() and table.keys[row][:shared] == key[:shared]):
        return None
    centre = spot_near_town(table.town[row], f"postcode {code}", *table.lonlat[row].tolist())
    return Area(centre, float(table.spread_km[row]), exact)


def slips_of(code: str) -> Iterator[str]:
    """What it would be if two neighbouring digits had been swapped, or one mistyped."""
    for at in range(len(code) if code.isdigit() else 0):
        yield code[:at] + code[at : at + 2][::-1] + code[at + 2 :]
        yield from (code[:at] + digit + code[at + 1 :] for digit in "0123456789")
