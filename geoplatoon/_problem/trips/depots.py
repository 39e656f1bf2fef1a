"""The depots file, and the record of one place."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

from geoplatoon._base.countries import country_code
from geoplatoon._base.errors import RowError
from geoplatoon._base.text import fold
from geoplatoon._places.coordinates import lonlat_from_cells, lonlat_from_text
from geoplatoon._tables.table import Table


@dataclass(eq=False)
class Place:
    depot_id: str
    name: str
    label: str  # how messages refer to it
    located_by: str
    lonlat: tuple[float, float] | None = None
    query: str = ""  # what to look up, if there are no coordinates
    firm: str = ""  # the start of the query, which the gazetteer is spared
    country: str = ""
    timezone: str = ""
    note: str = ""
    certainty: str = "exact"  # or, if it was looked up: sure, likely or doubtful
    fault: str = ""


class Depots:
    """The depots file, by id and by name."""

    def __init__(self, table: Table | None) -> None:
        self.places: list[Place] = []
        # By falling preference: the id as written, the id loosely, the name.
        self._keys: list[dict[str, list[Place]]] = [defaultdict(list) for _ in range(3)]
        if table is None:
            return
        fields = (
            "depot_id",
            "name",
            "lat",
            "lon",
            "position",
            "address",
            "town",
            "state",
            "postcode",
            "country",
            "timezone",
        )
        for row, cells in enumerate(zip(*map(table.cells, fields), strict=True)):
            depot_id, name, lat, lon, position, address, town, state, postcode, country, zone = cells
            label = f"depot {depot_id or name!r} ({table.name}, line {table.lines[row]})"
            place = Place(depot_id or name, name, label, "depots file", country=country_code(country), timezone=zone)
            place.query = ", ".join(filter(None, (address, town, state, postcode, "" if place.country else country)))
            try:
                read_position(place, lat, lon, position or address)
                if fault := table.fault(row) or _zone_fault(zone):
                    raise RowError(fault)
                if not place.lonlat and not (address or town or postcode):
                    raise RowError("it has no coordinates and no address. Give either")
            except RowError as error:
                place.fault = f"{label}: {error}"
            self.places.append(place)
            for keys, key in zip(self._keys, (depot_id, fold(depot_id), fold(name)), strict=True):
                if key and not any((twin.lonlat, twin.query) == (place.lonlat, place.query) for twin in keys[key]):
                    keys[key].append(place)

    def named(self, text: str) -> list[Place]:
        if not self.places:
            return []
        by_id, by_loose_id, by_name = self._keys
        return by_id.get(text) or by_loose_id.get(fold(text)) or by_name.get(fold(text)) or []

    def has_ids_like(self, text: str) -> bool:
        """4711 among depots numbered so is a missing depot, and no postcode."""
        return _shape(text) in self._shapes

    @cached_property
    def _shapes(self) -> set[str]:
        return {_shape(place.depot_id) for place in self.places if any(map(str.isdigit, place.depot_id))}

    def suggestions(self, text: str) -> list[str]:
        from rapidfuzz import fuzz, process

        names = [name for place in self.places for name in (place.depot_id, place.name) if name]
        unpadded = [name for name in names if name.lstrip("0") == text.lstrip("0")]  # a spreadsheet drops the zeros
        near = process.extract(text, names, scorer=fuzz.ratio, processor=fold, score_cutoff=75, limit=2)
        return unpadded or [name for name, _, _ in near]


def _shape(text: str) -> str:
    return re.sub(r"\d+", "9", text.upper())


def _zone_fault(zone: str) -> str | None:
    try:
        ZoneInfo(zone or "UTC")
    except (KeyError, ValueError, OSError):
        return f"{zone!r} is no time zone. Give one such as Europe/Madrid"
    return None


def read_position(place: Place, lat: str, lon: str, text: str) -> None:
    if place.query and all(re.fullmatch(r"0(?:[.,]0*)?", cell) for cell in (lat, lon)):
        lat = lon = ""  # what many systems write for a place that they have not located
    place.lonlat = lonlat_from_cells(lat, lon) if lat or lon else lonlat_from_text(text)
