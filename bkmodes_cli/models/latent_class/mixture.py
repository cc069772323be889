"""The M step, and a mixture in the form in which a pass reads it."""

from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Floats, Int32s, n_blocks
from bkmodes_cli.kernels.latent_class.records import CHUNK, MOST_BITS, OCTET, Scores
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.portable import LN_2, total
from bkmodes_cli.system.workspace import aligned_zeros

from .cells import padded

MOST_FRACTION_BITS = 20


class Mixture(NamedTuple):
    probabilities: Floats
    scores: Scores
    log_prior: float  # up to a constant


def _fraction_bits(n_columns: int) -> int:
    """As many as keep every row's score under 2**30."""
    return min(MOST_FRACTION_BITS, 30 - ((n_columns + 1) * MOST_BITS).bit_length())


def _tabulated(matrix: Floats, k: int, offsets: Int32s, prior: Floats, pool: Pool) -> Mixture:
    n_lanes = CHUNK * n_blocks(k, CHUNK)
    table, base = aligned_zeros((len(matrix) - 1, n_lanes), np.int32), np.zeros(n_lanes, np.int32)
    scores, penalties = Scores(table, base, _fraction_bits(len(offsets) - 1)), np.zeros(n_lanes)
    arguments = (matrix, offsets, prior, k, scores, penalties)
    pool.run("parameters.tabulate", n_blocks(k, OCTET), *arguments)
    return Mixture(matrix[:, :k], scores, -LN_2 * float(total(penalties[:k])))


def mixture_of(probabilities: Floats, offsets: Int32s, pool: Pool) -> Mixture:
    no_prior = np.zeros(len(probabilities))
    return _tabulated(padded(probabilities), probabilities.shape[1], offsets, no_prior, pool)


def estimate(counts: Floats, offsets: Int32s, prior: Floats, pool: Pool) -> Mixture:
    """The likeliest mixture, once each row of `counts` has had its `prior` added."""
    k, matrix = counts.shape[1], padded(counts)
    probabilities = np.zeros_like(matrix)
    pool.run("parameters.estimate", n_blocks(k, OCTET), matrix, offsets, prior, k, probabilities)
    return _tabulated(probabilities, k, offsets, prior, pool)
