"""The first centers."""

import numpy as np

from bkmodes_cli.arrays import Floats
from bkmodes_cli.engine.rows.mixed import MixedRows, Prototypes
from bkmodes_cli.engine.rows.mixed_clusters import Halving
from bkmodes_cli.engine.rows.packed import too_few_rows
from bkmodes_cli.progress import Progress
from bkmodes_cli.randomness import Random

WAVE_SHARE = 0.5  # of the highest cost: a cluster with this much is split in the same wave
MAX_SPLIT_PASSES = 8
N_TRIALS = 8


def bisect(clusters: Halving, progress: Progress) -> Prototypes:
    """Split clusters in waves. Each split starts from the center and the farthest row."""
    data, k = clusters.data, clusters.k
    prototypes = clusters.begin()
    while (n := prototypes.k) < k:
        progress.advance("Bisecting", n, k)
        rows, distances = clusters.farthest()
        costs = np.where(distances > data.negligible, clusters.costs(), 0)[:n]
        if not costs.any():
            raise too_few_rows(k, n)
        worst = np.argsort(-costs, kind="stable")[: k - n]
        worst = worst[costs[worst] >= WAVE_SHARE * costs.max()]
        prototypes = prototypes.plus(rows.only(worst))
        pairs = np.column_stack([worst, np.arange(n, prototypes.k)])
        prototypes = clusters.split(prototypes, pairs, MAX_SPLIT_PASSES)
    return prototypes


def _distances(data: MixedRows, prototypes: Prototypes) -> Floats:
    return data.rank(prototypes, data.resources.workspace.zeros).distances


def _distinct(prototypes: Prototypes) -> Prototypes:
    firsts = np.unique(np.hstack(prototypes), return_index=True, axis=0)[1]
    return prototypes.only(np.sort(firsts))


def random_rows(data: MixedRows, k: int, random: Random, progress: Progress) -> Prototypes:
    """Draw k distinct rows by weight."""
    prototypes = _distinct(data.draw(random.branch(0), k, None))
    while (n := prototypes.k) < k:
        drawn = data.draw(random.branch(n), k, _distances(data, prototypes), evenly=True)
        if not drawn.k:
            raise too_few_rows(k, n)
        prototypes = prototypes.plus(_distinct(drawn).only(slice(k - n)))
    return prototypes


def most_useful(data: MixedRows, distances: Floats, random: Random) -> Prototypes:
    """Draw a few rows by distance, and take the one that lowers the cost most, if there is cost."""
    trials = data.draw(random, N_TRIALS, distances)
    return trials.only([data.gains(trials, distances).argmax()]) if trials.k else trials


def plus_plus(data: MixedRows, k: int, random: Random, progress: Progress) -> Prototypes:
    """Greedy k-means++."""
    prototypes = data.draw(random.branch(0), 1, None)
    distances = _distances(data, prototypes)
    while (n := prototypes.k) < k:
        progress.advance("Choosing centers", n, k)
        if not (new := most_useful(data, distances, random.branch(n))).k:
            raise too_few_rows(k, n)
        prototypes = prototypes.plus(new)
        data.lower_to(new, distances)
    return prototypes


DRAWN_STARTS = {"random": random_rows, "kmodes++": plus_plus}
