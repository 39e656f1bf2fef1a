"""Comparing names however they are spelt, and listing them in messages."""

import re
import unicodedata
from collections.abc import Sequence

_UNDECOMPOSED = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "ð": "d", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th"})
_LATIN_ACCENTS = re.compile("[\u0300-\u034e]")  # the usual ones, which a pattern drops far faster than a loop
_SEPARATORS = re.compile(r"[\W_]+")


def fold(text: str) -> str:
    """Lower case, without accents or punctuation."""
    text = text.casefold()
    if text.isascii() and text.isalnum():
        return text
    if not text.isascii():
        text = _LATIN_ACCENTS.sub("", unicodedata.normalize("NFKD", text.translate(_UNDECOMPOSED)))
    if not text.isascii():
        text = "".join([letter for letter in text if not unicodedata.combining(letter)])
    return _SEPARATORS.sub(" ", text).strip()


def first_few(items: Sequence[object], most: int = 5) -> str:
    """A list for a message, which shows when it is cut short."""
    return ", ".join(map(str, items[:most])) + (", …" if len(items) > most else "")


def unguarded(text: str) -> str:
    """Drop the apostrophe that keeps a spreadsheet from running a text, as in the CSV files that we write."""
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text
