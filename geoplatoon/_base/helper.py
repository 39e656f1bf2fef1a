"""A second process that compiles while this one works. Numba uses one core in each."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from geoplatoon._base.progress import step
from geoplatoon._base.threads import cores

_helper: ContextVar["subprocess.Popen[bytes] | None"] = ContextVar("helper", default=None)


@contextmanager
def helped_by(function: Callable[[], None]) -> Iterator[None]:
    """Run a function of ours there. If that fails, this process compiles what it needs when it gets that far."""
    helper, quiet = None, subprocess.DEVNULL
    # Inside another program, such as QGIS, `sys.executable` is that program.
    if cores() > 1 and Path(sys.executable or "").name.lower().startswith("python"):
        code = f"import sys; sys.path[:] = sys.argv[1:]; import {function.__module__} as m; m.{function.__name__}()"
        with suppress(OSError):
            helper = subprocess.Popen([sys.executable, "-c", code, *sys.path], stdin=quiet, stdout=quiet, stderr=quiet)
    token = _helper.set(helper)
    try:
        yield
    finally:
        _helper.reset(token)
        if helper:
            helper.kill()
            helper.wait()


def wait_for_the_helper() -> None:
    if (helper := _helper.get()) and helper.poll() is None:
        with step("Compiling the search"):
            helper.wait()
