"""From all the texts of one file to places. Each text's readings are weighed against where the others lie."""

import gc
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geoplatoon._base.arrays import Floats
from geoplatoon._base.countries import country_code
from geoplatoon._base.geometry import cartesian_km, distance_km
from geoplatoon._base.text import fold
from geoplatoon._places.address import Address, parse, regions_in
from geoplatoon._places.gazetteer import Spot, near_matches
from geoplatoon._places.postal import readings_of
from geoplatoon._places.postcodes import is_an_estimate
from geoplatoon._places.readings import CITY, NEAR_KM, SMALL_TOWN, Reading
from geoplatoon._places.regions import country_of, describe, large_only, region
from geoplatoon._places.spelling import OTHER, key_of_words
from geoplatoon._places.towns import towns

_LIKE_EVIDENCE = 0.6
_DOMINANT = 10.0  # a namesake this many times as large as the next is the one meant
_SEAT_WEIGHT = 2 * _DOMINANT
_SAME_TOWN_KM = 12.0
_ONE_TRIP_KM = 2500.0
_FAR_KM = 600.0
_VAST_LOCALITIES, _REMOTE_KM = ("AU", "CA"), 35.0
_LARGE_AREA_KM, _VILLAGE_PEOPLE = 20.0, 300
_MOST_SUGGESTED = 300  # each look-up scans a country's names
_PLACEHOLDERS = {"none", "null", "na", "n a", "tbd", "tba", "unknown", "base", "depot", "home", "hub", "yard", "total"}
_REGION = "is a region or a country, not a town. Give the town, a postcode or coordinates"
_GUESSES = (
    "by far the nearest to the other depots",
    "the one in the country of most of the other depots",
    "a smaller one, but in a country of the other depots",
)


class Located(NamedTuple):
    spot: Spot
    located_by: str
    certainty: str  # sure, likely or doubtful
    note: str


class Unlocated(NamedTuple):
    cause: str  # follows the text in a sentence; "" if the text is simply unknown
    near_matches: list[str]


class _Surroundings:
    """The places of the file that are beyond doubt."""

    def __init__(self, lonlat: Floats, countries: list[str]) -> None:
        counts = Counter(countries)  # a stray or two make no country one of the file's own
        self.votes = Counter({country: n for country, n in counts.items() if 100 * n > max(counts.values())})
        self._lonlat = lonlat
        self._tree = KDTree(cartesian_km(lonlat))
        self.span_km = float(distance_km(*np.quantile(lonlat, (0.1, 0.9), axis=0))) if len(lonlat) else 0.0

    def __len__(self) -> int:
        return len(self._lonlat)

    def km(self, spots: Sequence[Spot], own: int) -> Floats:
        """To the nearest of them but number `own`; infinite if there is none."""
        km, near = self._tree.query(cartesian_km(np.array([(spot.lon, spot.lat) for spot in spots])), 2)
        return np.asarray(np.where(near[:, 0] == own, km[:, 1], km[:, 0]))


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A long list makes millions of small values and no cycles. Looking for those would take a tenth of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collecting()
def locate_texts(texts: Sequence[tuple[str, str]], known: Floats) -> list[Located | Unlocated]:
    """For each (text, ISO country or ""), given the (lon, lat) of the file's places that have coordinates."""
    addresses = [parse(*text) for text in texts]
    readings = [
        [] if not country and fold(text) in _PLACEHOLDERS else _unless_locode(text, _readings(text, address))
        for (text, country), address in zip(texts, addresses, strict=True)
    ]
    anchors = _anchors(readings, len(known))
    lonlat = np.concatenate([known, np.reshape([(spot.lon, spot.lat) for spot in anchors.values()], (-1, 2))])
    countries = towns().country[towns().nearest(known)[1]].tolist() + [spot.country for spot in anchors.values()]
    around, own = _Surroundings(lonlat, countries), {row: n for n, row in enumerate(anchors, len(known))}
    common = "" if len(around) else _common_country(readings)
    results: list[Located | Unlocated] = []
    unlocated = 0
    for row, (text, _) in enumerate(texts):
        votes = (
            around.votes - Counter([anchors[row].country] if row in anchors else []) + Counter([common] * bool(common))
        )
        suggest = partial(_near_matches, addresses[row], votes) if unlocated < _MOST_SUGGESTED else list
        results.append(_choose(text, readings[row], _Setting(around, own.get(row, -1), votes, suggest)))
        unlocated += isinstance(results[-1], Unlocated)
    return results


def _readings(text: str, address: Address) -> list[Reading]:
    """What looked like a house number is the postcode after all, if a town in the text lies there."""
    if not address.postcode and re.search(r"\d{4}", text) and (coded := parse(text, address.country, True)).postcode:
        agreeing = [one for one in readings_of(coded) if one.evidence > 2.5 and one.located_by != "postcode"]
        if any(not one.doubt for one in agreeing) and not any(part.words[-1:] == ("st",) for part in coded.parts):
            return agreeing
    return readings_of(address)


def _locode_country(text: str) -> str:
    return country_code(text[:2]) if re.fullmatch(r"[A-Z]{2} ?[A-Z][A-Z2-9]{2}", text) else ""


def _unless_locode(text: str, readings: list[Reading]) -> list[Reading]:
    """DEBRE is Bremen's port, and no other name of Debrecen; but ESSEN is Essen."""
    if not (country := _locode_country(text)):
        return readings
    ports = [one._replace(doubt="") for one in readings if one.spot.country == country and one.spot.rank == OTHER]
    return ports or [
        one for one in readings if not one.doubt and (one.spot.rank != OTHER or one.spot.population > 3 * CITY)
    ]


def _likeliest(readings: list[Reading]) -> list[Reading]:
    """Those with the most evidence, one for each distinct place, the largest first."""
    best = max((one.evidence for one in readings), default=0)
    tier = [one for one in readings if one.evidence >= best - _LIKE_EVIDENCE]
    distinct: list[Reading] = []
    for one in sorted(_without_former_names(tier), key=lambda one: (-_weight(one), -one.evidence)):
        apart_km = 2 * NEAR_KM if one.evidence > 3.5 else _SAME_TOWN_KM  # those at one postcode are one place
        if len(distinct) < 40 and all(one.spot.km_to(other.spot) > apart_km for other in distinct):
            distinct.append(one)
    return distinct


def _without_former_names(readings: list[Reading]) -> list[Reading]:
    """In one country a town beats a village, and its own name another's former name, unless of a far larger city."""
    with_towns = {
        one.spot.country for one in readings if one.spot.population and not (one.confirmed and one.spot.rank == OTHER)
    }
    readings = [one for one in readings if one.spot.population or one.spot.country not in with_towns]
    owners = [one for one in readings if one.spot.rank != OTHER and (one.spot.population or one.confirmed)]
    largest = {one.spot.country: one.spot.population for one in sorted(owners, key=lambda one: one.spot.population)}
    return [
        one
        for one in readings
        if one.spot.rank != OTHER
        or one.spot.country not in largest
        or (not one.confirmed and one.spot.population > max(CITY / 2, 20 * largest[one.spot.country]))
    ]


def _weight(reading: Reading) -> float:
    """With a part that we cannot read, size counts for less."""
    weight = reading.spot.weight * (_SEAT_WEIGHT if reading.is_the_seat else 1)
    return float(weight**0.5 * 20 if reading.evidence < -0.7 else weight)


def _lead(options: Sequence[Reading]) -> float:
    return _weight(options[0]) / _weight(options[1]) if len(options) > 1 else math.inf


def _is_weak(reading: Reading) -> bool:
    """It rests on a name or a number alone, and on no city's."""
    spot = reading.spot
    backed = reading.confirmed or reading.evidence > 1.4
    return not backed and (spot.population < (3 * CITY if spot.rank == OTHER else CITY) or bool(reading.doubt))


def _anchors(readings: list[list[Reading]], known: int) -> dict[int, Spot]:
    """The texts that need no help. A weak one counts only among many of its country, or for want of better."""
    options = {row: _likeliest([one for one in found if not one.region_too]) for row, found in enumerate(readings)}
    clear = {
        row: found[0] for row, found in options.items() if found and _lead(found) >= _DOMINANT and not found[0].conflict
    }
    strong, counts = (
        {row for row, one in clear.items() if not _is_weak(one)},
        Counter(one.spot.country for one in clear.values()),
    )
    least = max(2, 0.1 * len(clear)) if strong or known else min(2, max(counts.values(), default=0))
    home, most = counts.most_common(1)[0] if counts else ("", 0)

    def is_a_stray(row: int) -> bool:
        """In a Spanish file, León is not the far larger city in Mexico."""
        return 100 * counts[clear[row].spot.country] <= most and any(one.spot.country == home for one in options[row])

    return {
        row: one.spot
        for row, one in clear.items()
        if (row in strong or (counts[one.spot.country] >= least and not one.doubt)) and not is_a_stray(row)
    }


def _common_country(readings: list[list[Reading]]) -> str:
    """In a file of bare postcodes or villages: the one country in which nearly all of them lie."""
    counts = Counter(country for found in readings for country in {one.spot.country for one in _likeliest(found)})
    (country, most), (_, second) = [*counts.most_common(2), ("", 0), ("", 0)][:2]
    return country if most > max(second, 1) and most >= 0.8 * sum(map(bool, readings)) else ""


class _Setting(NamedTuple):
    """What the rest of the file says to one text."""

    around: _Surroundings
    own: int  # its own number among them, or -1
    votes: Counter[str]  # by country
    suggest: Callable[[], list[str]]


def _choose(text: str, readings: list[Reading], setting: _Setting) -> Located | Unlocated:
    votes = setting.votes
    # Most numbers are some country's postcode. Alone, one counts only in the file's own countries.
    readings = [
        one
        for one in readings
        if one.located_by != "postcode"
        or one.confirmed
        or 20 * votes[one.spot.country] >= max(votes.values(), default=0)
    ]
    towns_only = [one for one in readings if not _means_the_region(one, votes)]
    best = max((one.evidence for one in readings), default=0)
    if readings and all(one.evidence < best - _LIKE_EVIDENCE for one in towns_only):
        return _unknown(text, setting.suggest())
    if not (options := _likeliest(towns_only)):
        return _unknown(text, setting.suggest())
    if len(options) == 1 and not (_is_weak(options[0]) or options[0].conflict):
        return _described(options[0], options, towns_only, "", votes)
    km = dict(zip(options, setting.around.km([one.spot for one in options], setting.own).tolist(), strict=True))
    left, why = _narrowed(options, km, votes)
    if _lead(left) < _DOMINANT:
        listed = "; ".join(describe(one.spot) for one in left[:6]) + ("; and more" if len(left) > 6 else "")
        return Unlocated(f"is ambiguous: {listed}. Add the postcode, state or country, or give coordinates", [])
    if left[0].conflict:
        return Unlocated(left[0].conflict, [])
    chosen = _unless_astray(text, left[0], km[left[0]], setting)
    return chosen if isinstance(chosen, Unlocated) else _described(chosen, options, towns_only, why, votes)


def _unless_astray(text: str, chosen: Reading, km: float, setting: _Setting) -> Reading | Unlocated:
    """A small place abroad, far from all the others, is sooner a slip or a code than a depot."""
    spot, around = chosen.spot, setting.around
    if not _is_weak(chosen) or setting.votes[spot.country] or not _FAR_KM / 2 < km < math.inf:
        return chosen
    far, near = f"{km:,.0f} km from every other place", setting.suggest()
    is_far = km > max(_FAR_KM, around.span_km)
    shaky = near or chosen.doubt or spot.rank == OTHER or (spot.population < 1000 and len(text) < 9)
    if _locode_country(text) and (shaky or km > _ONE_TRIP_KM):
        return _unknown(text, near)
    if is_far and (km > _ONE_TRIP_KM or (shaky and len(around) > 1 and spot.population < 20_000)):
        return Unlocated(f"is only known as {describe(spot)}, {far}. If that is meant, add its country", near)
    return chosen._replace(doubt=chosen.doubt or f"it lies {far}") if shaky else chosen


def _described(
    chosen: Reading, options: list[Reading], readings: list[Reading], why: str, votes: Counter[str]
) -> Located:
    doubt = chosen.doubt or "a region has that name too" * any(votes[country_of(one)] for one in chosen.region_too)
    doubt = doubt or _how_it_is_vague(chosen) or _as_likely(chosen, readings)
    if chosen.spot.rank == OTHER and not votes[chosen.spot.country]:
        own = next((one.spot for one in options if one.spot.rank != OTHER and votes[one.spot.country]), None)
        doubt = doubt or (f"it is also the name of {describe(own)}" if own else "")
    rival = max((_weight(one) for one in options if one.spot != chosen.spot), default=0)
    if doubt or (rival and why in _GUESSES):
        certainty = "doubtful"
    else:
        is_on_its_name = _is_weak(chosen) or (not chosen.confirmed and chosen.spot.population < SMALL_TOWN)
        certainty = "likely" if is_on_its_name or _weight(chosen) < _DOMINANT**2 * rival else "sure"
    where = "town-level: the centre of " * (chosen.located_by != "town") + describe(chosen.spot)
    among = f"of {len(options)} places of that name, {why}" * bool(rival)
    return Located(chosen.spot, chosen.located_by, certainty, "; ".join(filter(None, (where, among, doubt))))


def _how_it_is_vague(chosen: Reading) -> str:
    """A village that is known only from the postal data may be a whole district with no centre."""
    spot = chosen.spot
    if spot.population or chosen.located_by == "postcode":
        return ""
    if is_an_estimate(spot):
        return "its position is only an estimate"
    if spot.is_one_of_several and (chosen.spread_km or 0) > _LARGE_AREA_KM:
        return "its point is that of its postcode, whose area is large"
    if spot.country not in _VAST_LOCALITIES:
        return ""
    remote_km = _REMOTE_KM / 2 if spot.is_one_of_several and chosen.spread_km is None else _REMOTE_KM
    is_remote = towns().nearest(np.array([spot.lon, spot.lat]))[0] > remote_km
    return "it is a locality far from any town, and may be vast" if is_remote else ""


def _as_likely(chosen: Reading, readings: list[Reading]) -> str:
    """A small town on its name alone may as well be a village of that name, for whose size we have no figure."""
    spot = chosen.spot
    if spot.population > SMALL_TOWN or chosen.evidence > 3.5 or chosen.is_the_seat:
        return ""
    for other in (one.spot for one in readings if one.evidence > chosen.evidence - 0.1 and one.spot.rank != OTHER):
        is_as_large = spot.rank == OTHER or _DOMINANT * max(other.population, _VILLAGE_PEOPLE) > spot.population
        if other.country == spot.country and is_as_large and other.km_to(spot) > NEAR_KM:
            return f"it is also the name of {describe(other)}"
    return ""


def _means_the_region(reading: Reading, votes: Counter[str]) -> bool:
    """Missouri is no hamlet in Montana. A city keeps its name, unless the file's own country has such a region."""
    spot, countries = reading.spot, set(map(country_of, reading.region_too))
    if not countries:
        return False
    if spot.population >= CITY and (spot.rank != OTHER or spot.population > 3 * CITY):
        return not votes[spot.country] and any(votes[country] for country in countries - {spot.country})
    largest = any(
        isinstance(one, str) or region(one).level <= 1 for one in reading.region_too if country_of(one) == spot.country
    )
    largest |= spot.country in countries and spot.population < 5000
    at_home = votes[spot.country] or reading.evidence > 1.4
    if largest or (not at_home and any(votes[country] for country in countries)):
        return True
    return not at_home and (spot.population < 20_000 or spot.rank == OTHER)


def _narrowed(options: list[Reading], km: Mapping[Reading, float], votes: Counter[str]) -> tuple[list[Reading], str]:
    """Namesakes that the rest of the file does not rule out, and the last reason used."""
    nearest, by_majority, smaller = _GUESSES
    left = [one for one in options if km[one] < _ONE_TRIP_KM] or options
    why = "by far the largest" if left[0] == options[0] else "the largest within driving distance of the other depots"
    at_home, largest = [one for one in left if votes[one.spot.country]], left[0]
    # The other depots may choose between towns, but a village over a city only if that one is out of place.
    serious = [one for one in left if _weight(one) * _DOMINANT > _weight(largest)]
    if any(one in at_home for one in serious):
        why = why if len(serious) == 1 else "the only large one in a country of the other depots"
        serious = [one for one in serious if one in at_home]
    elif at_home and _is_out_of_place(largest, km[largest]):
        serious, why = at_home, smaller
    most = max(votes[one.spot.country] for one in serious)
    if _lead(serious) < _DOMINANT and (usual := [one for one in serious if votes[one.spot.country] * _DOMINANT > most]):
        serious, why = usual, by_majority if len(usual) < len(serious) else why
    closest = min(serious, key=km.__getitem__)
    if _lead(serious) < _DOMINANT and all(km[one] > 3 * km[closest] + 150 for one in serious if one != closest):
        return [closest], nearest
    return serious, why


def _is_out_of_place(abroad: Reading, km: float) -> bool:
    spot = abroad.spot
    return (_is_weak(abroad) and abroad.located_by != "town") or (km > _FAR_KM and spot.population < 20_000)


def _unknown(text: str, near: list[str]) -> Unlocated:
    if _locode_country(text):
        return Unlocated(
            "is no known town, and looks like a UN/LOCODE. Give the town, or put the code in the depots file", near
        )
    if len(text) > 3 and (regions := regions_in(tuple(fold(text).split()))) and all(map(large_only, regions)):
        return Unlocated(_REGION, [])
    return Unlocated("", near)


def _near_matches(address: Address, votes: Counter[str]) -> list[str]:
    """In the file's own countries; if it has none, among the world's larger towns."""
    countries = [address.country] if address.country else [country for country, _ in votes.most_common(3)] or [""]
    keys = [key_of_words(part.words) for part in address.parts if not (part.is_street or country_code(part.text))][:2]
    found = [spot for key in keys for country in countries for spot in near_matches(key, country)]
    found.sort(key=lambda spot: -spot.weight)
    return list(dict.fromkeys(f"{spot.name}, {spot.country}" for spot in found))[:3]
