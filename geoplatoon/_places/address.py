"""Cutting a text into the parts that may name a town, a region or a postcode. Nothing here looks at a map."""

import re
import string
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from geoplatoon._base.countries import country_code
from geoplatoon._base.text import fold
from geoplatoon._places.postcodes import PATTERN, Postcode, area_of, postcode_from
from geoplatoon._places.regions import Regions, country_of, large_only, regions_named
from geoplatoon._places.spelling import key_of_words

# These follow a street's name, so a town may come straight after them.
_ENDS = "street st road rd avenue ave av drive dr lane ln way boulevard blvd parkway pkwy highway hwy court ct circle"
_ENDS += " cir place pl terrace trail pike loop plaza square close crescent"
_STARTS = "via viale piazza corso strada largo rue chemin route rte impasse allee quai bd calle avenida avda carretera"
_STARTS += " ctra camino paseo rua rodovia estrada ul ulica al aleja aleje os osiedle plac"
_STREET_ENDS, _STREET_STARTS = frozenset(_ENDS.split()), frozenset(_STARTS.split())
_COMPOUND_STREET = re.compile(r"(?:strasse|str|weg|ring|platz|allee|gasse|straat|laan|gatan|vagen|vej|veien)$")
_NOT_A_POSTCODE = re.compile(r"(?:\b(?:BOX|POSTFACH|PF|SUITE|STE|UNIT|KM|NR|BP|TSA|APT|BLDG)|#)\.? ?$")
_AFFIXES = re.compile(
    r"^(?:(?:charter )?(?:township|town|city|village|borough|port) of|cep|plz|cap|cp|gmina|gm|comune di|stadt|"
    r"hansestadt|loc|localita|fraz|frazione|ot|ortsteil|bei|near|k) "
    r"|(?: (?:charter )?(?:township|twp)| borough| boro| city| town| village)$"
)
_CEDEX = re.compile(r"\bC[EÉ]DEX\b(?: ?\d\d?\b)?|\bC\. ?P\.(?= ?\d{5})", re.IGNORECASE)
_UPPER = str.maketrans(string.ascii_lowercase, string.ascii_uppercase)  # unlike str.upper, it keeps every position
_SUR = re.compile(r"[ -]s/ ?", re.IGNORECASE)
_BREAK = re.compile(r"[,;\n|，、]|(\s*(?:[()\[\]/]|\s[-–—]|[-–—]\s|\sOT\s)\s*)")
_HAN_PART = re.compile(r"[\u3400-\u9fff]{2,}?(?:自治区|自治州|省|市|区|县|縣|県|都|府|镇|$)")
_HAN_ADDRESS = re.compile(r"\w\w(?:省|市|自治区|県|都|府) ?[\u3400-\u9fff]{2}")
_HAN_KIND = re.compile(r"(?<=\w\w)[市区县縣镇都町村시]$")
# A name may hold the very sign that ends it, as 四日市市 and 東村山市 do.
_JAPANESE = re.compile(
    r"(?:(?P<prefecture>北海道|東京都|大阪府|京都府|[\u3400-\u9fff]{2,3}県) ?|(?<![^\W\d])(?=[\u3040-\u9fff]))(?:"
    r"(?P<county>[^\W市]{1,4}?郡)(?!山市|市|上市) ?(?P<village>\w{1,7}?[町村](?![町村]))"
    r"|(?P<ward>(?<![県府道])[^\W市]{1,3}?区)"
    r"|(?P<city>\w{1,7}?市(?!市))|(?P<town>\w{1,7}?[町村](?![町村])))"
)
_JAPANESE_SIGNS = re.compile("[ぁ-ヿ〒郡町]|丁目")
_SPELT_OUT = {"s": "san santa santo sant sao south sur", "sta": "santa", "sto": "santo", "n": "north", "e": "east"}
_SPELT_OUT |= {
    "w": "west",
    "hts": "heights",
    "spgs": "springs",
    "cd": "ciudad",
    "twp": "township",
    "st": "ste santa",
    "ss": "sous",
    "vlg": "village",
    "wlkp": "wielkopolski wielkopolska",
    "maz": "mazowiecki mazowiecka",
    "tryb": "trybunalski",
    "sl": "slaski slaska slaskie",
    "gd": "gdanski",
}
_LONGEST_NAME = 6  # words


class Part(NamedTuple):
    """What stands between two commas, or the like."""

    text: str
    words: tuple[str, ...]  # folded
    joined: bool  # it may belong to the name before it, as in Frankfurt (Oder)

    @property
    def is_street(self) -> bool:
        if len(self.words) < 2:
            return bool(_COMPOUND_STREET.search(self.words[0]))
        inner = {word for word in self.words[1:-1] if word != "st"}  # that is as often a saint
        marked = self.words[0] in _STREET_STARTS or not _STREET_ENDS.isdisjoint([*inner, self.words[-1]])
        return marked or any(_COMPOUND_STREET.search(word) or word[0].isdigit() for word in self.words)


class Address(NamedTuple):
    parts: list[Part]
    postcode: Postcode | None
    country: str  # from a column of its own, or from the postcode's prefix
    beside_postcode: list[Part]  # where the town would stand


class Mention(NamedTuple):
    """Words that may be the town."""

    key: str
    first: int  # the parts that it takes up
    last: int
    regions: tuple[Regions, ...]  # named after it in the same part, as in Dallas TX
    after_street: bool = False
    reworded: bool = False  # Kansas, for Kansas City
    numbered: bool = False  # a number follows, as it does for a city's districts
    partial: bool = False  # other words of its part are left over


def _japanese(text: str) -> str:
    """The municipality, the prefecture and the postcode, of an address that runs from large to small."""
    if not (found := _JAPANESE.search(text)):
        return text
    code = re.search(r"(\d{3})[- ]?(\d{4})(?![\d-])", text)
    town = found["village"] or found["ward"] or found["city"] or found["town"]
    is_japanese = found["prefecture"] or _JAPANESE_SIGNS.search(text) or "JP" in map(country_of, regions_named(town))
    if not is_japanese or "省" in text[: found.end()]:
        return text
    return ", ".join(filter(None, [town, found["county"], found["prefecture"], code and "-".join(code.groups())]))


def parse(text: str, country: str = "", any_number: bool = False) -> Address:
    """With `any_number`, a postcode may stand where a house number would."""
    text = _SUR.sub(" sur ", _CEDEX.sub("", unicodedata.normalize("NFKC", text)))
    if not text.isascii() and (shorter := _japanese(text)) != text:
        text, country = shorter, country or "JP"
    elif _HAN_ADDRESS.search(text):  # written from large to small, with nothing in between
        text = ", ".join([*_HAN_PART.findall(text)[::-1], _HAN_PART.sub(" ", text)])
    upper = text.translate(_UPPER)
    numbers = reversed(list(PATTERN.finditer(upper)))
    match = next((one for one in numbers if any_number or not _is_house_number(upper, one)), None)
    if not match:
        return Address(_parts(text), None, country, [])
    postcode, prefix, end = postcode_from(match), match["prefix"] or "", match.end()
    if _is_country(prefix, postcode):
        country, prefix = country or country_code(prefix), ""
    if re.search(r"\d [A-Z]{2}$", match[0]) and not text[match.start() : end].isupper():  # 1348 La Hulpe
        end -= 3
    before, after = _parts(f"{text[: match.start()]} {prefix}"), _parts(text[end:])
    town_follows = after and not regions_in(after[0].words)
    return Address(before + after, postcode, country, after[:1] if town_follows else before[-2:] + after[:1])


def _parts(text: str) -> list[Part]:
    pieces, parts = _BREAK.split(text), list[Part]()
    for mark, piece in zip([None, *pieces[1::2]], pieces[::2], strict=True):
        part = Part(piece.strip(" -.:"), tuple(fold(piece).split()), bool(mark))
        is_a_number = parts and not mark and re.fullmatch(r"\d+ ?[a-zA-Z]?|s/?nc?", part.text)
        if is_a_number and len(part.text) <= 2 and _ends_in_a_departement(parts, pieces[4::2]):
            parts.append(Part(part.text.zfill(2), (fold(part.text).zfill(2),), True))
        elif is_a_number:  # Via Roma, 12
            parts[-1] = parts[-1]._replace(words=(*parts[-1].words, "0"))
        elif part.words:
            parts.append(part)
    return parts


def _ends_in_a_departement(before: list[Part], after: list[str]) -> bool:
    """Whether a short number stands as in "Valence, 26", with no street before it and no town after it."""
    return (
        len(before) == 1
        and not before[0].is_street
        and all(country_code(text) for text in map(str.strip, after) if text)
    )


def _is_country(prefix: str, postcode: Postcode) -> bool:
    """DE-51580 is in Germany, and DE 19801 in Delaware."""
    states = [one for one in regions_named(prefix) if isinstance(one, int)] if len(prefix) > 1 else []
    areas = (area_of(postcode.code, country_of(state)) for state in states)
    in_a_state = any(area and area.exact and not area.centre.regions.isdisjoint(states) for area in areas)
    return bool(country_code(prefix)) and not in_a_state


def _is_house_number(text: str, match: re.Match[str]) -> bool:
    before = fold(re.split("[,;]", text[: match.start()])[-1]).split()
    after = fold(re.split("[,;]", text[match.end() :])[0]).split()
    if _NOT_A_POSTCODE.search(text, 0, match.start()):
        return True
    if not match[0][0].isdigit():
        return False
    if not before:  # 1200 Industrial Pkwy; but not 93200 St Denis, nor 75017 Paris 12 rue Legendre
        words = re.findall(r"[\w-]+", re.split("[,;(]", text[match.end() :])[0].lower())
        return bool(_STREET_ENDS & {*words[1:]} - {"ct"}) and not any(word.isdigit() for word in after[:3])
    street = before[0] in _STREET_STARTS or _COMPOUND_STREET.search(before[-1])
    return bool(street) and not after and len(match[0]) == 4 and not any(word[0].isdigit() for word in before)


@lru_cache(maxsize=50_000)
def regions_in(words: tuple[str, ...]) -> tuple[Regions, ...] | None:
    """The regions that all of these words name, one after the other; None if they are something else."""
    if not words:
        return ()
    if whole := regions_named(" ".join(words)):
        return (whole,)
    for cut in range(min(len(words) - 1, _LONGEST_NAME), 0, -1):
        first = large_only(regions_named(" ".join(words[:cut])))
        if first and (rest := regions_in(words[cut:])) and all(map(large_only, rest)):
            return (first, *rest)
    return None


@lru_cache(maxsize=50_000)
def keys_for(words: tuple[str, ...]) -> tuple[str, ...]:
    """The name as written; then without such words as Township, or with its short forms spelt out."""
    bare = _AFFIXES.sub("", " ".join(words)).split()
    forms = [words, bare]
    if not bare[-1].isascii():
        forms.append([*bare[:-1], fold(_HAN_KIND.sub("", unicodedata.normalize("NFC", bare[-1])))])
    for at, word in enumerate(bare if len(bare) > 1 else ()):
        forms += [[*bare[:at], whole, *bare[at + 1 :]] for whole in _SPELT_OUT.get(word, "").split()]
    return tuple(dict.fromkeys(map(key_of_words, forms)))


def mentions(address: Address) -> Iterator[Mention]:
    parts = address.parts
    for at, part in enumerate(parts):
        first = at
        while first and parts[first].joined and len(part.text) > 2:  # a province's code is no syllable
            first -= 1
            yield Mention(key_of_words(word for one in parts[first : at + 1] for word in one.words), first, at, ())
        for end in range(len(part.words), max(len(part.words) - _LONGEST_NAME, 0), -1):
            if (regions := regions_in(part.words[end:])) is not None:
                yield from _mentions_in(part._replace(words=part.words[:end]), at, regions)


def _mentions_in(part: Part, at: int, regions: tuple[Regions, ...]) -> Iterator[Mention]:
    words = part.words
    yield from (Mention(key, at, at, regions, reworded=n > 0) for n, key in enumerate(keys_for(words)))
    if not part.is_street:  # Hamburg-Harburg, Amazon Leipzig
        spans = [some for cut in range(1, min(len(words), _LONGEST_NAME)) for some in (words[:cut], words[-cut:])]
        yield from (Mention(key, at, at, regions, partial=True) for key in map(key_of_words, spans) if len(key) > 3)
    elif words[-1][0].isdigit():  # Praha 5
        if words[-1] != "0" and len(words) < 4 and not part._replace(words=words[:-1]).is_street:
            yield Mention(key_of_words(words[:-1]), at, at, regions, numbered=True)
    else:
        for start in range(max(1, len(words) - _LONGEST_NAME), len(words)):
            if _street_may_end(words[:start], bool(regions) and words[-1] not in _STREET_ENDS):
                for n, key in enumerate(keys_for(words[start:])):
                    yield Mention(key, at, at, regions, after_street=True, reworded=n > 0)


def _street_may_end(words: Sequence[str], state_follows: bool) -> bool:
    """After "Hafenstraße 12" or "500 Main St"; before a state, also after "500 Broadway"."""
    if _COMPOUND_STREET.search(words[-1]) or (len(words) > 1 and words[-1][0].isdigit()):
        return True
    numbered = words[0][0].isdigit()
    if numbered and len(words) == 1:  # what a spreadsheet left of a postcode
        return words[0].isdigit()
    named = len(words) > 1 + numbered and words[numbered] not in _STREET_STARTS
    return (named and words[-1] in _STREET_ENDS and (numbered or state_follows)) or (
        numbered and state_follows and len(words) > 1
    )
