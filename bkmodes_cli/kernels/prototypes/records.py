"""Argument types of the K-prototypes kernels. Importing this does not import numba."""

from typing import NamedTuple

from ..records import F64, I32, I64, F64x2, I64x2, U8x2

MASKED = 255  # a row's code that is compared with no center; no center has it
FEW_CENTERS = 5  # which are quicker to measure one by one
CHUNK = 16  # a row's codes are padded with MASKED to a multiple of this
PADDING = 96  # centers that may be read past the last, and distances that may be written


class Mixed(NamedTuple):
    """Rows of codes and numbers."""

    codes: U8x2  # rows × categorical columns, padded
    numbers: F64x2  # rows × numeric columns, scaled; NaN is missing
    weights: I64  # empty where every row counts once
    task_rows: int


class Centers(NamedTuple):
    """Centers, twice: transposed, so that a vector holds one column of many, and as rows."""

    codes: U8x2  # categorical columns × (k + PADDING)
    means: F64x2  # numeric columns × (k + PADDING)
    row_codes: U8x2  # k × categorical columns, padded
    row_means: F64x2
    clusters: I32  # k: the cluster of each
    gamma: F64  # one number: the cost of a mismatch


class Nearest(NamedTuple):
    """Each row's nearest center."""

    labels: I32
    distances: F64
    seconds: F64  # the distance to the next center


class Bounded(NamedTuple):
    """What is known of each row between passes."""

    labels: I32  # -1 before the first pass
    distances: F64
    rivals: I32  # the center that was next when all were last measured
    bounds: F64  # no center but these two is nearer than this


class Sums(NamedTuple):
    """What centers are made from: a copy for each worker, of a part for each cluster."""

    offsets: I32  # each categorical column's first cell
    n_cells: int
    scales: F64  # by which each numeric column's values become integers
    counts: I64x2  # a count table, the weight that has each number, and the whole weight
    totals: I64x2  # each numeric column's sum, in 128 bits
