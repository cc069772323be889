"""After Jiang, Liu, Du and Sui 2016: far-apart rows that add little to the partition entropy."""

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.rows.nearest_distances import score_rows

from .context import Context
from .entropy import column_weights, surprises


def choose(context: Context) -> Codes:
    rows, weights = context.rows, column_weights(context.rows)
    scores = score_rows(rows, surprises(rows) * weights[rows.cells >> 8])  # the outlier factor
    highest = rows.comm.gather(scores.max(initial=0, keepdims=True)).max()
    np.subtract(highest + 1, scores, out=scores)
    return context.grow(lambda nearest: nearest.best(scores), weights)
