"""Towns and villages by name, with no network."""

import math
from collections.abc import Mapping
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geoplatoon._base.arrays import Array
from geoplatoon._base.geometry import KM_PER_DEGREE, cartesian_km
from geoplatoon._places.packed import read_packed, unpack, unpack_lines, unpack_points
from geoplatoon._places.spelling import LOCAL, OTHER, OWN, hashed, name_key
from geoplatoon._places.towns import towns

_WEIGHTS = {OWN: 1.0, LOCAL: 1.0, OTHER: 0.2}
_VILLAGE_WEIGHT = 50.0


class Spot(NamedTuple):
    """A town, a village or a postcode's centre."""

    name: str
    lon: float
    lat: float
    country: str
    population: int  # 0 for a village or a postcode
    regions: frozenset[int | str]  # that it lies in: their numbers, and its country's code
    rank: int = OWN  # of the name by which it was found
    weight: float = _VILLAGE_WEIGHT  # how likely that name means this place
    is_one_of_several: bool = False  # the postal data has other villages at this very point

    def km_to(self, other: "Spot") -> float:
        east = ((self.lon - other.lon + 180) % 360 - 180) * math.cos(math.radians((self.lat + other.lat) / 2))
        return KM_PER_DEGREE * math.hypot(east, self.lat - other.lat)


class HashIndex:
    def __init__(self, stored: Mapping[str, Array], prefix: str) -> None:
        self._hashes, self._values = (
            np.cumsum(unpack(stored[f"{prefix}_hash_steps"])),
            unpack(stored[f"{prefix}_value"]),
        )

    def __getitem__(self, key: str) -> list[int]:
        number = hashed(key)
        return list(self._values[self._hashes.searchsorted(number) : self._hashes.searchsorted(number + 1)].tolist())


class Gazetteer:
    """Places are numbered: first the towns, then the villages, each of which has the regions of a town near it."""

    def __init__(self) -> None:
        stored, table = read_packed("names"), towns()
        self.places, self.regions = HashIndex(stored, "place"), HashIndex(stored, "region")
        self.town = np.concatenate([np.arange(len(table.names)), np.cumsum(unpack(stored["village_town_steps"]))])
        self.lonlat = np.concatenate([table.lonlat, unpack_points(stored["village_points"], 1000)])
        self.is_one_of_several = np.append(np.zeros(len(table.names), bool), stored["village_is_one_of_several"])
        self.names = (*table.names, *unpack_lines(stored["village_text"]))  # the collector passes over a tuple

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(cartesian_km(self.lonlat), balanced_tree=False, compact_nodes=False)


gazetteer = cache(Gazetteer)


def spot_near_town(town: int, name: str, lon: float, lat: float) -> Spot:
    country = towns().country.item(town)
    return Spot(name, lon, lat, country, 0, frozenset([country, *filter(None, towns().regions[town].tolist())]))


def spot(place: int, rank: int = OWN) -> Spot:
    index, table = gazetteer(), towns()
    found = spot_near_town(index.town.item(place), index.names[place], *index.lonlat[place].tolist())
    if place >= len(table.names):
        return found._replace(is_one_of_several=index.is_one_of_several.item(place))
    people = max(int(table.population[place]), 1)
    weight = max(people, 500) * (0.5 if rank == OTHER and people > 50_000 else _WEIGHTS[rank])
    return found._replace(population=people, rank=rank, weight=weight / (50 if table.district[place] else 1))


@lru_cache(maxsize=50_000)
def spots_named(key: str) -> tuple[Spot, ...]:
    found = [spot(*divmod(value, 4)) for value in gazetteer().places[key]]
    if any(one.rank != OTHER and one.population > 100_000 for one in found):  # beside it, former names hardly count
        found = [one._replace(weight=one.weight / 10) if one.rank == OTHER else one for one in found]
    return tuple(found)


@lru_cache(maxsize=200_000)
def _key_of(place: int) -> str:
    return name_key(gazetteer().names[place])


def places_around(centre: Spot, km: float) -> dict[int, str]:
    """The places nearest to it, with their keys."""
    distances, places = gazetteer().tree.query(cartesian_km(np.array([centre.lon, centre.lat])), 60)
    return {place: _key_of(place) for place in places[distances < km].tolist()}


@lru_cache(maxsize=400)
def _keys_in(region: int | str) -> list[str]:
    """Of a region or a country; with "", of the world's larger towns."""
    table, index = towns(), gazetteer()
    if region:
        within = table.country == region if isinstance(region, str) else (table.regions == region).any(axis=1)
        places = np.flatnonzero(within[index.town])
    else:
        places = np.flatnonzero(table.population > 15_000)
    names = dict.fromkeys(map(index.names.__getitem__, places.tolist()))
    return list(dict.fromkeys(map(name_key, names)))


def near_matches(key: str, region: int | str) -> list[Spot]:
    """The places in a region whose names are the fewest slips of the hand away, large ones first."""
    from rapidfuzz import process
    from rapidfuzz.distance import OSA

    if len(key) < 4 or not key.isalpha():
        return []
    found = process.extract(key, _keys_in(region), scorer=OSA.distance, score_cutoff=1 + (len(key) > 8), limit=30)
    found = [match for match in found if match[1]]
    spots = [one for near, slips, _ in found if slips == found[0][1] for one in spots_named(near) if one.rank != OTHER]
    return sorted((one for one in spots if not region or region in one.regions), key=lambda one: -one.weight)
