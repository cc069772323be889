"""How well two partitions agree, from the counts of their pairs of labels."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Int32s

from .observed import Observed


def joint_counts(data: Observed, labels: Int32s) -> Counter[tuple[int, int]]:
    """Add up the weight of the rows with each pair of cluster and true class."""
    joint: Counter[tuple[int, int]] = Counter()
    for block in data.blocks():
        keys = labels[block].astype(np.int64) << 32 | data.truth[block]
        pairs, inverse = np.unique(keys, return_inverse=True)
        counts = np.zeros(len(pairs), np.int64)
        np.add.at(counts, inverse, data.weights_of(block))
        for pair, n in zip(pairs.tolist(), counts.tolist(), strict=True):
            joint[divmod(pair, 1 << 32)] += n
    return joint


def _pairs(counts: Mapping[Any, int], unit: int) -> int:
    return sum(n * (n - unit) for n in counts.values())


def _entropy(counts: Mapping[Any, int], total: int) -> float:
    return -math.fsum(n / total * math.log(n / total) for n in counts.values() if n)


def agreement(joint: Mapping[tuple[int, int], int], unit: int = 1) -> dict[str, float]:
    """Purity, adjusted Rand index and NMI (arithmetic mean), for counts of (cluster, class).

    `unit` is the weight of one row, which is not paired with itself. No count is between 0 and it.
    """
    clusters: Counter[int] = Counter()
    classes: Counter[int] = Counter()
    largest: Counter[int] = Counter()
    for (cluster, truth), n in joint.items():
        clusters[cluster] += n
        classes[truth] += n
        largest[cluster] = max(largest[cluster], n)
    total = clusters.total()

    both, first, second = (_pairs(counts, unit) for counts in (joint, clusters, classes))
    every = total * (total - unit)
    spread = every * (first + second) - 2 * first * second
    entropies = _entropy(clusters, total) + _entropy(classes, total)
    shared = max(0.0, entropies - _entropy(joint, total))
    return {
        "purity": largest.total() / total,
        "ari": 2 * (every * both - first * second) / spread if spread else 1.0,
        "nmi": min(1.0, 2 * shared / entropies) if entropies else 1.0,
    }
