"""Khan and Kant 2007: several random runs vote on each value of each center."""

import numpy as np

from bkmodes_cli.arrays import Codes

from .context import Context
from .pooling import cluster
from .random import random_rows


def _aligned(centers: Codes, reference: Codes) -> Codes:
    """Cluster numbers mean nothing across runs. Each reference takes its nearest free center."""
    free, order = np.arange(len(centers)), []
    for center in reference:
        nearest = np.count_nonzero(centers[free] != center, axis=1).argmin()
        order.append(free[nearest])
        free = np.delete(free, nearest)
    return centers[order]


def choose(context: Context) -> Codes:
    rows, n_runs, runs = context.rows.like(context.sample()), context.options["runs"], []
    for run in range(n_runs):
        context.progress.advance("Random runs", run, n_runs)
        runs.append(cluster(rows, random_rows(rows, context.k, context.random.branch(run))))
    reference = min(runs, key=lambda descent: descent.cost).centers
    votes = np.zeros((len(reference), rows.n_cells), np.int64)
    for descent in runs:
        cells = _aligned(descent.centers, reference) + rows.offsets[:-1]
        votes[np.arange(len(reference))[:, None], cells] += 1
    return context.completed(rows.summarise(votes).modes)
