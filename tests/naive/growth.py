"""Rule 17 of docs/internals/algorithm.md, literally."""

import numpy as np

from . import bisect_plus_plus
from .kmodes import cost, distance_matrix, distinct, mode


def first_centers(rows, old, k, seed):
    proposed = bisect_plus_plus.bisect(rows, min(k, len(distinct(rows))), seed).tolist()
    old = old.tolist()
    new = [center for center in proposed if center not in old]

    def cost_without(unwanted):
        return cost(rows, np.array(old + [center for center in new if center not in unwanted]))

    while n_spare := len(old) + len(new) - k:
        spare = sorted(new, key=lambda center: cost_without([center]))[:n_spare]
        limit = cost_without(spare[-1:]) - cost_without([])
        costs = [cost_without(spare[:n]) for n in range(n_spare + 1)]
        dropped = [c for c, loss in zip(spare, np.diff(costs), strict=True) if loss <= limit]
        new = [center for center in new if center not in dropped]
    return np.array(old + new, np.uint8)


def k_modes(rows, centers, n_fixed):
    """Centers and labels. Only the centers after the first `n_fixed` move."""
    centers, labels, movable = centers.copy(), None, range(n_fixed, len(centers))
    while True:
        matrix = distance_matrix(rows, centers)
        if np.array_equal(labels, matrix.argmin(axis=1)) and set(movable) <= set(labels):
            return centers, labels
        labels = matrix.argmin(axis=1)
        farthest = iter(distinct(rows[np.argsort(-matrix.min(axis=1), kind="stable")]))
        for cluster in movable:
            centers[cluster] = (
                mode(rows[labels == cluster]) if cluster in labels else next(farthest)
            )
