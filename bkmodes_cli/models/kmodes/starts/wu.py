"""After Wu, Jiang and Huang 2007: dense, far-apart rows of √n subsamples, pooled and clustered."""

import math

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.rows.nearest_distances import NearestDistances, densities
from bkmodes_cli.rows.packed import Rows

from .context import Context
from .pooling import cluster, cluster_pool

ROWS_EACH = 4  # the least for each center, in a subsample
ONE = 1 << 44  # fixed point


def _dense_and_far(rows: Rows, k: int) -> Codes:
    """Density is 1 / the sum of distances to all rows; probability is density × distance."""
    density = ONE // np.maximum(1, rows.total_weight * rows.n_columns - densities(rows))
    nearest = NearestDistances(rows, k)
    for _ in rows.first_distinct(k):
        nearest.add(nearest.best(density))
    return nearest.centers


def choose(context: Context) -> Codes:
    sample = context.rows.like(context.sample())
    n_subsamples, solutions = math.isqrt(sample.n_rows), []
    size = max(n_subsamples, ROWS_EACH * context.k)
    for i in range(n_subsamples):
        context.progress.advance("Seeding subsamples", i, n_subsamples)
        subsample = sample.like(sample.draw(context.random.branch(i), size))
        solutions.append(cluster(subsample, _dense_and_far(subsample, context.k), 2).centers)
    smoothed = [descent.centers for descent in cluster_pool(context, solutions)]
    return context.completed(min(smoothed, key=lambda centers: cluster(sample, centers, 1).cost))
