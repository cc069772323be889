"""After Jiang, Liu, Du and Sui 2016: far-apart rows that add little to the partition entropy."""

from dataclasses import replace

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.rows.coverage import score_rows
from bkmodes_cli.rows.table import Rows

from .context import Context
from .entropy import column_weights, surprises


def choose(context: Context) -> Codes:
    plain, weights = context.rows, column_weights(context.rows)
    sources = np.repeat(plain.sources, weights)  # a column of weight N is there N times
    sizes = np.ones(plain.codes.shape[1], np.int64)
    sizes[plain.sources] = plain.n_categories
    rows = Rows(plain.codes, sizes, plain.resources, plain.weights, sources)

    scores = score_rows(rows, surprises(rows))  # the outlier factor
    highest = rows.team.gather(scores.max(initial=0, keepdims=True)).max()
    np.subtract(highest + 1, scores, out=scores)
    centers = replace(context, rows=rows).grow(lambda coverage: coverage.best(scores))
    return np.take(centers, np.cumsum(weights) - 1, axis=1)
