"""What weights mean to a fit: which of them counts as one row, and where EM may stop."""

import math
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import distinct
from bkmodes_cli.rows.packed import Rows

FEW_ROWS = 20_000
MANY_REPEATS = 100  # of the mean distinct row


class Units(NamedTuple):
    """Weights, as the integers that the rows hold."""

    row: float = 1.0  # counts as one row for the prior and the scores
    em: float = 1.0  # is 1 in EM's counts and log-likelihoods
    divisor: int = 1  # of all weights, by which they are divided when rows are drawn


def n_weighted(rows: Rows) -> int:
    """Count the written rows of all ranks, but for those of weight 0."""
    own = np.count_nonzero(rows.weights) if len(rows.weights) else len(rows.codes)
    return int(rows.comm.sum(np.array([own], np.int64))[0])


def find_units(rows: Rows, weight_of_one: int, has_prior: bool) -> Units:
    """One row weighs 1, or the mean weight if that is less.

    Without a prior, the maximum does not depend on the weights' scale, and nor may the way to it.
    So EM then counts in a unit that scales with them: the least weight if all others are its
    multiples, as counts are, and else the mean.
    """
    mean = rows.total_weight / n_weighted(rows)
    row = min(float(weight_of_one), mean)
    if has_prior:
        return Units(row, row)
    own = np.gcd.reduce(rows.weights, keepdims=True) if len(rows.weights) else np.zeros(1, np.int64)
    divisor = math.gcd(*rows.comm.gather(own).tolist()) or 1
    n_least = rows.comm.sum(np.array([np.count_nonzero(rows.weights == divisor)], np.int64))[0]
    return Units(row, divisor if n_least else mean, divisor)


def count_distinct(rows: Rows, most: int) -> int | None:
    """Count the distinct rows of all ranks. Returns None if they are more than `most`."""
    positions = (np.arange(block.start, block.stop) for block in rows.blocks())
    own, _ = rows.distinct_among(positions, most + 1, completed=False)
    if rows.comm.sum(np.array([len(own) > most], np.int64))[0]:
        return None
    n_distinct = len(distinct(rows.comm.gather(own)))
    return n_distinct if n_distinct <= most else None


def rows_for_tolerance(rows: Rows, size: float) -> float:
    """Return the number of rows by which the default tolerance grows, since passes get dearer.

    That is `size`, the weight of all rows. But where heavy weights or repeats make it large, a
    pass costs only what its distinct rows do.
    """
    if size <= FEW_ROWS:
        return size
    n_passed = count_distinct(rows, min(FEW_ROWS, int(size / MANY_REPEATS))) or n_weighted(rows)
    return n_passed if size >= MANY_REPEATS * n_passed else size
