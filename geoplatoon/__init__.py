"""Plan fuel-saving truck platoons on OpenStreetMap highways.

The names in ``__all__`` are the public API. Every module that starts with an underscore is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from geoplatoon._errors import GeoplatoonError, InputError, VerificationError

if TYPE_CHECKING:
    from geoplatoon._network.model import Network
    from geoplatoon._network.sources import build_network
    from geoplatoon._pipeline import plan
    from geoplatoon._plan import Plan
    from geoplatoon._study.run import study
    from geoplatoon._verify.folder import verify

__version__ = "1.0.0"
__all__ = [
    "GeoplatoonError",
    "InputError",
    "Network",
    "Plan",
    "VerificationError",
    "build_network",
    "plan",
    "study",
    "verify",
]

# Imported on first use, so that `geoplatoon --help` loads no scientific library.
_HOMES = {
    "Network": "_network.model",
    "Plan": "_plan",
    "build_network": "_network.sources",
    "plan": "_pipeline",
    "study": "_study.run",
    "verify": "_verify.folder",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'geoplatoon' has no attribute {name!r}")
    return getattr(_import_module(f"geoplatoon.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
