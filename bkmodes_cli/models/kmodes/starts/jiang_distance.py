"""After Jiang, Liu, Du and Sui 2016: far-apart rows that are not outliers by weighted distance."""

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.rows.ranking import distance_matrix

from .context import Context
from .entropy import column_weights


def choose(context: Context) -> Codes:
    sample = context.sample()
    distances = distance_matrix(context.rows, sample, sample, column_weights(context.rows))
    # The outlier factor is the share of rows beyond the mean distance; this is the other rows.
    inliers = (distances <= distances.sum(dtype=np.int64) // distances.size).sum(axis=1)
    chosen = [int(inliers.argmax())]
    nearest = distances[chosen[0]]
    while len(chosen) < context.k and nearest.any():
        chosen.append(int((inliers * nearest).argmax()))
        nearest = np.minimum(nearest, distances[chosen[-1]])
    return context.completed(sample[chosen])
