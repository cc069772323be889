"""Cao, Liang and Bai 2009 (rule 9): the densest row, then the highest density × distance."""

from bkmodes_cli.arrays import Codes
from bkmodes_cli.rows.nearest_distances import densities

from .context import Context


def choose(context: Context) -> Codes:
    density = densities(context.rows)
    return context.grow(lambda nearest: nearest.best(density))
