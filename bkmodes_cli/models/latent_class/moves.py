"""Changing the number of classes: splitting some, and merging others."""

from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Floats, Int64s
from bkmodes_cli.randomness import Random

from .mixture import Mixture, likeliest, padded
from .passes import WeightedRows
from .sample import Sample


class Halves(NamedTuple):
    """How each class would be split."""

    fractions: Floats  # like counts: how much of each goes to the second half
    gains: Floats  # of log2-likelihood on the sample; -1 where there is no split


class Grown(NamedTuple):
    counts: Floats
    firsts: Int64s  # where each split class's first half is; the second follows it


def propose_halves(sample: Sample, mixture: Mixture, random: Random) -> Halves:
    """Split each class by those of the sample's rows that it is likeliest for."""
    k, labels = mixture.probabilities.shape[1], sample.label(mixture)
    centers = likeliest(mixture.probabilities, sample.marginals.offsets)
    sides, gains = sample.split(np.arange(len(labels)), labels, centers, random)
    both = sample.count(2 * labels + sides, 2 * k)
    second, whole = both[:, 1::2], both[:, ::2] + both[:, 1::2]
    by_size = (second[-1] + 0.5) / (whole[-1] + 1)  # for a value that the sample lacks
    return Halves((second + 0.1 * by_size) / (whole + 0.1), gains)


def split(counts: Floats, halves: Halves, chosen: Int64s) -> Grown:
    """Replace each chosen class by its halves."""
    chosen = np.sort(chosen)
    second = counts[:, chosen] * halves.fractions[:, chosen]
    counts = counts.copy()
    counts[:, chosen] -= second
    return Grown(np.insert(counts, chosen + 1, second, axis=1), chosen + np.arange(len(chosen)))


def merging_losses(counts: Floats, data: WeightedRows) -> Floats:
    """Return the log2-likelihood lost by merging classes i < j; infinite elsewhere."""
    k, matrix = counts.shape[1], padded(counts)
    unions = np.zeros((k, matrix.shape[1]))
    data.pool.run("evidence.score_unions", k, matrix, *data.marginals, unions)
    # A class joined with itself has twice its score, and one more bit for each of its rows.
    alone = np.diagonal(unions) / 2 - counts[-1]
    losses = alone[:, None] + alone - unions[:, :k]
    return np.where(np.tri(k, dtype=bool), np.inf, losses)


def merge(counts: Floats, losses: Floats, n_pairs: int) -> Floats:
    """Merge the cheapest pairs, each class at most once."""
    counts, losses, gone = counts.copy(), losses.copy(), []
    for _ in range(n_pairs):
        first, second = divmod(int(losses.argmin()), len(losses))
        counts[:, first] += counts[:, second]
        losses[[first, second]] = losses[:, [first, second]] = np.inf
        gone.append(second)
    return np.delete(counts, gone, axis=1)
