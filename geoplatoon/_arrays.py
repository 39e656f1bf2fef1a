"""Array types, ragged-array helpers and the compiler decorator."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Array = NDArray[Any]

_F = TypeVar("_F", bound=Callable[..., Any])
_T = TypeVar("_T")
_R = TypeVar("_R")


def compiled(function: _F) -> _F:
    """Compile with numba, once per installation. The result releases the GIL, so threads can share the work."""
    import numba

    return cast(_F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def compiled_leaf(function: _F) -> _F:
    """Compile a function that creates no array, without the reference counting that would dominate its cost."""
    import numba

    return cast(_F, numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(function))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_threads(function: Callable[[_T], _R], items: Iterable[_T]) -> Iterable[_R]:
    """Apply `function` on all cores, and yield the results in order."""
    pool = ThreadPoolExecutor(cores())
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)


def batches(count: int, size: int) -> list[tuple[int, int]]:
    return [(start, min(start + size, count)) for start in range(0, count, size)]


def take(columns: Iterable[Array], rows: Array) -> list[Array]:
    """The same rows of each column."""
    return [column[rows] for column in columns]


def offsets(counts: Array) -> Ints:
    """Where each row of a ragged array starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def owners(first: Ints) -> Ints:
    """The row of each element of a ragged array."""
    return np.repeat(np.arange(len(first) - 1, dtype=np.int32), np.diff(first))


def ranges(start: Array, stop: Array) -> Ints:
    """All of `arange(start[i], stop[i])`, end to end."""
    counts = stop - start
    first = offsets(counts)
    result: Ints = np.repeat(start - first[:-1], counts)
    result += np.arange(first[-1])
    return result


def run_starts(*keys: Array) -> Bools:
    """True at the first element and wherever any key differs from the one before."""
    starts = np.zeros(len(keys[0]), dtype=bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def run_ends(starts: Bools) -> Bools:
    """True at the last element of each run."""
    return np.roll(starts, -1)


def split_runs(values: Ints, label: Array) -> list[Ints]:
    """`values`, cut wherever `label` changes."""
    return np.split(values, np.flatnonzero(run_starts(label))[1:]) if len(values) else []


def sum_by(index: Array, values: Array, size: int) -> Floats:
    return np.bincount(index, values, size).astype(np.float64, copy=False)


@compiled_leaf
def bisect(values: Array, value: float, low: int, high: int) -> int:
    """The first index in [low, high) whose element exceeds `value`, or `high`."""
    while low < high:
        middle = (low + high) >> 1
        if values[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low


@compiled
def argsort(values: Floats) -> Ints:
    """Stable argsort. Numba's own takes seconds to compile, at every place that uses it."""
    n = len(values)
    order, spare = np.empty(n, np.int64), np.empty(n, np.int64)
    for i in range(n):
        order[i] = i
    width = 1
    while width < n:
        for low in range(0, n, 2 * width):
            middle, high = min(low + width, n), min(low + 2 * width, n)
            a, b = low, middle
            for i in range(low, high):
                if b >= high or (a < middle and values[order[a]] <= values[order[b]]):
                    spare[i] = order[a]
                    a += 1
                else:
                    spare[i] = order[b]
                    b += 1
        order, spare = spare, order
        width *= 2
    return order
