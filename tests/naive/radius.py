"""Rules 14 to 16 of docs/internals/algorithm.md, literally. A masked cell is -1."""

import numpy as np

from . import bisect_plus_plus
from .masks import distance_matrix, distances, mode, two_modes


def candidates(rows, radius, seed=None):
    """Rule 14: the different modes of all clusters that the bisection ever has."""

    def width(places):
        return distances(rows[places], mode(rows[places])).max()

    def halves(places):
        if seed is None:
            is_first = two_modes(rows[places])
            return places[is_first], places[~is_first]
        _, pairs = bisect_plus_plus.plan(rows, places, seed, bisect_plus_plus.SAMPLE_ROWS)
        return bisect_plus_plus.halves(rows, places, pairs)

    clusters, modes = [np.arange(len(rows))], [tuple(mode(rows))]
    widths = [width(clusters[0])]
    while max(widths) > radius:
        index = widths.index(max(widths))
        first, second = halves(clusters[index])
        clusters[index], widths[index] = first, width(first)
        clusters.append(second)
        widths.append(width(second))
        modes += [tuple(mode(rows[first])), tuple(mode(rows[second]))]
    return np.array(list(dict.fromkeys(modes)))


def greedy_cover(rows, radius, centers):
    """Rule 15."""
    covers = [set(np.flatnonzero(distances(rows, center) <= radius)) for center in centers]
    left, bounds, taken = set(range(len(rows))), [len(rows)] * len(centers), []
    while left:
        highest, claimed, accepted = max(bounds), set(), []
        tried = [i for i, bound in enumerate(bounds) if 4 * bound >= 3 * highest]
        for i in sorted(tried, key=lambda i: -bounds[i]):
            bounds[i] = len(covers[i] & left)
            if 4 * len((covers[i] & left) - claimed) >= 3 * highest:
                accepted.append(i)
            claimed |= covers[i]
        for i in accepted:
            left, bounds[i] = left - covers[i], 0
        taken += accepted
    return centers[taken]


def without_needless(rows, radius, centers):
    """Rule 16."""
    while True:
        is_within = distance_matrix(rows, centers) <= radius
        is_needed = is_within[is_within.sum(axis=1) == 1].any(axis=0)
        if is_needed.all():
            return centers
        is_covered, is_kept = is_within[:, is_needed].any(axis=1), is_needed.copy()
        for i in np.flatnonzero(~is_needed):
            is_kept[i] = (is_within[:, i] & ~is_covered).any()
            is_covered |= is_within[:, i]
        centers = centers[is_kept]


def covering_centers(rows, radius, seed=None):
    rows = rows.astype(int)
    found = greedy_cover(rows, radius, candidates(rows, radius, seed))
    return without_needless(rows, radius, found)
