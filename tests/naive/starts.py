"""Literal versions of the starts in models/kmodes/starts/, for data that is its own sample.

`random` is a seeded stream with `below`, `permutation` and `branch`.
"""

import math
from collections import Counter
from fractions import Fraction

import numpy as np

import naive.kmodes
from naive.kmodes import distance_matrix, distances, distinct, mode


def nearest(rows, centers):
    return distance_matrix(rows, centers).min(axis=1) if len(centers) else np.ones(len(rows), int)


def draw(rows, random, n, masses=None):
    bounds = np.cumsum(np.ones(len(rows), int) if masses is None else masses)
    return rows[np.searchsorted(bounds, random.below(bounds[-1], n), side="right")]


def completed(rows, k, centers):
    centers = list(distinct(np.array(centers)))
    while len(centers) < k:
        centers.append(rows[nearest(rows, centers).argmax()])
    return centers


def cluster(rows, start, max_iter=1000):
    enough = len(distinct(rows)) >= len(start)
    return naive.kmodes.k_modes(rows, start, max_iter if enough else 1)[0]


def first(rows, k, random):
    return distinct(rows)[:k]


def random_start(rows, k, random):
    centers = []
    while len(centers) < k and (left := nearest(rows, centers) > 0).any():
        centers += list(distinct(draw(rows, random.branch(len(centers)), k, left)))
    return np.array(centers[:k])


def huang(rows, k, random):
    columns = []
    for column in rows.T:
        counts = Counter(column.tolist())
        ranked = sorted(column.tolist(), key=lambda code, counts=counts: (-counts[code], code))
        places = np.array([ranked[(2 * i + 1) * len(rows) // (2 * k)] for i in range(k)])
        columns.append(places[random.permutation(k)])
    centers = []
    for target in np.array(columns).T:
        free = rows[nearest(rows, centers) > 0]
        centers.append(free[distances(free, target).argmin()])
    return centers


def he(rows, k, random):
    return completed(rows, k, [rows[naive.kmodes.density(rows).argmax()]])


def he_random(rows, k, random):
    return completed(rows, k, draw(rows, random, 1))


def kmodes_plus_plus(rows, k, random):
    centers = list(draw(rows, random.branch(0), 1))
    while len(centers) < k:
        trials = draw(rows, random.branch(len(centers)), 8, nearest(rows, centers))
        centers.append(min(trials, key=lambda trial: naive.kmodes.cost(rows, [*centers, trial])))
    return centers


def sun(rows, k, random, runs=10, size=5000):
    solutions = []
    for run in range(runs):
        stream = random.branch(run)
        subsample = draw(rows, stream, max(size, 10 * k))
        solutions.append(cluster(subsample, random_start(subsample, k, stream)))
    pool = np.concatenate(solutions)
    smoothed = [cluster(pool, solution) for solution in solutions]
    return completed(rows, k, min(smoothed, key=lambda c: (-len(c), naive.kmodes.cost(pool, c))))


def khan_kant(rows, k, random):
    runs = [cluster(rows, random_start(rows, k, random.branch(run))) for run in range(10)]
    reference, ballots = min(runs, key=lambda c: naive.kmodes.cost(rows, c)), []
    for run in runs:
        free = list(run)
        ballots.append([free.pop(distances(np.array(free), c).argmin()) for c in reference])
    return completed(rows, k, [mode(np.array(votes)) for votes in zip(*ballots, strict=True)])


def wu(rows, k, random):
    solutions = []
    for i in range(c := math.isqrt(len(rows))):
        subsample, centers = draw(rows, random.branch(i), max(c, 4 * k)), []
        density = 2**44 // np.maximum(1, distance_matrix(subsample, subsample).sum(axis=1))
        while len(centers) < min(k, len(distinct(subsample))):
            centers.append(subsample[(density * nearest(subsample, centers)).argmax()])
        solutions.append(cluster(subsample, centers, 2))
    smoothed = [cluster(np.concatenate(solutions), solution) for solution in solutions]
    return completed(rows, k, min(smoothed, key=lambda centers: naive.kmodes.cost(rows, centers)))


def bai(rows, k, random):
    def merit(x, known):
        density = -Fraction(int(distances(rows, x).sum()), len(rows))
        return density + int(distances(np.array(known), x).min())

    def is_new(x):
        return not any((x == center).all() for center in centers)

    centers = []
    while len(centers) < k:
        known = centers or [mode(rows)]
        exemplar = max(filter(is_new, rows), key=lambda x: merit(x, known))
        radii = range(1, rows.shape[1] + 1)
        modes = filter(is_new, (mode(rows[distances(rows, exemplar) <= j]) for j in radii))
        scored = [(merit(y, known) - int((y != exemplar).sum()), y) for y in modes]
        centers.append(max(scored, key=lambda pair: pair[0])[1] if scored else exemplar)
    return centers


def khan_ahmad_2003(rows, k, random):
    discs = []
    for scale in (2, 1, 0.5, 0.25, 0):
        while len(discs) < k:
            left = [x for x in rows if all((x != c).sum() > scale * r for c, r in discs)]
            if not left:
                break
            nth = min(len(discs) + 2, len(left) - 1)
            reach = [sorted(distances(np.array(left), x))[nth] for x in left]
            discs.append((left[np.argmin(reach)], min(reach)))
    return completed(rows, k, [center for center, _ in discs])


def _dependence(rows, a, b):
    joint, left, right = (
        Counter(zip(rows[:, a], rows[:, b], strict=True)),
        Counter(rows[:, a]),
        Counter(rows[:, b]),
    )
    return sum(abs(len(rows) * joint[x, y] - left[x] * right[y]) for x in left for y in right)


def khan_ahmad_2013(rows, k, random, attributes="prominent"):
    chosen = [c for c in range(rows.shape[1]) if len(set(rows[:, c])) > 1]
    if attributes == "prominent":
        chosen = [c for c in chosen if len(set(rows[:, c])) <= k] or chosen
    if attributes == "significant":
        ranked = sorted(
            chosen, key=lambda a: -sum(_dependence(rows, a, b) for b in chosen if b != a)
        )
        chosen = sorted(ranked[: math.ceil(len(chosen) / 2)])
    labels = []
    for c in chosen:
        start = [mode(rows[rows[:, c] == value]) for value in sorted(set(rows[:, c]))]
        labels.append(distance_matrix(rows, cluster(rows, start)).argmin(axis=1))
    strings = np.array(labels).T
    ranked = Counter(map(tuple, strings.tolist())).most_common(max(k, math.isqrt(len(rows))))
    common = np.array([string for string, _ in ranked])
    groups, apart = list(range(len(common))), distance_matrix(common, common)
    while len(set(groups)) > k:
        pairs = ((d, i, j) for (i, j), d in np.ndenumerate(apart) if groups[i] != groups[j])
        low, high = sorted(groups[i] for i in min(pairs)[1:])
        groups = [low if group == high else group for group in groups]
    of_row = np.array(groups)[distance_matrix(strings, common).argmin(axis=1)]
    return completed(rows, k, [mode(rows[of_row == group]) for group in sorted(set(of_row))])


def _jiang(rows):
    """Each cell's surprise, the columns' weights, and all weighted distances."""
    shares = np.array([np.bincount(column)[column] for column in rows.T]).T / len(rows)
    surprise = (-np.log(shares) * 1024).astype(int)
    entropies = surprise.sum(axis=0)
    weights = 1 + np.floor(3 * entropies / entropies.max() + 0.5).astype(int)
    return surprise, weights, (rows[:, None] != rows) @ weights


def _by_possibility(rows, k, inlying, apart):
    chosen = [inlying.argmax()]
    while len(chosen) < k:
        chosen.append((inlying * apart[chosen].min(axis=0)).argmax())
    return rows[chosen]


def jiang_distance(rows, k, random):
    apart = _jiang(rows)[2]
    return _by_possibility(rows, k, (apart <= apart.mean()).sum(axis=1), apart)


def jiang_entropy(rows, k, random):
    surprise, weights, apart = _jiang(rows)
    outlying = surprise @ weights
    return _by_possibility(rows, k, outlying.max() + 1 - outlying, apart)
