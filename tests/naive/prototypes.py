"""docs/reference/kprototypes.md in float64. A masked code is -1, a missing number NaN."""

import numpy as np

import naive.masks


def scaled(numbers, weights):
    known = ~np.isnan(numbers) * weights[:, None]
    away = numbers - (np.nan_to_num(numbers) * known).sum(axis=0) / known.sum(axis=0)
    return away / np.sqrt((np.nan_to_num(away) ** 2 * known).sum(axis=0) / known.sum(axis=0))


def distances(codes, numbers, centers, gamma):
    """rows × centers. A center is its codes and its means."""
    return np.column_stack(
        [
            gamma * naive.masks.distances(codes, modes) + np.nansum((numbers - means) ** 2, axis=1)
            for modes, means in centers
        ]
    )


def center(codes, numbers):
    n_known = np.maximum(1, (~np.isnan(numbers)).sum(axis=0))
    return naive.masks.mode(codes), np.nansum(numbers, axis=0) / n_known


def lloyd(codes, numbers, centers, gamma):
    """Labels, and the cost of each pass. No cluster may become empty."""
    labels, costs = None, []
    while True:
        matrix = distances(codes, numbers, centers, gamma)
        costs.append(matrix.min(axis=1).sum())
        if np.array_equal(labels, matrix.argmin(axis=1)):
            return labels, costs
        labels = matrix.argmin(axis=1)
        centers = [center(codes[labels == i], numbers[labels == i]) for i in range(len(centers))]


def bisect(codes, numbers, k, gamma):
    centers, labels = [center(codes, numbers)], np.zeros(len(codes), int)
    while len(centers) < k:
        own = distances(codes, numbers, centers, gamma)[np.arange(len(codes)), labels]
        costs = np.bincount(labels, own)
        worst = np.argsort(-costs, kind="stable")[: k - len(centers)]
        for first in worst[costs[worst] >= costs.max() / 2]:
            rows, second = np.flatnonzero(labels == first), len(centers)
            far = rows[own[rows].argmax()]
            filled = naive.masks.completed(codes[far], naive.masks.mode(codes))
            centers.append((filled, np.nan_to_num(numbers[far])))
            for n_passes in range(1, 9):
                pair = distances(
                    codes[rows], numbers[rows], [centers[first], centers[second]], gamma
                )
                before, labels[rows] = (
                    labels[rows],
                    np.where(pair[:, 1] < pair[:, 0], second, first),
                )
                if n_passes == 8 or (before == labels[rows]).all():
                    break
                for side in (first, second):
                    centers[side] = center(codes[labels == side], numbers[labels == side])
    return centers
