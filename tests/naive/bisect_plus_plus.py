"""Rules 11 to 13 of docs/internals/algorithm.md, literally. A masked cell is -1.

Weights are repeats here: `rows` has each row as often as its weight, in units of their divisor.
"""

import numpy as np

from .masks import completed, cost, distances, mode

SAMPLE_ROWS, N_CANDIDATES, N_SEEDS, PRECISION = 2048, 8, 2, 2**20


def mix(state, word):
    product = (state ^ word) * 0x9E3779B97F4A7C15 % 2**64
    return product ^ product >> 32


def sample(places, seed, most=SAMPLE_ROWS):
    """Rule 11: of a cluster's places in the input those that are drawn, and their draws."""
    level = 0
    while len(places) > most * 2**level:
        level += 1
    stretches = [place >> level for place in places]
    drawn = [
        (place, stretch)
        for place, stretch in zip(places, stretches, strict=True)
        if place % 2**level == mix(mix(seed, stretch), level) % 2**level
    ]
    return [place for place, _ in drawn], [stretch for _, stretch in drawn]


def sample_mode(rows, usual):
    """As rule 4, but the cluster's mode wins a tie."""
    found = usual.copy()
    for c, column in enumerate(rows.T):
        counts = np.bincount(column[column >= 0], minlength=usual[c] + 1)
        if counts.max() > counts[usual[c]]:
            found[c] = counts.argmax()
    return found


def sample_split(rows, usual, side):
    """The two sides' modes, and what they gain on the sample's."""
    first, second = sample_mode(rows[~side], usual), sample_mode(rows[side], usual)
    after = distances(rows[~side], first).sum() + distances(rows[side], second).sum()
    return (first, second), int(distances(rows, sample_mode(rows, usual)).sum() - after)


def second_side(rows, first, second):
    return distances(rows, second) <= distances(rows, first)


def sample_two_modes(rows, usual, side):
    """The last pair that gained more than the one before it, and its gain."""
    pair, gain = sample_split(rows, usual, side)
    while True:
        side = second_side(rows, *pair)
        next_pair, next_gain = sample_split(rows, usual, side)
        if next_gain <= gain:
            return pair, gain // 2 if min(side.sum(), (~side).sum()) == 1 else gain
        pair, gain = next_pair, next_gain


def common_value_sides(rows, usual):
    sides = [
        rows[:, c] == code
        for c in range(rows.shape[1])
        for code in np.unique(rows[:, c])
        if code >= 0 and code != usual[c]
    ]
    different = {side.tobytes(): side for side in sorted(sides, key=lambda side: -side.sum())}
    return list(different.values())[:N_CANDIDATES]


def best_pair(rows, draws, usual, seed):
    """Rule 12: C1 and C2 for all the cluster's rows, and their gain on its sample."""
    away = distances(rows, usual)
    if not away.any():
        return None, 0

    def side_of(row):
        return second_side(rows, usual, completed(rows[row], usual))

    def best_first(sides):
        return sorted(sides, key=lambda side: -sample_split(rows, usual, side)[1])

    farthest = away.argmax()
    divides = 20 * side_of(farthest).sum() >= len(rows)
    pair, gain = sample_two_modes(rows, usual, side_of(farthest))
    tries = [(100 * gain, pair, gain)]
    if divides:
        tries = [(125 * gain, (usual, completed(rows[farthest], usual)), gain)]

    def lot(row):
        return (mix(mix(seed, draws[row]), len(rows)) >> 32) // int(away[row])

    drawn = sorted(np.flatnonzero(away), key=lot)[:N_CANDIDATES]
    for side in best_first(map(side_of, drawn))[:N_SEEDS]:
        pair, gain = sample_two_modes(rows, usual, side)
        tries.append((100 * gain, pair, gain))

    side = best_first(common_value_sides(rows, usual))[0]
    pair, gain = sample_two_modes(rows, usual, side)
    tries.append((80 * (gain - (side.sum() if divides else 0)), pair, gain))
    _, (first, second), gain = max(tries, key=lambda each: each[0])
    return (second, first), gain


def safe_pair(rows):
    """The mode with the commonest of all other values in it, the mode, and that value's count."""
    usual = mode(rows)
    count, c, code = max(
        (int((rows[:, c] == code).sum()), -c, -code)
        for c in range(rows.shape[1])
        for code in np.unique(rows[:, c]).tolist()
        if code >= 0 and code != usual[c]
    )
    changed = usual.copy()
    changed[-c] = -code
    return (changed, usual), count


def plan(rows, places, seed, most):
    """Rule 13: a cluster's priority, and the pairs from which to try Two-Modes."""
    cluster = rows[places]
    if not cost(cluster, [mode(cluster)]):
        return 0, []
    drawn, draws = sample(places.tolist(), seed, most)
    pair, gain = best_pair(rows[drawn], draws, mode(cluster), seed)
    safe, count = safe_pair(cluster)
    estimated = PRECISION * gain * len(places) // max(1, len(drawn))
    floor = PRECISION * count // 4
    return (estimated, [pair, safe]) if estimated >= floor else (floor, [safe])


def two_modes(rows, first, second):
    """True for the rows of D2. An empty side's mode has the lowest codes."""
    while True:
        side = second_side(rows, first, second)
        modes = mode(rows[~side]), mode(rows[side])
        if np.array_equal(modes, (first, second)):
            return side
        first, second = modes


def halves(rows, places, pairs):
    sides = (two_modes(rows[places], *pair) for pair in pairs)
    side = next(side for side in sides if side.any() and not side.all())
    return places[~side], places[side]


def bisect(rows, k, seed, most=SAMPLE_ROWS):
    rows = rows.astype(int)
    clusters = [np.arange(len(rows))]
    plans, modes = [plan(rows, clusters[0], seed, most)], [tuple(mode(rows))]
    while len(set(modes)) < k:
        priorities = [priority for priority, _ in plans]
        index = priorities.index(max(priorities))
        first, second = halves(rows, clusters[index], plans[index][1])
        clusters[index], plans[index] = first, plan(rows, first, seed, most)
        modes[index] = tuple(mode(rows[first]))
        clusters.append(second)
        plans.append(plan(rows, second, seed, most))
        modes.append(tuple(mode(rows[second])))
    return np.array(list(dict.fromkeys(modes))[:k])
