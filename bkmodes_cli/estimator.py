"""Where format 1 had `BKModes`. Its pickles name this module."""

from .estimators.bkmodes import BKModes

__all__ = ["BKModes"]
