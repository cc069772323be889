"""Sun, Zhu and Chen 2002: cluster small samples, then their centers, and keep the tightest."""

from bkmodes_cli.arrays import Codes

from .context import Context
from .pooling import cluster, cluster_pool
from .random import random_rows

ROWS_EACH = 10  # the least for each center, in a subsample


def choose(context: Context) -> Codes:
    n_runs, size = context.options["runs"], max(context.options["size"], ROWS_EACH * context.k)
    context.note(f"sun clusters {n_runs} seeded subsamples of {size:,} rows.")
    solutions = []
    for run in range(n_runs):
        context.progress.advance("Clustering subsamples", run, n_runs)
        random = context.random.branch(run)
        subsample = context.rows.like(context.rows.draw(random, size))
        solutions.append(cluster(subsample, random_rows(subsample, context.k, random)).centers)
    best = min(cluster_pool(context, solutions), key=lambda d: (-len(d.centers), d.cost))
    return context.completed(best.centers)
