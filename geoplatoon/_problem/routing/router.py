"""Putting depots onto the network by the cost of the whole trip."""

import numpy as np
from scipy.spatial import KDTree

from geoplatoon._base.arrays import Floats, Ints, offsets, run_starts, take
from geoplatoon._base.geometry import box_around, cartesian_km, distance_km
from geoplatoon._base.progress import track
from geoplatoon._base.ragged import slices
from geoplatoon._base.threads import batches, map_threads
from geoplatoon._places.land import Land, Water
from geoplatoon._problem.routing.paths import ACCESS_COST, ACCESS_DETOUR, FAR_KM, Paths, access_lines
from geoplatoon._problem.routing.search import Gates, Graph, search_graph, shortest_paths
from geoplatoon._problem.routing.straits import across_a_strait, near_a_strait
from geoplatoon._problem.routing.turns import Turns
from geoplatoon._roads.model import Roads

_ON_NODE_KM = 0.001
_REACH_KM, _WIDE_REACH_KM = 30.0, 100.0  # beyond the nearest junction: at first, and for a trip with no good route
_SHORT_TRIP_KM = 50.0
_RIVER_KM, _SOME_WATER_KM, OPEN_SEA_KM = 0.3, 3.0, 20.0


class Router:
    """Paths between depots. It remembers which depots lie by the water."""

    def __init__(self, roads: Roads, turns: Turns, lonlat: Floats, max_access_km: float) -> None:
        self.roads, self.lonlat, self.max_access_km = roads, lonlat, max_access_km
        self._turns, stands_for = turns, np.append(np.arange(len(roads.lonlat)), turns.copied)
        # A trip may end at any copy of a junction.
        self._junctions = np.flatnonzero(roads.junction[stands_for]).astype(np.int32)
        self._junction_lonlat = roads.lonlat[stands_for[self._junctions]]
        self.tree = KDTree(cartesian_km(self._junction_lonlat), balanced_tree=False)
        self.nearest_km = self.tree.query(cartesian_km(lonlat))[0]
        self.in_reach = self.nearest_km <= max(max_access_km, _ON_NODE_KM)
        self.land = Land(box_around(np.concatenate([lonlat, roads.lonlat]), 10))
        self._coastal = near_a_strait(lonlat)  # depots whose gates must be checked for water in between
        self._known_gates: dict[tuple[int, float], Ints] = {}
        self._pinned: dict[int, Ints] = {}  # by depot: its only gates
        self._must_be_reached = np.zeros(len(lonlat), bool)

    def pin_after(self, depots: Ints, segments: Ints) -> None:
        """Let each of these depots stand for the end of its segment, so that the turn off it counts."""
        heads = self._turns.edges.head[segments].astype(np.int32)
        self._pinned |= {depot: heads[n : n + 1] for n, depot in enumerate(depots.tolist())}

    def pin_before(self, depots: Ints, segments: Ints) -> None:
        """Let each of these depots stand for any way onto its segment."""
        edges, self._must_be_reached[depots] = self._turns.edges, True
        for depot, segment in zip(depots.tolist(), segments.tolist(), strict=True):
            self._pinned[depot] = np.unique(edges.tail[edges.segment == segment]).astype(np.int32)

    def paths(self, ends: Ints, cost_km: Floats, reach_km: Floats | None = None) -> Paths:
        """For rows of (origin, destination). The cost is infinite where no route joins them, or only the open sea.

        `reach_km` says, by depot, how far beyond its nearest junction it may join the network.
        """
        graph, usual = search_graph(self._turns, len(self.roads.lonlat), cost_km), reach_km is None
        reach_km = np.full(len(self.lonlat), _REACH_KM) if reach_km is None else reach_km
        paths, water = self._search(graph, ends, reach_km)
        again = np.flatnonzero((water.crossed > _RIVER_KM).any(axis=1) | paths.over_water)
        while len(again) and self._note_coasts(ends[again], Water(*take(water, again))):
            drier, found = self._search(graph, ends[again], reach_km)
            paths = paths.replacing(again, drier)
            water.total[again], water.crossed[again] = found
            again = again[((found.crossed > _RIVER_KM) & ~self._coastal[ends[again]]).any(axis=1)]
        paths.cost_km[water.total.max(axis=1) > OPEN_SEA_KM] = np.inf
        lost = np.flatnonzero(np.isinf(paths.cost_km) & self.in_reach[ends].all(axis=1))
        if not usual or not len(lost):
            return paths
        wider = self.paths(
            ends[lost], cost_km, np.full(len(self.lonlat), _WIDE_REACH_KM)
        )  # the nearest roads may be a fragment
        direct_km = distance_km(*self.lonlat[ends[lost].T])
        # With more than that in its access legs, it is no trip on this network.
        better = np.isfinite(wider.cost_km) & (wider.access_km.sum(axis=1) < 0.75 * ACCESS_DETOUR * direct_km)
        better &= ~wider.over_water
        return paths.replacing(lost[better], wider.take(np.flatnonzero(better)))

    def _note_coasts(self, ends: Ints, water: Water) -> bool:
        wet = ends[(water.crossed > _RIVER_KM) | (water.total > _SOME_WATER_KM)]
        news = not self._coastal[wet].all()
        self._coastal[wet] = True
        return news

    def _gates(self, depots: Ints, reach_km: Floats) -> Gates:
        nearest_km = self.nearest_km[depots]
        radius_km = np.where(
            nearest_km < _ON_NODE_KM, _ON_NODE_KM, np.minimum(nearest_km + reach_km[depots], self.max_access_km)
        )
        points, counts = cartesian_km(self.lonlat[depots]), np.zeros(len(self.lonlat), np.int64)
        nodes, costs = [], []
        for depot, point, km in zip(depots.tolist(), points, radius_km, strict=True):
            if depot in self._pinned:
                nodes.append(self._pinned[depot])
                costs.append(np.zeros(len(nodes[-1])))
                counts[depot] = len(nodes[-1])
                continue
            near = self._known_gates.get((depot, km))
            if near is None:
                near = np.array(self.tree.query_ball_point(point, km, return_sorted=False), np.int64)
                if self._coastal[depot] and len(near):
                    near = self._known_gates[depot, km] = self._on_its_side(depot, near)
            nodes.append(self._junctions[near])
            costs.append(np.sqrt(((self.tree.data[near] - point) ** 2).sum(axis=1)) * ACCESS_DETOUR * ACCESS_COST)
            counts[depot] = len(near)
        return Gates(offsets(counts), np.concatenate(nodes), np.concatenate(costs))

    def _on_its_side(self, depot: int, near: Ints) -> Ints:
        """The gates with no water before them. A depot on an island, as Venice is, keeps those with the least."""
        there = self._junction_lonlat[near]
        is_cut_off = across_a_strait(self.land, np.broadcast_to(self.lonlat[depot], there.shape), there)
        if is_cut_off.all():
            return near[:0]
        near, there = near[~is_cut_off], there[~is_cut_off]
        here = np.broadcast_to(self.lonlat[depot], there.shape)
        water, km = self.land.water_km(here, there), distance_km(here, there)
        close = km <= 1.5 * km.min() + 10  # dry land is not worth a longer access leg than this
        wet_km = np.maximum(water.crossed, water.total - _SOME_WATER_KM)
        least_km = wet_km[close].min()
        return near[wet_km <= (_RIVER_KM if least_km <= _RIVER_KM else least_km + _SOME_WATER_KM)]

    def _shortest(self, graph: Graph, ends: Ints, reach_km: Floats) -> tuple[Ints, Ints, Ints, Floats]:
        """The segments of all, where each path's begin, their counts, and the costs."""
        order = np.argsort(ends[:, 0], kind="stable")
        starts = np.append(np.flatnonzero(run_starts(ends[order, 0])), len(order))
        jobs = [order[starts[low] : starts[high]] for low, high in batches(len(starts) - 1, 25)]
        # With depots by the ten thousand, the gates of all would not fit in memory at once.
        shared = self._gates(np.unique(ends), reach_km) if len(self.lonlat) <= 10_000 else None

        def work(rows: Ints) -> tuple[Ints, Ints, Floats]:
            gates = shared or self._gates(np.unique(ends[rows]), reach_km)
            return shortest_paths(graph, gates, ends[rows, 0].copy(), ends[rows, 1].copy())

        # A prepared outline is not safe to share between threads, and gates made there may ask it.
        results = map_threads(work, jobs) if shared or not self._coastal.any() else map(work, jobs)
        segment, counts, cost_km = map(np.concatenate, zip(*track(results, "Routing", len(jobs)), strict=True))
        back = np.argsort(order)
        return segment, offsets(counts)[:-1][back], counts[back], cost_km[back]

    def _search(self, graph: Graph, ends: Ints, reach_km: Floats) -> tuple[Paths, Water]:
        """Also gives the water on both access legs of each."""
        segment, first, counts, cost_km = self._shortest(graph, ends, reach_km)
        direct_km = distance_km(*self.lonlat[ends.T])
        local = (direct_km < _SHORT_TRIP_KM) & (direct_km * ACCESS_DETOUR * ACCESS_COST < cost_km)
        local &= (self.nearest_km[ends] >= _ON_NODE_KM).any(axis=1) & np.isfinite(cost_km)
        local &= ~self._must_be_reached[ends[:, 1]]
        water = self.land.water_km(*self.lonlat[ends[local].T])
        local[local] = (water.total <= _SOME_WATER_KM) & (water.crossed <= _RIVER_KM)
        local[local] = ~across_a_strait(self.land, self.lonlat[ends[local, 0]], self.lonlat[ends[local, 1]])
        counts, flags = np.where(local, 0, counts), np.zeros((3, len(ends)), bool)
        paths = Paths(
            offsets(counts),
            slices(segment, first, first + counts),
            np.zeros((len(ends), 2)),
            flags[0],
            flags[1],
            flags[2],
            cost_km,
        )
        lines = access_lines(self.roads, paths, self.lonlat[ends])
        straight_km = distance_km(lines[:, :, 0], lines[:, :, 1])
        paths.access_km[:] = np.where(straight_km < _ON_NODE_KM, 0, straight_km * ACCESS_DETOUR)
        paths.far[:] = (self.nearest_km[ends] > FAR_KM).any(axis=1) | (straight_km.max(axis=1) > 2 * FAR_KM)
        paths.detour[:] = paths.length_km(self.roads) > 1.75 * direct_km + 20
        water, long = Water(*np.zeros((2, len(ends), 2))), (straight_km > 1) & np.isfinite(cost_km)[:, None]
        distinct, line_of = np.unique(lines[long].reshape(-1, 4), axis=0, return_inverse=True)
        water.total[long], water.crossed[long] = take(
            self.land.water_km(distinct[:, :2], distinct[:, 2:]), line_of.ravel()
        )
        paths.over_water[:] = water.total.max(axis=1) > _SOME_WATER_KM
        return paths, water
