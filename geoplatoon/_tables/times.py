"""Dates and times, in the forms that people and spreadsheets write."""

import contextlib
import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache
from zoneinfo import ZoneInfo

from geoplatoon._base.errors import InputError, RowError
from geoplatoon._base.text import fold

NO_DAY = {"00000000", "00.00.0000", "0000-00-00"}
NO_TIME = {"", "-", "na", "n/a", "#n/a", "null", "none", "nan", "nat", *NO_DAY}
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_CLOCK = re.compile(
    r"(?P<h>\d{1,2})(?:[:.h](?P<m>\d\d)(?:[:.](?P<s>\d\d(?:[.,]\d+)?))?)?\s*"
    r"(?:(?P<half>[ap])\.?\s?m\b\.?|(?P<hours>uhr|h\b))?\s*(?P<zone>(?:utc|gmt)?\s*[+-]\d{1,2}(?::?\d\d)?|[a-z]+(?:/[a-z_-]+)*)?",
    re.IGNORECASE,
)
_THEN = r"(?:(?:[\sT,_]+(?:at |- |um |à |a las |ore |às |om |godz\.? )?|-(?=\d\d?:\d\d))(?P<clock>.*))?"
_DATES = [
    re.compile(pattern + _THEN, re.IGNORECASE)
    for pattern in (
        r"(?P<y>\d{4})[-/.]\s?(?P<m>\d{1,2})[-/.]\s?(?P<d>\d{1,2})\.?",
        r"(?P<y>\d{4})[年년] ?(?P<m>\d{1,2})[月월] ?(?P<d>\d{1,2})[日일]",
        r"(?P<y>20\d\d)(?P<m>\d\d)(?P<d>\d\d)",
        r"(?P<a>\d{1,2})(?P<mark>[-/.])\s?(?P<b>\d{1,2})[-/.]\s?(?P<y>\d{4}|\d\d)\.?",
        r"(?P<d>\d{1,2})(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?(?P<name>[^\W\d]{3,})\.?[-/, ]*(?:de )?(?P<y>\d{4}|\d\d)",
        r"(?P<name>[^\W\d]{3,})\.?[- ](?P<d>\d{1,2})(?:st|nd|rd|th)?[-, ]+(?P<y>\d{4})",
    )
]
_WEEKDAYS_ABROAD = (
    "mo di mi do fr sa so ma wo vr za zo lun mar mer jeu ven sam dim mié mie jue vie sáb sab dom gio seg ter qua "
    r"qui sex pon wt śr czw pt sob niedz \w+(?:tag|dag|di|dì|-feira) mittwoch dimanche lunes martes "
    "miércoles jueves viernes sábado sabato domingo domenica"
)
_WEEKDAY = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+"
    rf"|^(?:{_WEEKDAYS_ABROAD.replace(' ', '|')})\.?,?\s+(?=\d+[-/.]\d+[-/.]\d|\d\d?\.? [^\W\d]{{3}})",
    re.IGNORECASE,
)
_MONTHS = (
    "jan ene gen sty", "feb fev lut", "mar mrz maa mrt", "apr abr avr kwi", "may mai mei mag maj", "jun juin giu cze",
    "jul juil lug lip", "aug ago aou sie", "sep set wrz", "oct okt out ott paz", "nov lis", "dec dez dic gru",
)  # fmt: skip
# A label, the zone that people mean by it, and the offset in hours that it stands for if it names one season.
_LABELS: dict[str, tuple[str, int | None]] = dict.fromkeys(("z", "utc", "gmt"), ("UTC", None))
for _zone_name, _standard_h, _winter, _summer, _either in (
    ("Europe/Lisbon", 0, "wet", "west", ""),
    ("Europe/Berlin", 1, "cet", "cest", ""),
    ("Europe/Berlin", 1, "mez", "mesz", ""),
    ("Europe/Athens", 2, "eet", "eest", ""),
    ("America/New_York", -5, "est", "edt", "et"),
    ("America/Chicago", -6, "cst", "cdt", "ct"),
    ("America/Denver", -7, "mst", "mdt", "mt"),
    ("America/Los_Angeles", -8, "pst", "pdt", "pt"),
):
    _LABELS |= {_winter: (_zone_name, _standard_h), _summer: (_zone_name, _standard_h + 1), _either: (_zone_name, None)}
del _LABELS[""]
_LONGEST_MONTH = 12
_ADVICE = "Write it as in 2027-03-02 06:30"


def split_date(text: str) -> re.Match[str] | None:
    text = _WEEKDAY.sub("", " ".join(text.lstrip("'").split()))
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None)
    name = found and found.groupdict().get("name")
    if found and name:  # Havenstraat 12, 3811 AK is no date, and nor is Marktweg 5, 2011 AK
        is_a_month = fold(name).startswith(tuple(" ".join(_MONTHS).split())) and len(name) <= _LONGEST_MONTH
        return found if is_a_month and (found["clock"] or "0")[0].isdigit() else None
    return found


def day_comes_first(cells: Iterable[tuple[int, str]], name: str, date_order: str) -> tuple[bool, str | None]:
    """Decide between 02/03 as 2 March and as 3 February from all of a file's (line, date) cells. Also gives a note."""
    if date_order != "auto":
        return date_order == "dmy", None
    proof: dict[bool, tuple[int, str]] = {}
    doubt, dotted = None, True
    for line, text in cells:
        match = None if text[:4].isdigit() else split_date(text)
        if match and match.groupdict().get("a"):
            a, b = int(match["a"]), int(match["b"])
            dotted &= match["mark"] == "."
            if len(match["y"]) == 2 and match["mark"] == "-":
                raise InputError(
                    f"{name}, line {line}: in {text!r} the year could be first or last. Give --date-order."
                )
            if min(a, b) <= 12 < max(a, b) <= 31:
                proof.setdefault(a > 12, (line, text))
            elif a != b and max(a, b) <= 12:
                doubt = doubt or (line, text)
    if len(proof) == 2:
        (day_line, day), (month_line, month) = proof[True], proof[False]
        raise InputError(
            f"{name}: line {day_line} has the day first ({day!r}) and line {month_line} the month ({month!r}). "
            "Write all dates one way, or give --date-order dmy or mdy."
        )
    if doubt and not proof and not dotted:
        raise InputError(
            f"{name}, line {doubt[0]}: {doubt[1]!r} is ambiguous, and no date in the file shows whether the day or the "
            "month comes first. Give --date-order dmy or --date-order mdy."
        )
    day_first = next(iter(proof), True)
    note = f"{name}: dates such as {doubt[1]!r} were read {'day' if day_first else 'month'} first." if doubt else None
    return day_first, note


def join_date_and_time(date: str, time: str | None) -> str:
    """One text from a date cell and a time cell; `time` is None if the table has no such column."""
    if not date or time is None or split_date(time) or re.fullmatch(r"[3-7]\d{4}[.,]\d+", time):  # Excel's serial
        return time or date
    if _NUMBER.fullmatch(date) and len(date) != 8 and (time or date.isdigit()):
        with contextlib.suppress(RowError):  # reported with its row, when the text is parsed
            date = _from_serial(date).date().isoformat()
    if re.fullmatch(r"0|0[.,](\d|\d{3,})", time):  # a fraction of a day; 0.30 is half past midnight
        time = (_EXCEL_EPOCH + dt.timedelta(seconds=round(float(time.replace(",", ".")) * 86400))).time().isoformat()
    elif re.fullmatch(r"\d{3}|\d{5}", time):  # a spreadsheet drops the zero of 0630, or of 063000
        time = "0" + time
    return (re.sub(r"[T ]+(00?:00(:00)?|12:00(:00)? AM)$", "", date) + " " + time).strip()


def bare_date(text: str) -> str | None:
    """The text as a date, if it has no time of day."""
    if (match := split_date(text)) or not re.fullmatch(r"[3-7]\d{4}", text):
        return text if match and not match["clock"] else None
    return _from_serial(text).date().isoformat()


def date_part(text: str) -> str:
    match = split_date(text)
    return match.string[: match.start("clock")].rstrip("T ,_-") if match and match["clock"] else ""


def _from_serial(text: str) -> dt.datetime:
    number = float(text.replace(",", "."))
    if 30_000 < number < 80_000:
        return _EXCEL_EPOCH + dt.timedelta(seconds=round(number * 86400))
    if 1e9 < number < 4e9:
        return dt.datetime.fromtimestamp(number, dt.UTC)
    raise RowError(f"{text!r} is no date and time. {_ADVICE}")


@lru_cache(maxsize=1 << 16)
def parse_time(text: str, day_first: bool) -> dt.datetime:
    """A time, with a zone if the text names one."""
    match = split_date(text)
    if not match:
        if _NUMBER.fullmatch(text):
            return _from_serial(text)
        remedy = ", or give the day with --date" if _CLOCK.match(text) and ":" in text[:3] else ""
        raise RowError(f"{text!r} is no date and time. {_ADVICE}{remedy}")
    parts = match.groupdict()
    if not parts["clock"]:
        raise RowError(f"{text!r} has no time of day. {_ADVICE}, or give --default-time 08:00 or 06:00-10:00")
    clock = _CLOCK.fullmatch(
        re.sub(r"^(\d\d)(\d\d)(\d\d)?(?![\d:])", lambda m: ":".join(filter(None, m.groups())), parts["clock"])
    )
    try:
        if not clock or not (clock["m"] or clock["half"] or clock["hours"]):
            raise ValueError
        if parts.get("a"):
            parts["d"], parts["m"] = (parts["a"], parts["b"]) if day_first else (parts["b"], parts["a"])
        elif parts.get("name"):
            parts["m"] = str(
                [fold(parts["name"]).startswith(tuple(stems.split())) for stems in _MONTHS].index(True) + 1
            )
        hour, minute, second = int(clock["h"]), int(clock["m"] or 0), float((clock["s"] or "0").replace(",", "."))
        if minute > 59 or second >= 60 or hour + minute / 60 > 24 or (clock["half"] and not 0 < hour <= 12):
            raise ValueError
        if clock["half"]:
            hour = hour % 12 + 12 * (clock["half"].lower() == "p")
        year = int(parts["y"]) + 2000 * (len(parts["y"]) == 2)
        if not 1980 <= year <= 2200:
            raise ValueError
        moment = dt.datetime(year, int(parts["m"]), int(parts["d"])) + dt.timedelta(0, second, 0, 0, minute, hour)
    except ValueError:
        raise RowError(f"{text!r} is no valid date and time. {_ADVICE}, or with an offset, 06:30+01:00") from None
    if not (zone := zone_named(clock["zone"])):
        return moment
    named_h = _LABELS.get(clock["zone"].lower(), ("", None))[1]
    if named_h is None:
        return localise(moment, zone)
    exact = moment.replace(tzinfo=dt.timezone(dt.timedelta(hours=named_h)))
    if exact.astimezone(zone).utcoffset() != exact.utcoffset():  # people write CET all year, and mean the clock
        raise RowError(f"{text!r}: {clock['zone']} is not in force on that day. Leave it out, or give an offset")
    return exact


@lru_cache(maxsize=1024)
def zone_named(text: str | None) -> dt.tzinfo | None:
    """The zone of an offset, a label such as CET, or an IANA name."""
    if not text:
        return None
    try:
        if offset := re.fullmatch(r"(?:utc|gmt)?\s*([+-])(\d{1,2}?)(?::?(\d\d))?", text, re.IGNORECASE):
            if (minutes := int(offset[2]) * 60 + int(offset[3] or 0)) > (12 if offset[1] == "-" else 14) * 60:
                raise ValueError
            return dt.timezone(dt.timedelta(minutes=-minutes if offset[1] == "-" else minutes))
        return ZoneInfo(_LABELS.get(text.lower(), (text,))[0])
    except (ValueError, KeyError, OSError):
        raise RowError(
            f"{text!r} is no time zone. Give one time, with a zone such as +01:00 or Europe/Madrid"
        ) from None


def localise(moment: dt.datetime, zone: dt.tzinfo) -> dt.datetime:
    early, late = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
    if early.utcoffset() != late.utcoffset():
        fault = "does not exist" if early.timestamp() > late.timestamp() else "occurs twice"
        raise RowError(
            f"{moment:%Y-%m-%d %H:%M} {fault} in {zone}, because daylight-saving time changes. "
            f"Add the offset that you mean, {early:%z} or {late:%z}"
        )
    return early


def zone_in_header(header: str) -> dt.tzinfo | None:
    """The zone that a header such as "Departure (CET)" or "ETA UTC+1" names."""
    found = re.search(r"(?<![a-z])(?:utc|gmt)(?:\s*[+-](?:1[0-2]|0?\d)(?::[0-5]\d)?)?(?![a-z])", header, re.IGNORECASE)
    labels = [word for word in re.findall(r"[(\[]\s*(\w+)\s*[)\]]", header) if word.lower() in _LABELS]
    return zone_named(found[0] if found else labels[0] if labels else None)
