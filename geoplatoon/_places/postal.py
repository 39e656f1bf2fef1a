"""Weighing an address's postcode against the towns that it may name."""

import math

from geoplatoon._places import postcodes
from geoplatoon._places.address import Address, Part, regions_in
from geoplatoon._places.gazetteer import Spot, places_around, spot
from geoplatoon._places.postcodes import Area, Postcode
from geoplatoon._places.readings import (
    AGREES,
    ANOTHER_TOWN,
    CITY,
    NEAR_KM,
    Context,
    Reading,
    context_of,
    readings_by_name,
)
from geoplatoon._places.regions import country_of, describe, km_from, large_only
from geoplatoon._places.spelling import OTHER, key_of_words, name_key

_POSTCODE_AGREES = 4.0
_UNEXPLAINED = -0.3  # a name or a postcode that the other does not bear out


def readings_of(address: Address) -> list[Reading]:
    """Every place that the address may mean."""
    contexts = [context_of(part) for part in address.parts]
    if not (postcode := address.postcode):
        return readings_by_name(address, contexts)
    near = readings_by_name(address, contexts, lambda spot: _is_about(spot, postcodes.area_in(postcode, spot.country)))
    found = [_as_town(one, near) for reading in near if (one := _in_its_area(reading, postcode))]
    if any(not one.doubt for one in found):
        return found
    named = readings_by_name(address, contexts)
    stated = {
        country_of(one) for context in contexts if not context.spots for regions in context.regions for one in regions
    }
    for country in [address.country] if address.country else sorted(stated.union(postcodes.countries_for(postcode))):
        if area := postcodes.area_in(postcode, country):
            rivals = [reading for reading in named if reading.spot.country == country and not reading.region_too]
            found += _in_one_country(area, postcode, address, contexts, rivals)
    settled = {reading.spot.country for reading in found}
    return found + [_without(postcode, reading) for reading in named if reading.spot.country not in settled]


def _is_about(spot: Spot, area: Area | None) -> bool:
    return area is not None and spot.km_to(area.centre) < 150 + area.spread_km


def _reach_km(town: Spot) -> float:
    """How far its own postcodes may lie from its centre."""
    return 20 if town.population < CITY else 35 if town.population < 10 * CITY else 60


def _in_its_area(reading: Reading, postcode: Postcode) -> Reading | None:
    area = postcodes.area_in(postcode, reading.spot.country)
    town = reading.spot
    if not area:
        return None
    if postcodes.is_an_estimate(town) and area.exact and area.spread_km <= NEAR_KM and town.km_to(area.centre) < 150:
        town = town._replace(lon=area.centre.lon, lat=area.centre.lat)  # its code has other places, which are known
    if (km := town.km_to(area.centre)) > _reach_km(town) + area.spread_km:
        return None
    reading = reading._replace(spot=town, spread_km=area.spread_km if area.exact else None)
    if not area.exact and not reading.confirmed and area.centre.country != "BR":  # it may be near by chance
        return reading._replace(evidence=reading.evidence + 0.2, doubt=reading.doubt or _unknown(postcode))
    if area.exact and km > 20 and area.spread_km < 10 and town.population > CITY:  # a district on the edge of a city
        reading = reading._replace(spot=reading.spot._replace(lon=area.centre.lon, lat=area.centre.lat))
    # Two parts that agree closely outweigh a third that we cannot read.
    doubt = reading.doubt if max(km, area.spread_km) > 12 or ANOTHER_TOWN in reading.doubt else ""
    if km > 35 and area.spread_km < 10 and _may_be_a_slip(postcode, town, 10):
        doubt = f"the postcode {postcode.text} is far from the centre, and may be mistyped"
    return reading._replace(
        evidence=reading.evidence + _POSTCODE_AGREES, confirmed=True, doubt=doubt, region_too=frozenset()
    )


def _as_town(reading: Reading, named: list[Reading]) -> Reading:
    """A "village" with the name of a large town nearby is a row of the postal data that lies in the wrong place."""
    village = reading.spot
    for town in () if village.population else (one.spot for one in named if one.spot.population > 20_000):
        if town.km_to(village) < 80 and name_key(town.name) == name_key(village.name):
            return reading._replace(spot=town)
    return reading


def _unknown(postcode: Postcode) -> str:
    return f"the postcode {postcode.text} is unknown there"


def _without(postcode: Postcode, reading: Reading) -> Reading:
    """A town in a country that has no such postcode, or none that we know."""
    country = reading.spot.country
    odd = not reading.confirmed and postcodes.has_postcodes(country) and reading.spot.population < CITY
    odd |= bool(postcode.countries) and country not in postcode.countries and postcode.code[0].isalpha()
    evidence = reading.evidence + (_UNEXPLAINED if postcodes.fits(postcode, country) else -1.5)
    return reading._replace(evidence=evidence, doubt=reading.doubt or odd * _unknown(postcode))


def _in_one_country(
    area: Area, postcode: Postcode, address: Address, contexts: list[Context], rivals: list[Reading]
) -> list[Reading]:
    """Where no town of the name lies at the postcode: one of them is misspelt, wrong or unknown to us."""
    evidence, confirmed = _regions_on(area.centre, contexts)
    confirmed |= bool(address.country)
    # A name that is some other town's own is sooner right than a slip.
    is_a_name = any(one.population and one.rank != OTHER for c in contexts if not c.regions for one in c.spots)
    alike = (
        _alike_nearby(area, address.beside_postcode, not is_a_name)
        if evidence >= 0 and (area.exact or confirmed)
        else None
    )
    if alike:
        doubt = "the spelling differs" if area.spread_km > NEAR_KM else ""
        return [Reading(alike, evidence + _POSTCODE_AGREES - 1, "town of address", True, doubt)]
    best = max((one.evidence for one in rivals), default=0)
    rivals = [one for one in rivals if one.evidence > max(best - 0.6, evidence - 1.6)]
    if rivals and (towns := _despite(area, postcode, rivals, evidence)):
        return towns
    if not (area.exact or confirmed or area.centre.country == "BR"):
        return []
    unknown = [
        c.part.text for c in contexts if c.part in address.beside_postcode and not (c.part.is_street or c.regions)
    ]
    if unknown and (rivals or not confirmed):
        doubt = f"{unknown[-1]!r} is not known there"
    elif elsewhere := [context.part.text for context in contexts if _lies_far_from(area.centre, context)]:
        doubt = f"it lies outside {elsewhere[0]!r}"
    elif not area.exact:
        doubt = f"only a postcode near {postcode.text} is known"
    else:
        # A town that we lack may lie beyond the places that we have.
        doubt = "that postcode's area is large" if area.spread_km > (NEAR_KM / 2 if unknown else NEAR_KM) else ""
    if evidence < 0:
        doubt = "it is not in the region that was given"
    return [Reading(area.centre._replace(weight=500.0), evidence + _UNEXPLAINED, "postcode", confirmed, doubt)]


def _lies_far_from(centre: Spot, context: Context) -> bool:
    """From every municipality or county of that name in its country."""
    km = [km_from(centre, number) for number in context.municipalities if country_of(number) == centre.country]
    return not large_only(context.named) and NEAR_KM < min(km, default=0) < math.inf


def _regions_on(centre: Spot, contexts: list[Context]) -> tuple[float, bool]:
    """The evidence of the named regions for a postcode's place, and whether any holds it."""
    holds, contradicts = False, False
    for part, regions, spots in contexts:
        tails = filter(None, (regions_in(part.words[cut:]) for cut in range(len(part.words))))
        if any(all(centre.regions & large_only(one) for one in tail) for tail in tails):
            holds = True
        elif regions and large_only(regions[0]) and not spots and len(part.text) > 1:
            contradicts = True
    return AGREES * holds - 3.0 * contradicts, holds and not contradicts


def _may_be_a_slip(postcode: Postcode, town: Spot, within_km: float) -> bool:
    """Whether one slip of the hand would make it a code of this town."""
    areas = (postcodes.area_of(code, town.country) for code in postcodes.slips_of(postcode.code))
    return any(area and area.exact and town.km_to(area.centre) < within_km + area.spread_km for area in areas)


def _despite(area: Area, postcode: Postcode, rivals: list[Reading], area_evidence: float) -> list[Reading]:
    """The towns that count for more than a postcode that lies elsewhere; none if the postcode counts for more."""
    mistyped = [one for one in rivals if _may_be_a_slip(postcode, one.spot, 8)]
    doubt = f"the postcode {postcode.text} " + ("lies elsewhere" if area.exact else "is unknown")
    if mistyped:
        return [one._replace(evidence=one.evidence + 1, doubt=doubt if area.exact else one.doubt) for one in mistyped]
    sure = [
        one
        for one in rivals
        if not area.exact
        or one.evidence > area_evidence + 1.5
        or (one.spot.population > CITY and one.spot.rank != OTHER)
        or (one.confirmed and one.spot.population and one.spot.rank != OTHER)
    ]
    if sure:
        return [one._replace(evidence=one.evidence + _UNEXPLAINED, doubt=doubt) for one in sure]
    rival = max(rivals, key=lambda one: one.spot.weight)
    if rival.spot.population < 2000 or rival.spot.rank == OTHER or rival.doubt:
        return []
    conflict = (
        f"has a town and a postcode that disagree: {describe(rival.spot)} and {describe(area.centre)}. Correct one"
    )
    return [rival._replace(evidence=rival.evidence + _UNEXPLAINED, conflict=conflict)]


def _alike_nearby(area: Area, parts: list[Part], slips: bool) -> Spot | None:
    """A place at the postcode whose name is some of these words, but for a slip or a suffix."""
    from rapidfuzz import process
    from rapidfuzz.distance import OSA

    spans = [
        key_of_words(part.words[start:end])
        for part in parts
        for end in ([len(part.words)] if part.is_street else range(1, len(part.words) + 1))
        for start in range(max(end - 5, 0), end)
    ]
    keys = sorted({key for key in spans if len(key) > 3 and key.isalpha()}, key=lambda key: (-len(key), key))
    near = places_around(area.centre, 15 + area.spread_km) if keys else {}
    for key in keys:
        if found := process.extractOne(
            key, near, scorer=OSA.distance, score_cutoff=slips * ((len(key) > 4) + (len(key) > 9))
        ):
            return spot(found[2])
        for place, name in list(near.items())[:12]:
            if len(key) > 5 and name.startswith(key):
                return spot(place)
    return None
