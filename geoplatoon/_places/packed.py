"""The shipped data on places, which `scripts/convert_places.py` writes. Its numbers are packed to compress well."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geoplatoon._base.archive import read_arrays
from geoplatoon._base.arrays import Array, Floats, Ints
from geoplatoon._base.files import DATA


def pack(numbers: Ints) -> Array:
    """A row for each byte of the numbers, with the sign in the lowest bit."""
    folded = ((numbers << 1) ^ (numbers >> 63)).astype("<u8")
    return np.ascontiguousarray(folded.view(np.uint8).reshape(-1, 8).T[: (int(folded.max()).bit_length() + 7) // 8])


def unpack(rows: Array) -> Ints:
    folded = np.zeros(rows.shape[1], np.int64)
    for row in rows[::-1]:
        folded <<= 8
        folded |= row
    return (folded >> 1) ^ -(folded & 1)


def unpack_points(rows: Array, per_degree: int) -> Floats:
    """Rows of (lon, lat), which are stored as steps from the point before."""
    return np.asarray(np.cumsum(unpack(rows).reshape(2, -1), axis=1).T.copy() / per_degree)


def unpack_lines(text: Array) -> list[str]:
    return text.tobytes().decode().split("\n")


def read_packed(name: str, *only: str) -> dict[str, Array]:
    return read_arrays(DATA / f"{name}.npz", *only)


def write_packed(name: str, arrays: Mapping[str, Any]) -> None:
    np.savez_compressed(DATA / f"{name}.npz", **arrays)
