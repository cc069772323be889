"""K distinct rows, drawn at random in proportion to how often they occur."""

from bkmodes_cli.arrays import Codes, distinct
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.coverage import Coverage
from bkmodes_cli.rows.table import Rows

from .context import Context


def _draw(coverage: Coverage, rows: Rows, k: int, random: Random) -> Codes:
    stream = random.branch(coverage.n_centers)
    return distinct(rows.draw(stream, k, coverage.distances, ceiling=1))[: k - coverage.n_centers]


def random_rows(rows: Rows, k: int, random: Random) -> Codes:
    """For other methods' inner runs. Fewer than k if the rows have no more."""
    coverage = Coverage(rows, k)
    while coverage.n_centers < k and len(drawn := _draw(coverage, rows, k, random)):
        coverage.add(drawn)
    return coverage.centers


def choose(context: Context) -> Codes:
    return context.grow(lambda coverage: _draw(coverage, context.rows, context.k, context.random))
