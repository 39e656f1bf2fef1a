"""Highways from OSM data: PBF and XML files, and Overpass replies."""

import itertools
from array import array
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from geoplatoon._base.errors import InputError
from geoplatoon._base.geometry import distance_km
from geoplatoon._roads.model import Roads
from geoplatoon._roads.simplify import RestArea, Steps, simplify
from geoplatoon._roads.tags import (
    REST_AREAS,
    RoadKinds,
    Tags,
    exit_sign,
    highway_values,
    read_tags,
)

Point = tuple[int, float, float]
_GAP = (0, np.nan, np.nan)


def _tags_of(item: Any) -> dict[str, str]:
    """Counted, since osmium ends a list with a C++ exception that takes as long as reading it."""
    return read_tags(itertools.islice(item.tags, len(item.tags)))


class Ways:
    """Collects the ways that trucks may use, and the rest areas beside them."""

    def __init__(self, classes: tuple[str, ...]) -> None:
        self.classes = classes
        self.wanted = highway_values(classes)
        self._points = array("d")  # id, lon, lat; ids are exact in a double
        self._ways: list[tuple[int, int, int]] = []  # points, and the road forward and backward or -1
        self._kinds = RoadKinds()
        self._rest_areas: list[RestArea] = []
        self._exits: dict[int, str] = {}  # by node
        self._seen: set[int] = set()

    def add_way(self, osm_id: int, tags: Tags, points: list[Point]) -> None:
        """A point that the extract lacks has NaN coordinates, and the way is cut there."""
        if osm_id in self._seen or not points:
            return
        if tags.get("highway") in REST_AREAS:
            self.add_rest_area(tags, points)
        elif tags.get("highway") in self.wanted and tags.get("area") != "yes":
            self._ways.append((len(points), *self._kinds.numbers(tags)))
            self._points.fromlist([number for point in points for number in point])
        if _GAP not in points:  # another reply may yet bring the rest of it
            self._seen.add(osm_id)

    def add_node(self, point: Point, tags: Tags) -> None:
        if tags.get("highway") in REST_AREAS:
            self.add_rest_area(tags, [point])
        elif tags.get("highway") == "motorway_junction" and (sign := exit_sign(tags.get("name"), tags.get("ref"))):
            self._exits[point[0]] = sign

    def add_rest_area(self, tags: Tags, points: list[Point]) -> None:
        known = [point[1:] for point in points if point is not _GAP]
        if known and tags.get("hgv") != "no" and tags.get("access") not in ("no", "private"):
            lon, lat = np.mean(known, axis=0)
            self._rest_areas.append(RestArea(lon, lat, tags.get("name", "")[:60]))

    def add_reply(self, elements: Iterable[dict[str, Any]]) -> None:
        """Add the elements of an Overpass reply, made with `out`, `out body` or `out geom`."""
        nodes, ways = {}, []
        for element in elements:
            if element["type"] == "node":
                nodes[element["id"]] = (element["id"], element["lon"], element["lat"])
                self.add_node(nodes[element["id"]], element.get("tags", {}))
            elif element["type"] == "way":
                ways.append(element)
        for way in ways:
            for node, point in zip(way.get("nodes", ()), way.get("geometry", ()), strict=False):
                if point:
                    nodes[node] = (node, point["lon"], point["lat"])
            self.add_way(
                way["id"],
                read_tags(way.get("tags", {}).items()),
                [nodes.get(node, _GAP) for node in way.get("nodes", ())],
            )

    def add_file(self, path: Path, file_format: str) -> None:
        import osmium

        wanted = osmium.filter.TagFilter(
            *(("highway", value) for value in (*self.wanted, *REST_AREAS, "motorway_junction"))
        )
        file = osmium.io.File(str(path), file_format)
        gappy = []
        for item in osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY).with_locations().with_filter(wanted):
            if isinstance(item, osmium.osm.Way):
                points = []
                for node in item.nodes:
                    place = node.location
                    points.append((node.ref, place.lon, place.lat) if place.valid() else _GAP)
                if _GAP in points:
                    gappy.append((item.id, _tags_of(item), [node.ref for node in item.nodes], points))
                else:
                    self.add_way(item.id, _tags_of(item), points)
            elif isinstance(item, osmium.osm.Node) and item.location.valid():
                self.add_node((item.id, item.lon, item.lat), _tags_of(item))
        if not gappy:
            return
        # The nodes may be clipped off. Or they come after their ways, or have an editor's negative ids: look again.
        missing = {ref for *_, refs, points in gappy for ref, point in zip(refs, points, strict=True) if point is _GAP}
        nodes, found = osmium.FileProcessor(file, osmium.osm.NODE), {}
        for item in nodes.with_filter(osmium.filter.IdFilter(missing)) if min(missing) > 0 else nodes:
            if isinstance(item, osmium.osm.Node) and item.id in missing and item.location.valid():
                found[item.id] = (item.id, item.lon, item.lat)
        for osm_id, tags, refs, points in gappy:
            self.add_way(osm_id, tags, [found.get(ref, point) for ref, point in zip(refs, points, strict=True)])

    def roads(self, source: str) -> Roads:
        points = np.frombuffer(self._points).reshape(-1, 3)
        counts, forward, backward = np.array(self._ways, np.int64).reshape(-1, 3).T
        way = np.repeat(np.arange(len(counts)), counts)
        known = np.isfinite(points[:, 1])
        ids, one, node = np.unique(np.where(known, points[:, 0], np.inf), return_index=True, return_inverse=True)
        at = np.flatnonzero((way[1:] == way[:-1]) & known[1:] & known[:-1] & (node[1:] != node[:-1]))
        tail, head = np.concatenate([node[at], node[at + 1]]), np.concatenate([node[at + 1], node[at]])
        road = np.concatenate([forward[way[at]], backward[way[at]]])
        tail, head, road = tail[road >= 0], head[road >= 0], road[road >= 0]
        if not len(road):
            raise InputError(
                f"{source} holds no {' or '.join(self.classes)} road that is open to trucks. "
                "Take a larger area, or keep more roads with --roads motorway,trunk,primary."
            )
        single = np.sort(np.unique(tail * len(one) + head, return_index=True)[1])  # ways may be drawn twice
        tail, head, road, lonlat = tail[single], head[single], road[single], points[one, 1:]
        steps = Steps(tail, head, distance_km(lonlat[tail], lonlat[head]), road)
        signed = np.flatnonzero(np.isin(ids, list(self._exits)))
        exits = {int(point): self._exits[int(ids[point])] for point in signed}
        return simplify(lonlat, steps, list(self._kinds.roads), self._rest_areas, exits)[0]
