"""Each trip's path on the network, and its access legs."""

from typing import NamedTuple

import numpy as np

from geoplatoon._base.arrays import Array, Bools, Floats, Ints, offsets, take
from geoplatoon._base.ragged import slices
from geoplatoon._roads.model import Roads

ACCESS_DETOUR = 1.3  # road km for each km of straight line
ACCESS_COST = 1.6  # highway km that one access km is worth
FAR_KM = 25.0


class Paths(NamedTuple):
    """Trip k drives `segment[first[k]:first[k + 1]]`. With no segments, one access leg joins its depots."""

    first: Ints
    segment: Ints
    access_km: Floats  # rows of the first and the last leg
    far: Bools
    detour: Bools
    over_water: Bools
    cost_km: Floats  # that the search minimised; infinite where there is no path

    def take(self, rows: Array) -> "Paths":
        start, stop = self.first[:-1][rows], self.first[1:][rows]
        return Paths(offsets(stop - start), slices(self.segment, start, stop), *take(self[2:], rows))

    def replacing(self, rows: Ints, others: "Paths") -> "Paths":
        if not len(rows):
            return self
        choice = np.arange(len(self.far))
        choice[rows] = len(self.far) + np.arange(len(rows))
        first = np.append(self.first, self.first[-1] + others.first[1:])
        return Paths(first, *(np.concatenate(both) for both in zip(self[1:], others[1:], strict=True))).take(choice)

    def of(self, row: int) -> Ints:
        return self.segment[self.first[row] : self.first[row + 1]]

    def length_km(self, roads: Roads) -> Floats:
        """From door to door."""
        return np.asarray(self.total(roads.length_km) + self.access_km.sum(axis=1))

    def having(self, chosen: Bools) -> tuple[Ints, Ints]:
        """Each use of a chosen segment: the path, and the segment."""
        at = np.flatnonzero(chosen[self.segment])
        return np.searchsorted(self.first, at, "right") - 1, self.segment[at]

    def total(self, by_segment: Floats) -> Floats:
        """The sum of a segment property along each path."""
        return self._reduced(np.add, by_segment)

    def highest(self, by_segment: Floats) -> Floats:
        return self._reduced(np.maximum, by_segment)

    def _reduced(self, function: np.ufunc, by_segment: Floats) -> Floats:
        found, used = np.zeros(len(self.first) - 1), np.diff(self.first) > 0
        found[used] = function.reduceat(by_segment[self.segment], self.first[:-1][used])
        return found


def access_lines(roads: Roads, paths: Paths, ends_lonlat: Floats) -> Floats:
    """[trip, first or last access leg, its start or end, lon or lat]."""
    lines = ends_lonlat[:, [[0, 1], [1, 1]]]
    used = np.flatnonzero(np.diff(paths.first) > 0)
    lines[used, 0, 1] = roads.lonlat[roads.tail[paths.segment[paths.first[used]]]]
    lines[used, 1, 0] = roads.lonlat[roads.head[paths.segment[paths.first[used + 1] - 1]]]
    return lines
