"""Compiled helpers for ragged arrays that are sorted or summed within each row."""

import numpy as np

from geoplatoon._base.arrays import Array, Floats, Ints, locked
from geoplatoon._base.compiler import compiled
from geoplatoon._base.ordering import bisect


def holding(starts: Floats, low: Ints, high: Ints, values: Floats) -> Ints:
    """For each value: the last of the elements `low:high` that starts at or before it, or else the first."""
    found = np.empty(len(values), np.int64)
    _find(locked(starts), _wide(low), _wide(high), locked(np.asarray(values, float)), found)
    return found


def sums_before(first: Ints, values: Floats) -> Floats:
    """For each element, the sum of those before it in its row. One long `cumsum` would lose digits."""
    sums = np.empty(len(values))
    _add_up(_wide(first), locked(values), sums)
    return sums


def slices(values: Ints, start: Ints, stop: Ints) -> Ints:
    """`values[ranges(start, stop)]` for 32-bit values, without that long index."""
    found = np.empty(int((stop - start).sum()), np.int32)
    _copy(locked(np.asarray(values, np.int32)), _wide(start), _wide(stop), found)
    return found


def _wide(indices: Array) -> Ints:
    return locked(np.asarray(indices, np.int64))


@compiled
def _find(starts: Floats, low: Ints, high: Ints, values: Floats, found: Ints) -> None:
    for n in range(len(values)):
        found[n] = bisect(starts, values[n], low[n] + 1, high[n]) - 1


@compiled
def _copy(values: Ints, start: Ints, stop: Ints, found: Ints) -> None:
    count = 0
    for row in range(len(start)):
        for n in range(start[row], stop[row]):
            found[count] = values[n]
            count += 1


@compiled
def _add_up(first: Ints, values: Floats, sums: Floats) -> None:
    for row in range(len(first) - 1):
        total = 0.0
        for n in range(first[row], first[row + 1]):
            sums[n] = total
            total += values[n]
