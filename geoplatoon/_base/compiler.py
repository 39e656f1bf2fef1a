"""Compiling with numba, once per installation. Compiled code releases the GIL, so threads can share the work."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from geoplatoon._base.arrays import Records
from geoplatoon._base.files import cache_folder

_F = TypeVar("_F", bound=Callable[..., Any])
_ROWS_IN_CACHE = 10_000
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _without_counting() -> dict[str, bool]:
    """`_nrt` is no documented option. A numba that lacks it compiles the same code, only slower."""
    options = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
    wanted = "GEOPLATOON_COUNT_REFERENCES" not in os.environ  # the benchmark compares the two
    return {"_nrt": False} if wanted and hasattr(options, "_nrt") else {}


LEAF_OPTIONS = _without_counting()


def compiled(function: _F) -> _F:
    """For a function that Python calls. Its code is kept beside the source or in numba's own cache; else in ours."""
    for folder in (numba.config.CACHE_DIR, str(cache_folder("compiled"))):
        numba.config.CACHE_DIR, theirs = folder, numba.config.CACHE_DIR
        try:
            return cast(_F, numba.njit(cache=True, **_OPTIONS)(function))
        except RuntimeError:  # nowhere to write
            continue
        finally:
            numba.config.CACHE_DIR = theirs
    return cast(_F, numba.njit(**_OPTIONS)(function))


def _plain_type(kind: Any) -> Any:
    """Numba would compile a function again for each constant, and each width of integer, that it is called with."""
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


def compiled_leaf(function: _F) -> _F:
    """For a function that only compiled code calls, and that creates no array.

    It is kept as a part of its callers. It counts no references, which would dominate its cost.
    """
    leaf: Any = numba.njit(**_OPTIONS, **LEAF_OPTIONS)(function)
    typed = leaf.get_call_template
    leaf.get_call_template = lambda arguments, keywords: typed(tuple(map(_plain_type, arguments)), keywords)
    return cast(_F, leaf)


def is_kept(function: Any) -> bool:
    """Whether a `compiled` function has a folder for its code."""
    return hasattr(function, "stats") and function.stats.cache_path is not None


def is_missing(function: Any) -> bool:
    """Whether a `compiled` function has yet to be compiled for this installation."""
    if not is_kept(function):
        return not getattr(function, "signatures", True)
    source = Path(function.py_func.__code__.co_filename)
    pattern = f"{source.stem}.{function.__name__}-*.py{sys.version_info[0]}{sys.version_info[1]}*.nbi"
    kept = (index.stat().st_mtime >= source.stat().st_mtime for index in Path(function.stats.cache_path).glob(pattern))
    return not (function.signatures or any(kept))


def record(**fields: type) -> np.dtype[np.void]:
    """The type of a row with named fields. Compiled code reads them as attributes, as it does a recarray's."""
    return np.dtype(list(fields.items()), align=True)


def rows_of(kind: np.dtype[np.void], room: int = 0, /, **columns: Any) -> Records:
    """Records from their columns. Columns that they have no field for are left out, and fields with none are 0."""
    names = [name for name in kind.names or () if name in columns]
    count = len(columns[names[0]])
    rows = np.zeros(max(room, count), kind)
    for first in range(0, count, _ROWS_IN_CACHE):
        block = slice(first, min(first + _ROWS_IN_CACHE, count))
        for name in names:
            rows[name][block] = columns[name][block]
    return rows
