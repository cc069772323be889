"""The first classes: split the group whose split gains most likelihood, until there are K."""

import numpy as np

from bkmodes_cli.arrays import Floats
from bkmodes_cli.progress import Progress
from bkmodes_cli.randomness import Random

from .mixture import likeliest
from .passes import WeightedRows
from .sample import Sample

# Splits are made in waves. One that gains this share of the best gain is taken to be needed anyway.
WAVE_SHARE = 0.5


def bisect(sample: Sample, k: int, random: Random, progress: Progress) -> Floats:
    """Split the rows into k groups, and return their counts with related groups side by side."""
    n_rows = len(sample.codes)
    labels, sides = np.zeros(n_rows, np.int32), np.zeros(n_rows, np.uint8)
    gains, is_new = np.zeros(1), np.ones(1, bool)
    while len(gains) < k:
        progress.advance("Bisecting", len(gains), k)
        centers = likeliest(sample.count(labels, len(gains)), sample.marginals.offsets)
        rows = np.flatnonzero(is_new[labels])
        found = sample.split(rows, labels[rows], centers, random)
        sides[rows], gains[is_new] = found.sides, found.gains[is_new]
        if gains.max() < 0:
            break
        best = np.argsort(-gains, kind="stable")[: k - len(gains)]
        n_parts = np.ones(len(gains), np.int32)
        n_parts[best[gains[best] >= WAVE_SHARE * gains.max()]] = 2
        first_part = np.cumulative_sum(n_parts, include_initial=True).astype(np.int32)
        labels = first_part[labels] + sides * (n_parts[labels] == 2)
        gains, is_new = np.repeat(gains, n_parts), np.repeat(n_parts == 2, n_parts)
    return made_up_to(k, sample.count(labels, len(gains)))


def made_up_to(k: int, counts: Floats) -> Floats:
    """Return k classes, by sharing the largest out among equal copies if there are too few."""
    copies = np.ones(counts.shape[1], np.int64)
    copies[counts[-1].argmax()] += k - counts.shape[1]
    return np.repeat(counts / copies, copies, axis=1)


def random_classes(data: WeightedRows, k: int, random: Random) -> Floats:
    """Return the counts of k equal classes whose probabilities are drawn at random."""
    marginals = data.marginals
    draws = (random.below(1 << 20, len(marginals.overall) * k) + 1).reshape(-1, k)
    draws *= (marginals.overall > 0)[:, None]
    totals = np.repeat(
        np.add.reduceat(draws, marginals.offsets[:-1]), np.diff(marginals.offsets), axis=0
    )
    return np.vstack([draws / totals, np.ones(k)]) * (data.size / k)
