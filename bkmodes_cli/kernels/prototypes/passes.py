"""Passes that give rows to clusters, and keep the clusters' sums."""

from ..dialect.entry import inline, kernel, step
from ..dialect.floats import square_root
from ..dialect.machine import add_product, atomic_add
from ..records import F64, I32, I64, F64x2, I64x2
from ..shared import weight_of
from .lanes import INFINITY, distance, least, measure, take_nearest
from .records import FEW_CENTERS, MASKED, Bounded, Centers, Mixed, Nearest, Sums

SHORT = 1 - 1e-9  # so that rounding cannot make a bound too high


@inline
def _rows_of(task: int, rows: Mixed) -> tuple[int, int]:
    return task * rows.task_rows, min((task + 1) * rows.task_rows, len(rows.codes))


@step
def _add(rows: Mixed, row: int, cluster: int, sign: int, sums: Sums, worker: int) -> None:
    codes, numbers = rows.codes[row], rows.numbers[row]
    weight = sign * rows.weights[row] if len(rows.weights) else sign
    counts = sums.counts[worker][cluster * (sums.n_cells + len(numbers) + 1) :]
    totals = sums.totals[worker][2 * cluster * len(numbers) :]
    for c in range(len(sums.offsets)):
        if codes[c] != MASKED:
            counts[sums.offsets[c] + codes[c]] += weight
    for j in range(len(numbers)):
        if numbers[j] == numbers[j]:
            counts[sums.n_cells + j] += weight
            add_product(totals, 2 * j, weight, int(numbers[j] * sums.scales[j]))
    counts[sums.n_cells + len(numbers)] += weight


@inline
def _give(rows: Mixed, row: int, cluster: int, labels: I32, sums: Sums, worker: int) -> int:
    """Put a row in a cluster, and update the sums. Returns 1 if it was in another."""
    before = labels[row]
    if before == cluster:
        return 0
    if before >= 0:
        _add(rows, row, before, -1, sums, worker)
    _add(rows, row, cluster, 1, sums, worker)
    labels[row] = cluster
    return 1


@inline
def _nearest_other(rows: Mixed, row: int, own: int, rival: int, leapt: Centers, out: F64) -> float:
    """The least distance to those that leapt, apart from the row's own center and its rival."""
    n, lowest = len(leapt.clusters), INFINITY
    if n <= FEW_CENTERS:
        for i in range(n):
            if leapt.clusters[i] != own and leapt.clusters[i] != rival:
                lowest = min(lowest, distance(rows, row, leapt, i))
        return lowest
    measure(rows, row, leapt, 0, n, out)
    for i in range(n):
        is_known = (leapt.clusters[i] == own) | (leapt.clusters[i] == rival)
        out[i] = INFINITY if is_known else out[i]
    return least(out, n)


@kernel
def reassign(
    task: int,
    worker: int,
    rows: Mixed,
    centers: Centers,
    leapt: Centers,
    drift: F64,
    work: F64x2,
    state: Bounded,
    sums: Sums,
    changes: I64,
) -> None:
    """Give each row to its nearest center; the lowest index wins a tie. A task is a run of rows.

    A row needs all centers only if its own is not nearer than any other can be. The root of a
    distance obeys the triangle inequality, so a center that has drifted a little cannot have come
    much nearer (Hamerly's bound). The few that have leapt are measured, and so is the row's rival,
    which is often too close for any bound.

    drift: one number, the most that any other center has moved. Empty to measure all.
    work: workers × (k + PADDING). Scratch.
    state, sums: Updated.
    changes: one number. Adds the rows that changed cluster.
    """
    out, k, n_changes = work[worker], len(centers.clusters), 0
    start, stop = _rows_of(task, rows)
    for row in range(start, stop):
        if len(drift):
            label, rival = state.labels[row], state.rivals[row]
            root = max(square_root(state.bounds[row]) * SHORT - drift[0], 0.0)
            own, bound = distance(rows, row, centers, label), root * root
            if own < bound:
                bound = min(bound, _nearest_other(rows, row, label, rival, leapt, out))
            if own < bound and own < distance(rows, row, centers, rival):
                state.distances[row], state.bounds[row] = own, bound
                continue
        measure(rows, row, centers, 0, k, out)
        nearest, state.distances[row] = take_nearest(out, k)
        state.rivals[row] = take_nearest(out, k)[0]
        state.bounds[row] = least(out, k)
        n_changes += _give(rows, row, nearest, state.labels, sums, worker)
    atomic_add(changes, 0, n_changes)


@kernel
def choose_halves(
    task: int,
    worker: int,
    rows: Mixed,
    pairs: Centers,
    places: I32,
    state: Bounded,
    sums: Sums,
    changes: I64,
) -> None:
    """Give each row of some clusters to the nearer center of a pair; the first wins a tie.

    A task is a run of rows.

    places: k. Where each cluster's pair begins among `pairs`, or -1.
    state: Updates `labels` and `distances`.
    sums: Updated.
    changes: one for each of `pairs`. Writes 1 at the place of a pair in which a row has moved.
    """
    start, stop = _rows_of(task, rows)
    for row in range(start, stop):
        first = places[state.labels[row]]
        if first >= 0:
            one, other = distance(rows, row, pairs, first), distance(rows, row, pairs, first + 1)
            state.distances[row], half = min(one, other), pairs.clusters[first + (other < one)]
            if _give(rows, row, half, state.labels, sums, worker) and not changes[first]:
                changes[first] = 1  # any worker may write this same value


@kernel
def rank(task: int, worker: int, rows: Mixed, centers: Centers, work: F64x2, out: Nearest) -> None:
    """Each row's nearest center, its distance and the next distance. A task is a run of rows.

    work: workers × (k + PADDING). Scratch.
    out: Written.
    """
    k = len(centers.clusters)
    start, stop = _rows_of(task, rows)
    for row in range(start, stop):
        measure(rows, row, centers, 0, k, work[worker])
        out.labels[row], out.distances[row] = take_nearest(work[worker], k)
        out.seconds[row] = least(work[worker], k)


@kernel
def all_distances(
    task: int, worker: int, rows: Mixed, centers: Centers, work: F64x2, out: F64x2
) -> None:
    """Each row's distance to each center. A task is a run of rows.

    work: workers × (k + PADDING). Scratch.
    out: rows × k. Written.
    """
    k = len(centers.clusters)
    start, stop = _rows_of(task, rows)
    for row in range(start, stop):
        measure(rows, row, centers, 0, k, work[worker])
        for center in range(k):
            out[row, center] = work[worker, center]


@kernel
def gains(
    task: int,
    worker: int,
    rows: Mixed,
    candidates: Centers,
    work: F64x2,
    distances: F64,
    scale: F64,
    totals: I64x2,
) -> None:
    """By how much each candidate would lower the rows' `distances`, if it were added.

    A task is a run of rows.

    work: workers × (k + PADDING). Scratch.
    distances: one for each row.
    scale: one number, by which a gain becomes an integer.
    totals: workers × (2 × candidates). Sums in 128 bits. Added to.
    """
    out, n = work[worker], len(candidates.clusters)
    start, stop = _rows_of(task, rows)
    for row in range(start, stop):
        measure(rows, row, candidates, 0, n, out)
        weight = weight_of(rows.weights, row)
        for i in range(n):
            gain = max(distances[row] - out[i], 0.0)
            add_product(totals[worker], 2 * i, weight, int(gain * scale[0]))
