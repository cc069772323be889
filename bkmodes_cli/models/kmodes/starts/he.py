"""He 2006: the farthest row each time, from the row whose values are the most frequent."""

from bkmodes_cli.arrays import Codes
from bkmodes_cli.rows.nearest_distances import densities

from .context import Context


def choose(context: Context) -> Codes:
    rows = context.rows
    return context.grow(lambda c: c.best() if c.n_centers else c.best(densities(rows)))
