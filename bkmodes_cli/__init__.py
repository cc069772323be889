"""Fast, exact K-Modes clustering of big categorical tables.

The names in `__all__` are the public ones. Everything else may change with any release.
"""

from typing import TYPE_CHECKING, Any

from .errors import InputError
from .version import VERSION as __version__

if TYPE_CHECKING:
    from .estimators.bkmodes import BKModes

__all__ = ["BKModes", "InputError", "__version__"]


def __getattr__(name: str) -> Any:
    if name == "BKModes":  # on demand, so that the command line starts without NumPy
        from .estimators.bkmodes import BKModes

        return BKModes
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
