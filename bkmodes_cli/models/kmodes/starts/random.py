"""K distinct rows, drawn at random in proportion to how often they occur."""

from bkmodes_cli.arrays import Codes, distinct
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.nearest_distances import NearestDistances
from bkmodes_cli.rows.packed import Rows

from .context import Context


def _draw(nearest: NearestDistances, rows: Rows, k: int, random: Random) -> Codes:
    stream = random.branch(nearest.n_centers)
    return distinct(rows.draw(stream, k, nearest.distances, ceiling=1))[: k - nearest.n_centers]


def random_rows(rows: Rows, k: int, random: Random) -> Codes:
    """For other methods' inner runs. Fewer than k if the rows have no more."""
    nearest = NearestDistances(rows, k)
    while nearest.n_centers < k and len(drawn := _draw(nearest, rows, k, random)):
        nearest.add(drawn)
    return nearest.centers


def choose(context: Context) -> Codes:
    return context.grow(lambda nearest: _draw(nearest, context.rows, context.k, context.random))
