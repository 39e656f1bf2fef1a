"""Locating the ends of trips: by coordinates, the depots file, the gazetteer, and on request Nominatim."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from geoplatoon._base.arrays import Floats
from geoplatoon._base.countries import country_code
from geoplatoon._base.errors import RowError
from geoplatoon._base.geometry import distance_km
from geoplatoon._base.progress import track
from geoplatoon._base.settings import Settings
from geoplatoon._base.text import fold
from geoplatoon._places.borders import near_countries
from geoplatoon._places.choosing import Unlocated, locate_texts
from geoplatoon._places.coordinates import SWAPPED
from geoplatoon._places.gazetteer import spot
from geoplatoon._places.regions import describe
from geoplatoon._places.towns import towns
from geoplatoon._problem.trips.depots import Depots, Place, read_position

_MOST_SUGGESTED = 100  # each look-up scans every depot
_MOST_NOMINATIM = 500  # its usage policy rules out bulk work
_ADDRESS_KM = 50.0


class End(NamedTuple):
    """The cells that say where a trip begins or ends, in the order of `END_PARTS`."""

    text: str
    position: str = ""
    lat: str = ""
    lon: str = ""
    postcode: str = ""
    town: str = ""
    state: str = ""
    country: str = ""
    address: str = ""

    @property
    def name(self) -> str:
        return _joined(self.text or self.town or self.address or self.postcode, self.state)

    @property
    def query(self) -> str:
        town_alone = self.text and not self.town and self.postcode
        return _joined(
            *dict.fromkeys([self.text, "" if town_alone else self.address, self.town]), self.state, self.postcode
        )

    @property
    def firm(self) -> str:
        """Beside a town, a text with no number is a firm's name, even if some town has that name too."""
        is_a_firm = self.town and not re.search(r"\d", self.text) and fold(self.town) not in fold(self.text)
        return self.text if is_a_firm else ""


def _joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def locate(ends: list[End], depots: Depots, settings: Settings, anywhere: bool) -> dict[End, Place]:
    """A place for every end; one that cannot be located has a `fault`. `anywhere`: no network limits the area."""
    located = {end: _place_for(end, depots) for end in ends}
    places = list(dict.fromkeys(located.values()))
    _catch_swaps([place for place in places if place.lonlat and not place.fault], anywhere)
    _look_up([place for place in places if not place.fault], depots, settings)
    _add_zones([place for place in places if not place.fault])
    _tell_apart([place for place in places if place.lonlat], depots)
    return located


def _tell_apart(places: list[Place], depots: Depots) -> None:
    """Where one label is on two places, each gets its whole address, or failing that its coordinates."""
    taken, listed = {place.depot_id for place in depots.places}, set(depots.places)
    own = [place for place in places if place not in listed]
    counts = Counter(place.depot_id for place in own)
    for place in own:
        if counts[place.depot_id] > 1 and place.located_by != "coordinates":
            place.depot_id = place.name = place.query
        if place.depot_id in taken and place.lonlat:
            place.depot_id += f" ({place.lonlat[1]:.5f}, {place.lonlat[0]:.5f})"
        taken.add(place.depot_id)


def _place_for(end: End, depots: Depots) -> Place:
    name = end.name or end.position or f"{end.lat}, {end.lon}"
    place = Place(name, end.name, repr(end.query or name), "coordinates", query=end.query, firm=end.firm)
    place.country = country_code(end.country)
    known = [] if end.lat or end.lon else depots.named(end.query) or depots.named(end.name) or depots.named(end.text)
    try:
        if len(known) > 1:
            raise RowError(f"{name!r} could be {' or '.join(depot.label for depot in known[:5])}. Use a unique id")
        if known:
            return known[0]
        if not (end.name != end.state or end.position or end.lat or end.lon):
            raise RowError("the cell is empty. Give a depot, a town or coordinates")
        read_position(place, end.lat, end.lon, end.position or end.text)
        if end.position and not place.lonlat and not end.name:
            raise RowError(f"{end.position!r} is no latitude and longitude. Give degrees, as in 40.4165, -3.7026")
        if not place.lonlat and end.query == end.text and not end.country and depots.has_ids_like(end.text):
            raise RowError(f"{place.label} {_unknown(depots.suggestions(end.text))}")
        if end.country and not place.country:
            place.query += f", {end.country}"
    except RowError as error:
        place.fault = str(error)
    return place


def _unknown(near: list[str], cause: str = "") -> str:
    offer = f" Did you mean {' or '.join(map(repr, list(dict.fromkeys(near))[:3]))}?" * bool(near)
    if cause:
        return f"{cause}.{offer} If so, correct it" if near else cause
    return f"is no known depot or town.{offer} {'Else add' if near else 'Add'} it to the depots file with coordinates"


def _positions(places: list[Place]) -> Floats:
    return np.array([place.lonlat for place in places], float).reshape(-1, 2)


def _catch_swaps(places: list[Place], anywhere: bool) -> None:
    """With a network of the user's own, routing catches what the country does not."""
    given = _positions(places)
    swappable = np.abs(given[:, 0]) <= 90
    if not swappable.any():
        return
    turned = np.where(swappable[:, None], given[:, ::-1], given)
    (given_km, given_towns), (turned_km, turned_towns) = towns().nearest(given, 8), towns().nearest(turned, 8)
    country = np.array([place.country for place in places])[:, None]
    at_home = [(towns().country[near] == country).any(axis=1) for near in (given_towns, turned_towns)]
    swapped = ~at_home[0] & at_home[1] & (turned_km[:, 0] < 50)
    if anywhere:
        doubtful = ~at_home[0] & (turned_km[:, 0] < 15)
        centre = np.median(given, axis=0)
        stray = (distance_km(given, centre) > 1500) & (distance_km(turned, centre) < 0.3 * distance_km(given, centre))
        whole_file = doubtful.mean() > 0.9 and (given_km[:, 0] > 15).mean() >= 0.5
        swapped |= doubtful & (whole_file | (stray & (len(places) > 2)) | (given_km[:, 0] > 100))
    for row in np.flatnonzero(swapped):
        where = describe(spot(int(turned_towns[row, 0])))
        places[row].fault = f"{places[row].label}: {SWAPPED}; the other way round it lies near {where}"


def _look_up(places: list[Place], depots: Depots, settings: Settings) -> None:
    if not (pending := [place for place in places if not place.lonlat]):
        return
    known, unknown = _positions([place for place in places if place.lonlat]), 0
    texts = [(place.query.removeprefix(f"{place.firm}, "), place.country) for place in pending]
    for place, found in zip(pending, locate_texts(texts, known), strict=True):
        if isinstance(found, Unlocated):
            unknown += 1
            near = depots.suggestions(place.query) if unknown <= _MOST_SUGGESTED and not found.cause else []
            place.fault = f"{place.label} {_unknown(near + found.near_matches, found.cause)}"
        else:
            place.lonlat, place.country = (found.spot.lon, found.spot.lat), found.spot.country
            place.located_by, place.certainty, place.note = found.located_by, found.certainty, found.note
            if place.firm and place.located_by == "town":
                place.located_by = "town of address"
    if settings.geocode == "nominatim":
        streets = [p for p in pending if p.located_by != "town" and re.search(r"\w[ ,]+\w", p.query)]
        _ask_about_all(streets, settings)


def _ask_about_all(places: list[Place], settings: Settings) -> None:
    """Only new questions to the public server count against its cap, so each run gets further."""
    from geoplatoon._roads import client

    left = _MOST_NOMINATIM if client.is_public("nominatim", settings) else len(places)
    for place in track(places, "Asking Nominatim", len(places)):
        query = _joined(place.query, place.country)
        is_new = not client.cache_path("nominatim", query, settings).exists()
        if is_new and not left:
            place.note += f"; not sent to Nominatim, which takes {_MOST_NOMINATIM} new addresses a run"
        else:
            left -= is_new
            _ask_nominatim(place, query, settings)


def _ask_nominatim(place: Place, query: str, settings: Settings) -> None:
    from geoplatoon._roads.client import ask

    results = ask("nominatim", query, lambda osmnx: osmnx.geocode_to_gdf(query, which_result=5), settings)
    points = np.array([(result["lon"], result["lat"]) for result in results], float).reshape(-1, 2)
    # The gazetteer's town is a check on the answer. With no town, the answers must agree among themselves.
    near = distance_km(points, np.array(place.lonlat) if place.lonlat else points[:1]) < _ADDRESS_KM
    if near.any() and (place.lonlat or near.all()):
        lon, lat = points[near.argmax()].tolist()
        place.lonlat, place.located_by, place.fault, place.certainty = (lon, lat), "nominatim", "", "sure"
        place.note = str(results[near.argmax()].get("display_name", ""))
    elif place.lonlat:
        place.note += "; Nominatim does not know the address there"
    elif results:
        listed = "; ".join(str(result.get("display_name")) for result in results)
        place.fault = f"{place.label} is ambiguous: {listed}. Add the postcode and country"


def _add_zones(places: list[Place]) -> None:
    """The zone of the nearest town in the same country: across a border, clocks may differ."""
    if not places:
        return
    lonlat, table = _positions(places), towns()
    km, near = table.nearest(lonlat, 12)
    country = np.array([place.country for place in places], "U2")
    border = np.flatnonzero((country == "") & (table.country[near] != table.country[near[:, :1]]).any(axis=1))
    for code, there in (near_countries(lonlat[border], 0) if len(border) else {}).items():
        country[border[there]] = code
    pick = (table.country[near] == country[:, None]).argmax(axis=1)
    for row, place in enumerate(places):
        if km[row, pick[row]] < 500:
            town = near[row, pick[row]]
            place.country = place.country or str(table.country[town])
            place.timezone = place.timezone or str(table.zones[table.zone[town]])
