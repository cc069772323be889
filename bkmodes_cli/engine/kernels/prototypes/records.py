"""Argument types of the K-prototypes kernels. Importing this does not import numba."""

from typing import NamedTuple

from ..records import F32, F64, I32, I64, U8, F32x2, F64x2, I16x2, I64x2, U8x2

MASKED = 255  # a row's code that is compared with no center; no center has it
CHUNK = 16  # a row's codes are padded with MASKED to a multiple of this
BLOCK = 16  # centers that are measured at once
QUAD = 4  # codes of each that are compared at once
ROUGH_LANES = 8
TASK_ROWS = 1024
STRIP = 64  # rows whose bounds are tested at once, with a bit of a word for each
AHEAD = 16  # rows between the one that is fetched and the one that is estimated
MAX_GROUPS = 16
# Bounds are float32. Each is moved away by these factors whenever it is rounded.
DOWN, UP = 1 - 2.0**-21, 1 + 2.0**-21
# The roots that float32 can square. Outside this range bounds still hold, but prove nothing.
MIN_ROOT, GREATEST_ROOT = 2.0**-60, 2.0**60


class Mixed(NamedTuple):
    """Rows of codes and numbers."""

    codes: U8x2  # rows × categorical columns, padded
    numbers: F64x2  # rows × numeric columns, scaled; NaN is missing
    weights: I64  # empty where every row counts once


class RoughRows(NamedTuple):
    """The rows' numbers in float32, from which distances are estimated."""

    numbers: F32x2  # padded with 0 to a multiple of ROUGH_LANES
    has_gaps: I32  # one number: whether any of them is NaN
    n_known: I32  # each row's codes that are not masked
    gamma: F32  # one number
    errors: F32  # of the root of an estimate, at most: a share of it, and an amount


class Centers(NamedTuple):
    """Centers, to be measured one by one."""

    codes: U8x2  # k × categorical columns, padded with 0
    means: F64x2
    rough_means: F32x2  # the same in float32, padded with 0
    gamma: F64  # one number: the cost of a mismatch


class Blocks(NamedTuple):
    """Centers, transposed so that a vector holds the same columns of BLOCK of them."""

    codes: U8x2  # blocks × (quads of categorical columns × BLOCK × QUAD)
    means: F64x2  # blocks × (numeric columns × BLOCK)
    rough_means: F32x2  # the same in float32
    vacant: F32  # blocks × BLOCK: infinity after the last center, and else 0
    gamma: F64


class Nearest(NamedTuple):
    """Each row's nearest center."""

    labels: I32
    distances: F64
    seconds: F64  # the distance to the next center


class Pairs(NamedTuple):
    """The halves of the clusters that are being split. Each field has an item for each cluster."""

    others: I32  # its other half
    drifts: F64  # how far the two centers have moved in all, as roots of distances
    # The same rounded up; infinity to measure all its rows, and its negative for none. An item
    # comes first for the label -1.
    limits: F32


class Groups(NamedTuple):
    """Centers that lie near one another, and share a bound. A group is a run of `Blocks`."""

    n_blocks: int  # of each group; the last may have fewer
    clusters: I32  # of each center in the blocks, rising within a group
    places: I32  # each cluster's among those
    of_places: I32  # the group of each


class Drift(NamedTuple):
    """How far the centers have moved since the last pass, at most."""

    own: F32  # 0 for a row without a cluster, and then each cluster's, as the root of a distance
    means: F32  # each group's most in the numeric columns, as a root
    modes: F32  # each group's most in the others, as a distance


class Bounded(NamedTuple):
    """What is known of each row between passes."""

    labels: I32  # -1 before the first pass
    uppers: F32  # how far its own center can be, as the root of a distance
    lowers: F32x2  # strips × (groups × STRIP): how near a group's centers can be, its own apart


class Sums(NamedTuple):
    """What centers are made from: a copy for each worker, of a part for each label from -1."""

    offsets: I32  # each categorical column's first cell
    n_cells: int
    scales: F64  # by which each numeric column's values become integers
    counts: I64x2  # a count table, the weight that lacks each number, and the whole weight
    totals: I64x2  # each numeric column's sum, in 128 bits


class Columns(NamedTuple):
    """The categorical columns, as parts of a count table."""

    offsets: I32  # each one's first cell
    n_categories: I64
    is_masked: U8  # of each cell


class ClusterStatistics(NamedTuple):
    """What the sums say of some clusters, given their present centers."""

    modes: I16x2  # an empty cluster keeps its center
    means: F64x2
    sizes: I64
    steps: F64  # from the present center to that, as the root of a distance
    mismatches: I64  # of the rows with the present modes
    # With m a present mean and x the rows' numbers, over all columns:
    squares: F64  # Σ m²
    products: F64  # Σ 2mx


class Terms(NamedTuple):
    """What is summed for a value x: (x × factor − origin) ** power, by its label and column."""

    factors: F64x2  # labels × columns
    origins: F64x2
    power: int  # 0, 1 or 2
