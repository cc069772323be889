"""K distinct rows, drawn at random in proportion to how often they occur."""

from bkmodes_cli.arrays import Codes, distinct
from bkmodes_cli.rows.coverage import Coverage

from .context import Context


def choose(context: Context) -> Codes:
    def draw(coverage: Coverage) -> Codes:
        random = context.random.branch(coverage.n_centers)
        return distinct(context.rows.draw(random, context.k, coverage.distances, ceiling=1))

    return context.grow(draw)
