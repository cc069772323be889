"""Argument types of these kernels. Importing this does not import numba.

A *score* is −log2 of a probability, as a fixed-point integer. Matrices over classes have a row for
each cell, and a column for each class; a last row may be for the classes' sizes or shares.
"""

from typing import NamedTuple

from ..records import F32, I32, I64, F32x2, I32x2, I64x2

OCTET = 8  # classes that are counted together
CHUNK = 32  # classes that are scored together
HALF_CHUNK = CHUNK // 2
BATCH_ROWS = 64  # that go through each stage of a pass together
NEGLIGIBLE = 18  # a class this many bits behind a row's best gets none of the row
MIN_PROBABILITY = 1e-9
MAX_BITS = 32  # above the score of that probability
NO_SCORE = 3 << 29  # of the classes that pad a chunk; every real score is under 2**30
MILLION = 1_000_000  # labels give probabilities in millionths
N_STRENGTHS = 16  # of smoothing, whose evidence is found together
N_TRIALS = 8  # of a split, which are made together
REFIT_ROWS = 32  # that go through each stage of a refit's pass together
REFIT_MATRICES = 5  # in a refit's scratch
# The rows of the array that `labelling.label` fills.
BEST, PROBABILITY, SECOND, SECOND_PROBABILITY, IS_TIED, SCORE, N_ANSWERS = range(7)


class Differences(NamedTuple):
    """Rows as lists of the cells in which they differ from a reference row.

    Similar rows lie together in *pieces*, each with one reference, and with a list of the cells
    that it uses. A row's *entries* are places in that list.
    """

    entries: I32  # times OCTET, which spares the hot loops a multiplication
    row_starts: I32  # rows + 1: where each row's entries begin
    weights: I64  # for each row, or empty
    order: I32  # for each row, its place in the input
    piece_starts: I32  # pieces + 1: each piece's first row
    groups: I32  # for each piece, its reference
    references: I32x2  # groups × columns, of cells
    list_starts: I32  # for each piece, where its list begins in `cells`
    list_sizes: I32
    cells: I32
    anchors: I32  # beside each listed cell, the place of the reference's cell of the same column


class Scores(NamedTuple):
    """A row's score for a class is its `base` plus the `table` entry of each of the row's cells."""

    table: I32x2  # cells × classes, padded to whole chunks
    base: I32
    fraction_bits: int
    n_classes: int


class PassSpace(NamedTuple):
    """Scratch for a pass, with a row for each worker. `listed` is the longest list of cells."""

    changes: I32x2  # (listed + 1) × padded classes
    scores: I32x2  # BATCH_ROWS × padded classes; NO_SCORE at first
    octets: I32x2  # BATCH_ROWS × padded classes / OCTET + 1
    odds: F32x2  # BATCH_ROWS × padded classes
    counts: I64x2  # (listed + 1) × padded classes; zero before and after


class SparseRows(NamedTuple):
    """Distinct rows for refits, each as the cells in which it differs from one reference row.

    A row also lists the cell of the shares, and then an idle cell after that one, as often as it
    takes to make its entries a multiple of four.
    """

    entries: I32
    row_starts: I64  # rows + 1
    offsets: I32  # columns + 1: each column's first cell
    reference: I32  # a cell of each column
    prior: F32  # cells + 1: what is added to each count. A cell that has 0 is left out.
