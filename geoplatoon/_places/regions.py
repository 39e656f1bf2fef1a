"""Countries, states, provinces and départements, by the names and codes that stand beside a town."""

from collections import defaultdict
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from geoplatoon._base.arrays import Floats
from geoplatoon._base.countries import country_names
from geoplatoon._base.geometry import distance_km
from geoplatoon._base.text import fold
from geoplatoon._places.gazetteer import Spot, gazetteer, spot
from geoplatoon._places.packed import read_packed, unpack_lines
from geoplatoon._places.spelling import name_key, region_keys
from geoplatoon._places.towns import towns

Regions = frozenset[int | str]  # a number for a part of a country, an ISO code for a whole one

# Short forms in use beside ISO 3166-2's.
_SHORT_FORMS = {
    "AT": "nö=3 oö=4 stmk=6 ktn=2 vbg=8 bgld=1 sbg=5",
    "CA": "pq=QC que=QC ont=ON alta=AB sask=SK newfoundland=NL",
    "DE": "nrw=NW westf=NW westfalen=NW rlp=RP pfalz=RP bawü=BW württ=BW baden=BW nds=NI holst=SH holstein=SH thür=TH "
    "meckl=MV sachs=SN bay=BY",
    "IN": "or=OD tg=TS ct=CG ut=UK",
    "IT": "ao=23 ot=SS og=NU ci=SU vs=SU fo=FC ps=PU",
    "MX": "nl=NLE cdmx=CMX df=CMX edomex=MEX bc=BCN ags=AGU chih=CHH chis=CHP coah=COA dgo=DUR gto=GUA hgo=HID "
    "mich=MIC qro=QUE qroo=ROO tamps=TAM tlax=TLA camp=CAM",
    "US": "ala=AL ariz=AZ ark=AR calif=CA cal=CA colo=CO conn=CT fla=FL ill=IL ind=IN kan=KS mass=MA mich=MI minn=MN "
    "miss=MS neb=NE nev=NV okla=OK ore=OR penn=PA tenn=TN tex=TX wash=WA wis=WI wyo=WY",
}
_NUMBERED = ("FR", "TR")  # where people know their département or province by its number


class Region(NamedTuple):
    country: str
    code: str  # of ISO 3166-2, without the country; "" if it has none
    level: int  # 0 or 1 for the largest parts of a country
    name: str


@cache
def _region_lines() -> list[str]:
    """Apart from the gazetteer, since every plan's bans need these, and the gazetteer is large."""
    return ["\t\t0\t", *unpack_lines(read_packed("names", "region_text")["region_text"])]


@cache
def region(number: int) -> Region:
    country, code, level, name = _region_lines()[number].split("\t")
    return Region(country, code, int(level), name)


@cache
def _by_code() -> dict[str, Regions]:
    coded = [(n, region(n)) for n, line in enumerate(_region_lines()) if n and line[3] != "\t"]
    found: dict[str, set[int | str]] = defaultdict(set)
    for number, (country, code, _, _) in coded:
        found[f"{country}-{code}".lower()].add(number)
        if code.isalpha() or country in _NUMBERED:
            found[code.lower().removesuffix("c") if code[0].isdigit() else code.lower()].add(number)
    numbers = {(one.country, one.code): number for number, one in coded}
    for country, forms in _SHORT_FORMS.items():
        for form, _, code in (pair.partition("=") for pair in forms.split()):
            found[fold(form)].add(numbers[country, code])
    for name, code in country_names().items():
        found[name_key(name)].add(code)
    return {key: frozenset(regions) for key, regions in found.items()}


@lru_cache(maxsize=50_000)
def regions_named(text: str) -> Regions:
    """Every region that the text may mean: PR is Paraná, Parma and Puerto Rico."""
    keys = region_keys(text)
    named = frozenset(number for key in keys for number in gazetteer().regions[key])
    return named.union(*(_by_code().get(key, ()) for key in (*keys, text.replace(" ", "-"))))


def country_of(one: int | str) -> str:
    return one if isinstance(one, str) else region(one).country


def is_large(one: int | str) -> bool:
    """A country, a state or a province; not a county or a municipality."""
    return isinstance(one, str) or bool(region(one).code)


@lru_cache(maxsize=50_000)
def large_only(regions: Regions) -> Regions:
    return frozenset(filter(is_large, regions))


@lru_cache(maxsize=5000)
def _towns_in(number: int) -> Floats:
    return np.asarray(towns().lonlat[np.flatnonzero((towns().regions == number).any(axis=1))])


def km_from(spot: Spot, number: int) -> float:
    return float(distance_km(_towns_in(number), np.array([spot.lon, spot.lat])).min(initial=np.inf))


def reach_km(spot: Spot, number: int) -> float:
    """How far the region reaches from a place in it."""
    return float(distance_km(_towns_in(number), np.array([spot.lon, spot.lat])).max(initial=0))


@lru_cache(maxsize=5000)
def largest_town_in(number: int) -> Spot | None:
    there = np.flatnonzero((towns().regions == number).any(axis=1))
    return spot(int(there[towns().population[there].argmax()])) if len(there) else None


def state_code(spot: Spot) -> str:
    parts = [region(one) for one in spot.regions if isinstance(one, int)]
    return next((part.code for part in sorted(parts, key=lambda part: -part.level) if part.code.isalpha()), "")


def describe(spot: Spot) -> str:
    state = state_code(spot) if spot.country in ("US", "CA", "AU", "BR", "IT") else ""
    return f"{', '.join(filter(None, (spot.name, state, spot.country)))} ({spot.lat:.4f}, {spot.lon:.4f})"
