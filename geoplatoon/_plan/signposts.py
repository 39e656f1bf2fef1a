"""Places as a driver knows them: by the exits and rest areas on the signs, or else by a town of some size."""

import re

import numpy as np
from scipy.spatial import KDTree

from geoplatoon._base.arrays import Floats, Ints, owners, ranges
from geoplatoon._base.geometry import cartesian_km, inside, widened
from geoplatoon._base.units import UNITS
from geoplatoon._places.towns import towns
from geoplatoon._plan.data import PlanData

_SIGN_REACH_KM = 6.0
_TOWN_PEOPLE = 10_000


class Signposts:
    """Along the routes of some trips, which are in order."""

    def __init__(self, data: PlanData, trips: Ints) -> None:
        roads, courses, links = data.problem.network.roads, data.problem.courses, data.problem.courses.links
        node, link = roads.head[links.segment], owners(links.first)
        along_km = np.cumsum(roads.length_km[links.segment])
        along_km -= np.append(0, along_km)[links.first[link]]
        signed = np.flatnonzero(roads.sign[node])
        first = np.searchsorted(link[signed], np.arange(len(links.first)))
        entry = ranges(courses.first[trips], courses.first[trips + 1] - 1)
        start, stop = first[courses.link[entry]], first[courses.link[entry] + 1]
        at, entry = signed[ranges(start, stop)], np.repeat(entry, stop - start)
        self._data, self._node = data, node[at]
        trip = np.searchsorted(courses.first, entry, "right") - 1
        self._scale_km = self._on_scale(trip, courses.entry_km[entry] + along_km[at])
        table = towns()
        self._towns = np.flatnonzero(
            (table.population >= _TOWN_PEOPLE) & ~table.district & inside(table.lonlat, widened(data.bounds, 0.3))
        )
        self._tree = KDTree(cartesian_km(table.lonlat[self._towns]))

    @staticmethod
    def _on_scale(trip: Ints, km: Floats) -> Floats:
        """All routes on one line, far apart."""
        return np.asarray(trip * 1e5 + km)

    def sign_before(self, trip: Ints, km: Floats) -> Floats:
        """The km of the last sign before each place; far below 0 if there is none."""
        scale_km = self._on_scale(trip, km)
        return np.asarray(km - scale_km + np.append(-np.inf, self._scale_km)[np.searchsorted(self._scale_km, scale_km)])

    def names(self, trip: Ints, km: Floats, lonlat: Floats) -> list[str]:
        """For places at these km of their trips."""
        scale_km, roads = self._on_scale(trip, km), self._data.problem.network.roads
        padded_km, after = (
            np.concatenate([[-np.inf], self._scale_km, [np.inf]]),
            np.searchsorted(self._scale_km, scale_km) + 1,
        )
        nearest = after - (scale_km - padded_km[after - 1] < padded_km[after] - scale_km)
        town_km, town = self._tree.query(cartesian_km(lonlat))
        near = np.append(towns().names[self._towns], "")[np.where(town_km < 100, town, -1)]
        names, units = [], UNITS[self._data.problem.settings.units]
        for sign, ahead_km, name, point in zip(
            nearest - 1, padded_km[nearest] - scale_km, near, lonlat.tolist(), strict=True
        ):
            by_town = f"near {name}" if name else f"{point[1]:.3f}, {point[0]:.3f}"
            if abs(ahead_km) > _SIGN_REACH_KM:
                names.append(by_town)
                continue
            node = self._node[sign]
            text = str(roads.signs[roads.sign[node] - 1])
            text = text if roads.rest_area[node] else f"exit {text}"
            text += (
                "" if re.search(r"[^\W\d]{3}", text.removeprefix("exit")) else f", {by_town}"
            )  # a number says little
            side = "before" if ahead_km > 0 else "after"
            names.append(text if abs(ahead_km) < 1 else f"{units.far(abs(ahead_km))} {side} {text}")
        return names
