"""Literal versions of the rules in docs/internals/algorithm.md, which do not import the package."""

from fractions import Fraction

import numpy as np


def recode(rows):
    """Rules 1 and 2: codes, categories and the positions of the columns that stay."""
    codes, categories, kept = [], [], []
    for position, cells in enumerate(zip(*rows, strict=True)):
        seen = {}
        column = [seen.setdefault(str(cell).strip(), len(seen)) for cell in cells]
        if len(seen) < 256:
            codes.append(column)
            categories.append(list(seen))
            kept.append(position)
    return np.array(codes, np.uint8).T.copy(), categories, kept


def distances(rows, center):
    return (rows != center).sum(axis=1)


def distance_matrix(rows, centers):
    return np.stack([distances(rows, center) for center in centers], axis=1)


def cost(rows, centers):
    return int(distance_matrix(rows, centers).min(axis=1).sum())


def mode(rows):
    return np.array([np.bincount(column).argmax() for column in rows.T], np.uint8)


def two_modes(rows):
    """True for the rows of D1."""
    first = mode(rows)
    second = rows[distances(rows, first).argmax()]
    sides = None
    while True:
        new_sides = distances(rows, first) < distances(rows, second)
        if sides is not None and (sides == new_sides).all():
            return sides
        sides = new_sides
        first, second = mode(rows[sides]), mode(rows[~sides])


def bisect(rows, k, select="cost"):
    def priority(cluster):
        spread = int(distances(cluster, mode(cluster)).sum())
        by_size = len(cluster) if spread else 0
        return {"cost": spread, "size": by_size, "mean": Fraction(spread, len(cluster))}[select]

    clusters, priorities = [rows], [priority(rows)]
    while len(clusters) < k:
        index = priorities.index(max(priorities))
        sides = two_modes(clusters[index])
        clusters.append(clusters[index][~sides])
        clusters[index] = clusters[index][sides]
        priorities[index] = priority(clusters[index])
        priorities.append(priority(clusters[-1]))
    return np.array([mode(cluster) for cluster in clusters])


def density(rows):
    return sum(np.bincount(column)[column] for column in rows.T)


def cao(rows, k):
    scores = density(rows)
    centers = [rows[scores.argmax()]]
    while len(centers) < k:
        centers.append(rows[(scores * distance_matrix(rows, centers).min(axis=1)).argmax()])
    return np.array(centers)


def k_modes(rows, centers, max_iter=1000):
    """Centers, labels, distances and the number of passes."""
    centers, labels = np.array(centers), None
    for iteration in range(1, max_iter + 1):
        matrix = distance_matrix(rows, centers)
        new_labels, nearest = matrix.argmin(axis=1), matrix.min(axis=1)
        is_settled = np.array_equal(labels, new_labels) and len(set(labels)) == len(centers)
        if iteration == max_iter or is_settled:
            return centers, new_labels, nearest, iteration
        labels, taken = new_labels, []
        for cluster in range(len(centers)):
            if (labels == cluster).any():
                centers[cluster] = mode(rows[labels == cluster])
                continue
            farthest_first = (rows[i].tolist() for i in np.argsort(-nearest, kind="stable"))
            taken.append(next(row for row in farthest_first if row not in taken))
            centers[cluster] = taken[-1]


def distinct(rows):
    return np.array(list(dict.fromkeys(map(tuple, rows.tolist()))), np.uint8)


def fingerprint(codes):
    """As the docstring of `store.files.fingerprint` defines it."""

    def mix(state, word):
        product = (state ^ word) * 0x9E3779B97F4A7C15 % 2**64
        return product ^ product >> 32

    total = 0
    for number, row in enumerate(map(bytes, codes)):
        state = len(row)
        for word in [*(row[i : i + 8] for i in range(0, len(row) - 8, 8)), row[-8:], b""]:
            state = mix(state, int.from_bytes(word, "little"))
        total += mix(state, number)
    return f"{total % 2**64:016x}"
