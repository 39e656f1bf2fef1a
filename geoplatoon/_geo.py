"""Distances on the globe, and which country a place is in."""

from functools import cache

import numpy as np
import shapely

from geoplatoon._arrays import Array, Floats
from geoplatoon._files import DATA

EARTH_KM = 6371.0088
KM_PER_DEGREE = EARTH_KM * np.pi / 180
Box = tuple[float, float, float, float]


def distance_km(a: Array, b: Array) -> Floats:
    """Great-circle distance between arrays of (lon, lat)."""
    a, b = np.radians(a), np.radians(b)
    across = np.sin((b - a) / 2) ** 2
    half_chord = np.sqrt(across[..., 1] + np.cos(a[..., 1]) * np.cos(b[..., 1]) * across[..., 0])
    result: Floats = 2 * EARTH_KM * np.arcsin(np.minimum(half_chord, 1))
    return result


def cartesian_km(lonlat: Array) -> Floats:
    """Points in space, where a KD-tree finds neighbours at any latitude."""
    lon, lat = np.radians(lonlat[..., 0]), np.radians(lonlat[..., 1])
    points: Floats = EARTH_KM * np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    return points


def box_around(lonlat: Array, margin_km: float) -> Box:
    (west, south), (east, north) = lonlat.min(axis=0), lonlat.max(axis=0)
    up = margin_km / KM_PER_DEGREE
    across = up / np.cos(np.radians(min(max(abs(south), abs(north)) + up, 80)))
    return max(west - across, -180), max(south - up, -90), min(east + across, 180), min(north + up, 90)


def inside(lonlat: Array, box: Box) -> Array:
    return np.asarray(((lonlat >= box[:2]) & (lonlat <= box[2:])).all(axis=-1))


@cache
def _outlines() -> tuple[Array, Array]:
    with np.load(DATA / "countries.npz") as stored:
        points = np.cumsum(stored["steps"], axis=1).T.copy() / stored["per_degree"]
        polygons = shapely.from_ragged_array(
            shapely.GeometryType.POLYGON, points, (stored["rings"], stored["polygons"])
        )
        return stored["country"], polygons


def countries_in(box: Box) -> tuple[Array, Array]:
    """The ISO code and the outline of each piece of land that reaches into `box`, cut to it."""
    codes, polygons = _outlines()
    clipped = shapely.clip_by_rect(polygons, *box)
    there = ~shapely.is_empty(clipped)
    return codes[there], clipped[there]


def near_countries(lonlat: Array, margin_degrees: float) -> dict[str, Array]:
    """For each country, which of the points lie in it or within the margin of it."""
    found: dict[str, Array] = {}
    for code, outline in zip(*countries_in(box_around(lonlat, 30)), strict=True):
        west, south, east, north = outline.bounds + margin_degrees * np.array([-1, -1, 1, 1])
        rows = np.flatnonzero(inside(lonlat, (west, south, east, north)))
        if not len(rows):
            continue
        area = outline.simplify(margin_degrees / 8).buffer(margin_degrees, quad_segs=2) if margin_degrees else outline
        shapely.prepare(area)
        rows = rows[shapely.contains_xy(area, lonlat[rows])]
        if len(rows):
            found.setdefault(str(code), np.zeros(len(lonlat), bool))[rows] = True
    return found


def water_km(a: Array, b: Array) -> Floats:
    """How much of each straight line from land to land runs over the sea; 0 for a line that begins or ends far out."""
    along = np.linspace(0, 1, 33)[:, None, None]
    samples = a + along * (b - a)
    on_land = np.zeros(samples[..., 0].size, bool)
    for there in near_countries(samples.reshape(-1, 2), 0).values():
        on_land |= there
    on_land = on_land.reshape(len(along), -1)
    ashore = on_land[:5].any(axis=0) & on_land[-5:].any(axis=0)  # a port may lie just off the outline
    result: Floats = (1 - on_land.mean(axis=0)) * distance_km(a, b) * ashore
    return result
