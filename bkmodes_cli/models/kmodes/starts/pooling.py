"""Steps of the methods that cluster samples and pool the centers."""

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.models.kmodes.descent import Descent, k_modes
from bkmodes_cli.models.options import DEFAULT_MAX_ITER
from bkmodes_cli.rows.assignment import Assignment
from bkmodes_cli.rows.packed import Rows

from .context import Context


def cluster(rows: Rows, start: Codes, max_iter: int = DEFAULT_MAX_ITER) -> Descent:
    """K-Modes; with too few distinct rows to fill the clusters, only its first pass."""
    enough = len(rows.first_distinct(len(start))) == len(start)
    return k_modes(Assignment(rows, len(start)), start, max_iter if enough else 1)


def cluster_pool(context: Context, solutions: list[Codes]) -> list[Descent]:
    """Bradley and Fayyad's smoothing: cluster all the centers, from each solution in turn."""
    pool, smoothed = context.rows.like(np.concatenate(solutions)), []
    for i, solution in enumerate(solutions):
        context.progress.advance("Clustering the pooled centers", i, len(solutions))
        smoothed.append(cluster(pool, solution))
    return smoothed
