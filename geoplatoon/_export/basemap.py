"""The quiet background of the web map and the QGIS project: land, highways and towns."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from geoplatoon._base.arrays import Array
from geoplatoon._base.geometry import Box, cartesian_km, inside, widened
from geoplatoon._export.gis import thinned
from geoplatoon._places.borders import countries_in
from geoplatoon._places.towns import towns

_SUBURB_KM = 12.0


@dataclass(frozen=True)
class Surroundings:
    bounds: Box  # of the plan itself
    roads: gpd.GeoDataFrame  # the network's segments around it
    coarse: bool  # they have nothing to tell but their course

    @cached_property
    def main_lines(self) -> Array:
        """The roads without their ramps, simplified."""
        west, _, east, _ = widened(self.bounds, 0.25)
        lines = _long_lines(self.roads[~self.roads["highway"].str.endswith("_link")])
        return np.asarray(shapely.simplify(lines, (east - west) / 20_000, preserve_topology=False))


def land(box: Box, focus: Box) -> gpd.GeoDataFrame:
    """Countries in `box`, coarser where they lie outside the `focus`."""
    codes, outlines = countries_in(box)
    size = max(box[2] - box[0], box[3] - box[1])
    tolerance = np.where(shapely.intersects(outlines, shapely.box(*focus)), size / 20_000, size / 4000)
    outlines = shapely.simplify(outlines, tolerance)
    kept = shapely.area(outlines) > 30 * tolerance**2
    parts, owner = shapely.get_parts(outlines[kept], return_index=True)
    shapes = [shapely.MultiPolygon([part]) for part in shapely.transform(parts, lambda lonlat: lonlat.round(4))]
    return gpd.GeoDataFrame({"country": codes[kept][owner].astype(object)}, geometry=shapes, crs=4326)


def _long_lines(roads: gpd.GeoDataFrame) -> Array:
    """The segments joined wherever just two meet; a two-way road once."""
    if not len(roads):
        return np.empty(0, object)
    low, high = np.sort([roads["u"], roads["v"]], axis=0).astype(np.int64)
    single = roads.geometry.to_numpy()[np.unique(low * (high.max() + 1) + high, return_index=True)[1]]
    lines: Array = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(single)))
    return lines


def highways(around: Surroundings, most_points: int) -> Array:
    """The main lines, the longest first."""
    lines = around.main_lines[np.argsort(-shapely.length(around.main_lines), kind="stable")]
    return np.asarray(lines[np.cumsum(shapely.get_num_coordinates(lines)) <= most_points])


def road_layer(around: Surroundings) -> gpd.GeoDataFrame:
    corners = shapely.bounds(around.roads.geometry.to_numpy()).reshape(-1, 2, 2)
    roads = around.roads[inside(corners, widened(around.bounds, 0.1)).any(axis=1)]
    return gpd.GeoDataFrame(geometry=_long_lines(roads), crs=4326) if around.coarse else thinned(roads)


def largest_towns(box: Box, count: int, apart_km: float = _SUBURB_KM) -> gpd.GeoDataFrame:
    table = towns()
    rows = np.flatnonzero(inside(table.lonlat, box))
    rows = rows[np.argsort(-table.population[rows], kind="stable")[:count]]
    pairs = KDTree(cartesian_km(table.lonlat[rows])).query_pairs(apart_km, output_type="ndarray")
    rows = np.delete(rows, pairs[:, 1])  # the smaller of two close towns
    fields = {"name": table.names[rows], "population": table.population[rows]}
    return gpd.GeoDataFrame(fields, geometry=shapely.points(table.lonlat[rows]), crs=4326)
