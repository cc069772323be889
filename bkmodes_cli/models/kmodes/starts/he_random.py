"""He 2006: the farthest row each time, from a random row."""

from bkmodes_cli.arrays import Codes

from .context import Context


def choose(context: Context) -> Codes:
    return context.grow(lambda c: c.best() if c.n_centers else context.rows.draw(context.random, 1))
