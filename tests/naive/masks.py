"""K-Modes where some cells are void, literally. A masked cell is -1, and codes count from 0."""

import numpy as np


def distances(rows, center):
    return ((rows != center) & (rows >= 0)).sum(axis=1)


def distance_matrix(rows, centers):
    return np.stack([distances(rows, center) for center in centers], axis=1)


def cost(rows, centers):
    return int(distance_matrix(rows, centers).min(axis=1).sum())


def mode(rows):
    return np.array([np.bincount(column[column >= 0], minlength=1).argmax() for column in rows.T])


def completed(rows, filler):
    return np.where(rows < 0, filler, rows)


def two_modes(rows):
    first = mode(rows)
    second, sides = completed(rows[distances(rows, first).argmax()], first), None
    while not np.array_equal(sides, new := distances(rows, first) < distances(rows, second)):
        sides = new
        first, second = mode(rows[sides]), mode(rows[~sides])
    return sides


def bisect(rows, k):
    clusters = [rows]
    while len(clusters) < k:
        index = np.argmax([cost(cluster, [mode(cluster)]) for cluster in clusters])
        sides = two_modes(cluster := clusters[index])
        clusters[index] = cluster[sides]
        clusters.append(cluster[~sides])
    return np.array([mode(cluster) for cluster in clusters])


def k_modes(rows, centers):
    """Centers and labels."""
    centers, labels = np.array(centers), None
    while True:
        matrix = distance_matrix(rows, centers)
        if np.array_equal(labels, matrix.argmin(axis=1)) and len(set(labels)) == len(centers):
            return centers, labels
        labels, taken = matrix.argmin(axis=1), []
        farthest = completed(rows[np.argsort(-matrix.min(axis=1), kind="stable")], mode(rows))
        for cluster in range(len(centers)):
            if cluster in labels:
                centers[cluster] = mode(rows[labels == cluster])
            else:
                taken.append(next(row for row in farthest.tolist() if row not in taken))
                centers[cluster] = taken[-1]
