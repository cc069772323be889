"""How well two partitions agree, from the counts of their pairs of labels."""

import math
from collections import Counter
from collections.abc import Mapping


def _pairs(counts: "Counter[int] | Mapping[tuple[int, int], int]", unit: int) -> int:
    return sum(n * (n - unit) for n in counts.values())


def _entropy(counts: "Counter[int] | Mapping[tuple[int, int], int]", total: int) -> float:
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
