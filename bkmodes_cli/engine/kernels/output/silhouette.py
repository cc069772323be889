"""Each row's summed distance to its own cluster and to the next nearest, without pairs of rows."""

from typing import Any

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import lowest_bit, without_lowest_bit
from ..dialect.vectors import load, lowest_lane, store, to_bits, widen
from ..records import F64, I16, I32, U8, F64x2, I16x2, I32x2, Terms, U8x2

BEYOND = 2**31 - 1
# A row's changes from its center are these three numbers, its added terms, and its removed ones.
MARGIN, N_ADDED, N_REMOVED, LISTS = range(4)


@inline
def _list_terms(terms: Terms, values: U8, listed: I32) -> int:
    firsts, commonest, n = terms.firsts, terms.commonest, 0
    for c in range(len(values)):
        term = min(firsts[c] + values[c], firsts[c + 1] - 1)
        listed[n] = term
        n += term != commonest[c]
    return n


@inline
def _list_changes(terms: Terms, values: U8, center: U8, changes: I32) -> None:
    """List the terms that a row has and its center lacks, and the reverse."""
    added, removed = changes[LISTS:], changes[LISTS + len(values) :]
    n_added = n_removed = reach = 0
    for c in range(len(values)):
        first, last, differs = terms.firsts[c], terms.firsts[c + 1] - 1, values[c] != center[c]
        new, old = min(first + values[c], last), min(first + center[c], last)
        added[n_added], removed[n_removed] = new, old
        n_added += differs & (new != terms.commonest[c])
        n_removed += differs & (old != terms.commonest[c])
        reach += differs * terms.reach[c]
    changes[N_ADDED], changes[N_REMOVED] = n_added, n_removed
    changes[MARGIN] = reach + len(values) + 2  # and what rounding may have done


@inline
def _changed_means(panel: Any, means: Any, changes: I32, n_columns: int) -> Any:
    for i in range(changes[N_ADDED]):
        means += load(panel, changes[LISTS + i] << 6, 64)
    for i in range(changes[N_REMOVED]):
        means -= load(panel, changes[LISTS + n_columns + i] << 6, 64)
    return means


@inline
def _rough_means(panel: Any, listed: I32, n: int) -> Any:
    means = load(panel, 0, 64)
    for i in range(n):
        means += load(panel, listed[i] << 6, 64)
    return means


@step
def _screen(terms: Terms, panel: int, listed: I32, n: int, means: I32) -> None:
    """Write a row's rough means for the 64 clusters of a panel."""
    if len(terms.narrow):
        store(means, 0, widen(_rough_means(terms.narrow[panel], listed, n), 32))
    else:
        store(means, 0, _rough_means(terms.wide[panel], listed, n))


@inline
def _screen_cluster(
    terms: Terms, rough: Any, label: int, n_rows: int, notes: I32x2, around: Any, work: I32
) -> None:
    """For some rows of one cluster, note the least rough mean in each other panel that may matter.

    A row's means are those of its center, but for the columns in which it differs. That is quicker
    to add up, and bounds them, so that a panel that is far from the center is passed over.
    """
    n_panels, n_columns = len(rough), len(terms.commonest)
    least, listed, cutoffs = work, work[n_panels:], work[n_panels + n_columns :]
    n, nearest = _list_terms(terms, terms.centers[label], listed), 0
    for panel in range(n_panels):
        means = _rough_means(rough[panel], listed, n)
        store(around, panel << 6, means)
        least[panel] = BEYOND if panel == label >> 6 else lowest_lane(means)
        if least[panel] < least[nearest]:
            nearest = panel
    for i in range(n_rows):
        cutoffs[i] = BEYOND - 1
    for turn in range(n_panels):
        panel = (nearest + turn) - (n_panels if nearest + turn >= n_panels else 0)
        of_center, panel_terms = least[panel], rough[panel]
        for i in range(n_rows):
            if of_center <= cutoffs[i]:
                changes = notes[i][n_panels + 1 + n_columns :]
                means = load(around, panel << 6, 64)
                lowest = lowest_lane(_changed_means(panel_terms, means, changes, n_columns))
                notes[i, panel], cutoffs[i] = lowest, min(cutoffs[i], lowest + changes[MARGIN])


@step
def _screen_rows(
    terms: Terms, labels: I32, n_rows: int, notes: I32x2, narrow: I16, wide: I32, work: I32
) -> None:
    """Do `_screen_cluster` for each run of rows with one label."""
    first = 0
    for stop in range(1, n_rows + 1):
        if stop == n_rows or labels[stop] != labels[first]:
            label, n = labels[first], stop - first
            if len(terms.narrow):
                _screen_cluster(terms, terms.narrow, label, n, notes[first:], narrow, work)
            else:
                _screen_cluster(terms, terms.wide, label, n, notes[first:], wide, work)
            first = stop


@inline
def _exact(terms: F64, listed: I32, n: int) -> float:
    total = terms[0]
    for i in range(n):
        total += terms[listed[i]]
    return total


@inline
def _find_rival(terms: Terms, label: int, listed: I32, n: int, out: F64) -> None:
    """Write the sum to the other cluster of least mean, and its size, by trying each."""
    total, size = 1.0, 0.0
    for cluster in range(len(terms.sizes)):
        if cluster != label:
            summed = _exact(terms.exact[cluster], listed, n)
            if summed * size < total * terms.sizes[cluster]:
                total, size = summed, terms.sizes[cluster]
    out[1], out[2] = total, size


@inline
def _find_screened_rival(terms: Terms, label: int, least: I32, means: I32, out: F64) -> None:
    """Do as `_find_rival`, but try only the clusters whose rough means are near the least."""
    n_panels, own_panel, own_means = len(terms.narrow) + len(terms.wide), label >> 6, means[64:]
    n, listed = least[n_panels], least[n_panels + 1 :]
    _screen(terms, own_panel, listed, n, own_means)
    own_means[label & 63] = BEYOND
    lowest = lowest_lane(load(own_means, 0, 64))
    least[own_panel] = lowest
    for panel in range(n_panels):
        lowest = min(lowest, least[panel])
    limit, total, size = lowest + n + 2, 1.0, 0.0
    for panel in range(n_panels):
        if least[panel] > limit:
            continue
        if panel != own_panel:
            _screen(terms, panel, listed, n, means)
        rivals = to_bits(load(means, 64 if panel == own_panel else 0, 64) <= limit)
        while rivals:
            cluster, rivals = (panel << 6) + lowest_bit(rivals), without_lowest_bit(rivals)
            summed = _exact(terms.exact[cluster], listed, n)
            if summed * size < total * terms.sizes[cluster]:
                total, size = summed, terms.sizes[cluster]
    out[1], out[2] = total, size


@kernel
def sum_distances(
    task: int,
    worker: int,
    codes: U8x2,
    labels: I32,
    task_rows: int,
    terms: Terms,
    notes: I32x2,
    narrow_means: I16x2,
    wide_means: I32x2,
    work: I32x2,
    out: F64x2,
) -> None:
    """Sum each row's distances to the rows of two clusters. A task is `task_rows` rows.

    Rough means in integers rule out most clusters. Each of their terms is within 1/2 of the truth.
    They come in panels of 64 clusters, and a panel stays in the cache for all rows of a task.

    codes: rows × columns.
    labels: one for each row. With several panels, it is much quicker if they are sorted.
    notes: (workers × task_rows) × (panels + 4 + 3 × columns). Scratch, for each row: its least mean
        in each panel, its number of terms, those terms, and its changes from its center.
    narrow_means, wide_means: workers × (64 × panels). Scratch, for a center's means.
    work: workers × (128 + panels + columns + task_rows). Scratch.
    out: rows × 3. Writes the sum to the row's own cluster, the sum to the other cluster of least
        mean, and that cluster's size.
    """
    n_panels, start = len(terms.narrow) + len(terms.wide), task * task_rows
    n_rows, means = min(task_rows, len(codes) - start), work[worker]
    own_notes = notes[worker * task_rows :]
    for i in range(n_rows):
        least, values = own_notes[i], codes[start + i]
        least[n_panels] = _list_terms(terms, values, least[n_panels + 1 :])
        if n_panels > 1:
            changes = least[n_panels + 1 + len(values) :]
            _list_changes(terms, values, terms.centers[labels[start + i]], changes)
            for panel in range(n_panels):
                least[panel] = BEYOND
    if n_panels > 1:
        narrow, wide = narrow_means[worker], wide_means[worker]
        _screen_rows(terms, labels[start:], n_rows, own_notes, narrow, wide, means)
    for i in range(n_rows):
        least, label, sums = own_notes[i], labels[start + i], out[start + i]
        n, listed = least[n_panels], least[n_panels + 1 :]
        sums[0] = _exact(terms.exact[label], listed, n)
        if n_panels:
            _find_screened_rival(terms, label, least, means, sums)
        else:
            _find_rival(terms, label, listed, n, sums)
