"""The towns that an address may name, each with the evidence for it.

Evidence is what the parts of an address say of each other: a region that agrees with the town adds to it, and one that
does not takes away. A name alone has none. Size only chooses among readings with like evidence.
"""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from geoplatoon._places.address import Address, Mention, Part, keys_for, mentions, regions_in
from geoplatoon._places.gazetteer import Spot, near_matches, spots_named
from geoplatoon._places.regions import (
    Regions,
    country_of,
    is_large,
    km_from,
    large_only,
    largest_town_in,
    reach_km,
    region,
)
from geoplatoon._places.spelling import OTHER, key_of_words, name_key, region_keys

AGREES = 2.0
NEAR_KM = 30.0
CITY, SMALL_TOWN = 100_000, 20_000
ANOTHER_TOWN = "is another town"
_CONTRADICTED = -6.0
_PROVINCE_KM = 120.0
_OUTSHINES_A_STATE = 5 * CITY


class Reading(NamedTuple):
    spot: Spot
    evidence: float
    located_by: str  # town, town of address, or postcode
    confirmed: bool  # by a postcode or a region; a country alone does not count
    doubt: str = ""
    region_too: Regions = frozenset()  # the name is also that of these regions, whose capital it is not
    conflict: str = ""  # why it cannot be used, should it be the likeliest
    spread_km: float | None = None  # of the places of the postcode that agrees with it
    is_the_seat: bool = False  # a small town whose municipality has the name too, in the region that was given


class Context(NamedTuple):
    """What a part means when it is not the town."""

    part: Part
    regions: tuple[Regions, ...]
    spots: tuple[Spot, ...]

    @property
    def named(self) -> Regions:
        """The regions that its first words may name."""
        return self.regions[0] if self.regions else frozenset()

    @property
    def municipalities(self) -> list[int]:
        """The small regions that all of it may name."""
        small = self.named - large_only(self.named) if len(self.regions) == 1 else ()
        return sorted(one for one in small if isinstance(one, int))


@lru_cache(maxsize=20_000)
def context_of(part: Part) -> Context:
    keys = dict.fromkeys([*keys_for(part.words), *sorted(region_keys(part.text))])
    is_code = len(part.text) <= 3 and part.text.isascii() and not part.text.istitle()
    spots = () if is_code else tuple(spot for key in keys for spot in spots_named(key))
    return Context(part, regions_in(part.words) or (), spots)


def readings_by_name(address: Address, contexts: list[Context], wanted: Callable[[Spot], bool] = bool) -> list[Reading]:
    found = [
        reading
        for mention in mentions(address)
        for spot in spots_named(mention.key)
        if wanted(spot) and (reading := _judged(spot, mention, address, contexts))
    ]
    if address.postcode:
        return found
    has_a_town = any(one.evidence > 1 and not one.doubt for one in found)
    seats = _seats(address, contexts, has_a_town)
    return found + (seats if seats or has_a_town else _misspelt(address, contexts))


def _judged(spot: Spot, mention: Mention, address: Address, contexts: list[Context]) -> Reading | None:
    if address.country not in ("", spot.country) or not all(spot.regions & one for one in mention.regions):
        return None
    if (mention.partial or mention.numbered) and (spot.population < CITY or spot.rank == OTHER):
        return None
    own, named, remarks = contexts[mention.first], list(mention.regions), [_on_the_name(spot, mention, contexts)]
    in_address = mention.after_street or bool(address.postcode)
    for at, context in enumerate(contexts):
        agrees = context.regions and all(spot.regions & one for one in context.regions)
        if at > mention.last or at < mention.first:
            if agrees and (at > mention.last or not context.spots):
                named += context.regions
                remarks += _on_the_region(spot, context)
            elif at > mention.last:
                remarks.append(_after_the_town(spot, context))
            else:
                remarks.append(_before_the_town(spot, context, own))
                in_address = True
    confirmed = any(isinstance(one, int) for regions in named for one in regions & spot.regions)
    evidence = AGREES * (bool(named) or any(remark.backs for remark in remarks)) + sum(
        remark.evidence for remark in remarks
    )
    if evidence < -4 or _is_code(mention, own.part, spot, confirmed):
        return None
    doubt = "; ".join(remark.doubt for remark in remarks if remark.doubt)
    region_too = frozenset() if confirmed else _regions_of_that_name(spot, mention, own)
    is_the_seat = confirmed and 0 < spot.population < SMALL_TOWN and not spot.regions.isdisjoint(own.municipalities)
    located_by = "town of address" if in_address else "town"
    return Reading(spot, evidence, located_by, confirmed, doubt, region_too, is_the_seat=is_the_seat)


class _Remark(NamedTuple):
    evidence: float
    doubt: str = ""
    backs: bool = False  # it does as much for the reading as a region would


def _on_the_name(spot: Spot, mention: Mention, contexts: list[Context]) -> _Remark:
    """The more of the text that is the name, the better."""
    if mention.partial:
        return _Remark(-1.5, f"only part of {contexts[mention.first].part.text!r} was used")
    if spot.country == "JP" and _is_elsewhere(spot, contexts[mention.first]):
        return _Remark(-1.5, "it lies outside the municipality of that name")
    evidence = 0.001 * len(mention.key) - 0.3 * len(mention.regions) - 0.1 * mention.after_street
    evidence -= 0.65 * (
        mention.reworded or mention.numbered or (mention.after_street and bool(contexts[mention.first].spots))
    )
    if spot.rank == OTHER and spot.population < 20_000 and mention.key.isascii():
        from rapidfuzz import fuzz

        own_key = name_key(spot.name)
        if mention.key not in own_key and fuzz.ratio(mention.key, own_key) < 75:
            return _Remark(evidence, "that is only another or a former name of it")
    return _Remark(evidence + 0.7 * (mention.last - mention.first), backs=mention.last > mention.first)


def _is_elsewhere(spot: Spot, own: Context) -> bool:
    """A Japanese name ends in its kind, such as city or ward, and so leaves no doubt that the municipality is meant."""
    numbers = [] if own.part.text.isascii() else own.municipalities
    return bool(numbers) and all(km_from(spot, number) > NEAR_KM / 2 for number in numbers)


def _states(regions: Regions) -> Regions:
    """The largest parts of a country, which everybody there knows."""
    return frozenset(one for one in large_only(regions) if isinstance(one, int) and region(one).level <= 1)


def _on_the_region(spot: Spot, context: Context) -> list[_Remark]:
    """Hidalgo is sooner the state than one of the municipalities of that name."""
    named = context.named
    if spot.regions & large_only(named) or spot.country not in map(country_of, _states(named)):
        return []
    return [_Remark(-1.0, f"it lies outside the state {context.part.text!r}")]


def _after_the_town(spot: Spot, context: Context) -> _Remark:
    """A later part that is no region of this place: Harburg, Hamburg or Tilbury, Essex."""
    named, near = context.named, [other for other in context.spots if other.country == spot.country]
    if states := _states(named):  # Ontario is the province, and not the city in California
        near = [other for other in near if other.regions & named or other.population > _OUTSHINES_A_STATE]
    km = min((spot.km_to(other) for other in near), default=math.inf)
    if km < NEAR_KM:
        return _Remark(-0.3, backs=True)
    at_home = [one for one in named if country_of(one) == spot.country]
    if context.part.is_street or (context.part.words[0].isdigit() and not (at_home and context.part.joined)):
        return _Remark(-0.2)
    outside = f"it lies outside {context.part.text!r}" if any(map(is_large, at_home)) else ""
    if any(isinstance(one, int) and region(one).level > 1 and km_from(spot, one) < NEAR_KM for one in at_home):
        return _Remark(-0.4, outside, backs=True)  # counties change, and the post keeps the old ones
    if km < _PROVINCE_KM:
        return _Remark(-1.3, outside, backs=True)
    doubt = f"{context.part.text!r} was not used"
    if (
        any(map(is_large, at_home))
        or any(isinstance(one, str) for one in named)
        or (large_only(named) and not context.spots)
        or (states and all(other.regions & states or other.population < _OUTSHINES_A_STATE for other in context.spots))
    ):
        return _Remark(_CONTRADICTED, doubt)
    means_more = large_only(named) or any(other.population > 20_000 for other in context.spots)
    return _Remark(-3.0 if means_more else -1.0, doubt)


def _before_the_town(spot: Spot, context: Context, own: Context) -> _Remark:
    """An earlier part is a street or a firm. Or it is the real town, and this one only its district or state."""
    if context.part.is_street and not _is_hyphenated_name(context.part):
        return _Remark(0.0)
    if spot.rank == OTHER and spot.country in map(country_of, _states(own.named) - spot.regions):
        return _Remark(_CONTRADICTED)  # México is the state, and not the city outside it
    known = [other for other in context.spots if other.rank != OTHER and other.country == spot.country]
    if (km := min((spot.km_to(other) for other in known), default=math.inf)) < _PROVINCE_KM:
        is_apart = km > NEAR_KM and any(other.population for other in known)
        return _Remark(-1.0, f"{context.part.text!r} {ANOTHER_TOWN}" if is_apart else "")
    if spot.population < 20_000 and any(other.population > CITY and other.rank != OTHER for other in context.spots):
        return _Remark(-2.0, f"{context.part.text!r} was not used")
    states = large_only(own.named & spot.regions)
    if any(other.regions & states for other in known) or (states and _is_inside(context.municipalities, states)):
        return _Remark(-1.5, f"{context.part.text!r} was not used")
    if any(other.population > (5000 if own.regions else 20_000) for other in known):
        return _Remark(0.0, f"{context.part.text!r} was not used")
    if any(isinstance(state, int) and reach_km(spot, state) > 2 * NEAR_KM for state in states):
        return _Remark(0.0, f"{context.part.text!r} is unknown, and {own.part.text!r} is also a region")
    return _Remark(0.0)


def _is_inside(municipalities: list[int], states: Regions) -> bool:
    return any(seat and seat.regions & states for seat in map(largest_town_in, municipalities))


def _is_hyphenated_name(part: Part) -> bool:
    """La Grande-3 has a number, but is no street."""
    return bool(re.fullmatch(r"\D+-\d\d?", part.text))


def _is_code(mention: Mention, part: Part, spot: Spot, confirmed: bool) -> bool:
    """MAD is no village in Hungary, though ULM is Ulm."""
    if len(mention.key) > 3 or not mention.key.isascii():
        return False
    if mention.key.isdigit() or (spot.rank == OTHER and spot.population < 50_000):
        return True
    written_as_name = mention.key.title() in part.text.replace("-", " ").split() or not part.text.isascii()
    well_known = spot.rank != OTHER and spot.population > 20_000 and len(mention.key) == 3
    return not (written_as_name or confirmed or well_known)


def _regions_of_that_name(spot: Spot, mention: Mention, own: Context) -> Regions:
    if mention.partial or mention.last > mention.first or len(own.regions) != 1 + len(mention.regions):
        return frozenset()
    regions = large_only(own.regions[0])
    is_capital = spot.regions & regions and spot.population > (CITY if spot.rank == OTHER else 5000)
    return frozenset() if is_capital else regions


def _seats(address: Address, contexts: list[Context], has_a_town: bool) -> list[Reading]:
    """A municipality stands for its largest town: Luvianos for Villa Luvianos. One of another name is a last resort."""
    found = []
    for at, own in enumerate(contexts):
        for number in own.municipalities:
            mention, seat = Mention(key_of_words(own.part.words), at, at, ()), largest_town_in(number)
            one = _judged(seat, mention, address, contexts) if seat else None
            if not (one and (one.confirmed or address.country == "JP")):
                continue
            if mention.key in name_key(one.spot.name):
                found.append(one)
            elif not has_a_town:
                is_vast = reach_km(one.spot, number) > NEAR_KM / 2
                doubt = f"{own.part.text!r} is a large district" if is_vast else one.doubt
                found.append(one._replace(evidence=one.evidence - 0.65, doubt=doubt))
    return found


def _misspelt(address: Address, contexts: list[Context]) -> list[Reading]:
    """Within a named state or province, a name may be a slip away from a town's."""
    found = []
    for mention in mentions(address):
        following = [regions for context in contexts[mention.last + 1 :][:1] for regions in context.regions]
        named = [*mention.regions, *following]
        if mention.partial or not named or len(contexts[mention.first].regions) > len(mention.regions):
            continue
        for state in sorted(one for one in large_only(named[0]) if isinstance(one, int)):
            readings = (_judged(spot, mention, address, contexts) for spot in near_matches(mention.key, state))
            found += [
                one._replace(evidence=one.evidence - 1.2, confirmed=False, doubt="the spelling differs")
                for one in readings
                if one
            ]
    return found
