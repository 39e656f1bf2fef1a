"""How names are compared. The shipped index holds `hashed` keys, so a change to a key needs a new conversion."""

import hashlib
import re
from collections.abc import Iterable

from geoplatoon._base.text import fold

# What a name is to its place: another or a former name, the name that the post uses, or its own.
OTHER, LOCAL, OWN = range(3)

_SHORT = {"saint": "st", "sankt": "st", "sint": "st", "sainte": "ste", "mount": "mt", "fort": "ft"}
_KIND_OF_REGION = re.compile(
    r"^(?:(?:county|co|state|estado|province|provincia|prov|region|regione|departement|dept|dep|woj|wojewodztwo|"
    r"powiat|pow|kreis|kr|landkreis|lkr|kanton|canton|distrito|district|comunidad)"
    r"(?: (?:of|de|di|du|des|del|do|da|d))? )"
    r"|(?: (?:county|co|parish|state|province|region|district|dist|oblast|shi|sheng|prefecture|voivodeship))$"
)


def name_key(name: str) -> str:
    return key_of_words(fold(name).split())


def key_of_words(words: Iterable[str]) -> str:
    """Of folded words. Spaces do not count, because people write La Salle and LaSalle."""
    return "".join([_SHORT.get(word, word) for word in words])


def region_keys(name: str) -> set[str]:
    """With and without such words as County."""
    folded = fold(name)
    return {key_of_words(text.split()) for text in {folded, _KIND_OF_REGION.sub("", folded)}} - {""}


def hashed(key: str) -> int:
    """44 bits: one look-up in ten million meets another name's hash."""
    return int.from_bytes(hashlib.blake2b(key.encode(), digest_size=6).digest()) >> 4
