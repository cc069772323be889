"""Fast, exact clustering of big categorical tables: K-Modes, latent classes and K-prototypes.

The names in `__all__` are the public ones. Everything else may change with any release.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .errors import InputError
from .version import VERSION as __version__

if TYPE_CHECKING:
    from .estimators.bkmodes import BKModes
    from .estimators.bkprototypes import BKPrototypes
    from .estimators.latent_class import LatentClass

__all__ = ["BKModes", "BKPrototypes", "InputError", "LatentClass", "__version__"]
_MODULES = {"BKModes": "bkmodes", "BKPrototypes": "bkprototypes", "LatentClass": "latent_class"}


def __getattr__(name: str) -> Any:
    if name in _MODULES:  # on demand, so that the command line starts without NumPy
        return getattr(importlib.import_module(f".estimators.{_MODULES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
