"""Links: the longest runs of segments that every truck drives whole or not at all. They shorten every route."""

from typing import NamedTuple

import numpy as np

from geoplatoon._base.arrays import Array, Bools, Floats, Ints, offsets, owners, run_starts, sum_by
from geoplatoon._base.compiler import compiled
from geoplatoon._problem.routing.paths import Paths
from geoplatoon._roads.model import Roads
from geoplatoon._roads.simplify import chains


class Links(NamedTuple):
    first: Ints
    segment: Ints
    length_km: Floats
    limit_kmh: Floats
    ref: Array
    highway: Array
    in_zone: Bools  # where no platoon may drive

    def speed_ratio(self, top_kmh: float) -> Floats:
        """Each link's limit, as a fraction of the top speed."""
        return np.minimum(self.limit_kmh, top_kmh) / top_kmh


def links_from_paths(
    roads: Roads, paths: Paths, limit_kmh: Floats, in_zone: Bools, is_stop: Bools, stops_apart_km: float = 0.0
) -> tuple[Links, Ints, Ints]:
    """The links, and the paths as a ragged array of them. A link ends at a stop, or a change of road or limit.

    With `stops_apart_km`, it also ends at each rest area, and at a junction about so often.
    """
    onward, before = _neighbours(paths.first, paths.segment, len(roads.tail))
    after = np.maximum(onward, 0)
    joins = (onward >= 0) & (before[after] == np.arange(len(onward))) & ~is_stop[roads.head]
    for column in (limit_kmh, roads.ref, roads.highway, in_zone):
        joins &= column[after] == column
    begins = onward != -2
    begins[onward[joins]] = False
    segment, link = chains(np.flatnonzero(begins), np.where(joins, onward, -1))
    if stops_apart_km:
        at = np.flatnonzero(roads.junction[roads.tail[segment]])
        at = at[run_starts(np.cumsum(roads.length_km[segment])[at] // stops_apart_km)]
        begins[segment[at]] = begins[segment[roads.rest_area[roads.tail[segment]]]] = True
        segment, link = chains(np.flatnonzero(begins), np.where(joins & ~begins[after], onward, -1))
    first = offsets(np.bincount(link))
    start = segment[first[:-1]]
    length_km = sum_by(link, roads.length_km[segment], len(start))
    links = Links(first, segment, length_km, limit_kmh[start], roads.ref[start], roads.highway[start], in_zone[start])
    kept = begins[paths.segment]
    route_first = offsets(np.bincount(owners(paths.first)[kept], minlength=len(paths.first) - 1))
    return links, route_first, (np.cumsum(begins, dtype=np.int32) - 1)[paths.segment[kept]]


@compiled
def _neighbours(first: Ints, segment: Ints, count: int) -> tuple[Ints, Ints]:
    """The segment that all trucks take after each one, and before; -1 if they differ, -2 if it is unused."""
    onward, before = np.full(count, -2, np.int64), np.full(count, -2, np.int64)
    for trip in range(len(first) - 1):
        for i in range(first[trip], first[trip + 1]):
            s = segment[i]
            after = segment[i + 1] if i + 1 < first[trip + 1] else -1
            prior = segment[i - 1] if i > first[trip] else -1
            onward[s] = after if onward[s] == -2 or onward[s] == after else -1
            before[s] = prior if before[s] == -2 or before[s] == prior else -1
    return onward, before
