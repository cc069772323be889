"""Each row's summed distance to its own cluster and to the next nearest, without pairs of rows."""

from typing import Any

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import lowest_bit, without_lowest_bit
from ..dialect.vectors import load, lowest_lane, store, to_bits, widen
from ..dialect.views import width
from ..records import F64, I32, U8, F64x2, I32x2, Terms, U8x2

BEYOND = 2**31 - 1


@inline
def _list_terms(terms: Terms, values: U8, listed: I32) -> int:
    firsts, commonest, n = terms.firsts, terms.commonest, 0
    for c in range(len(values)):
        term = min(firsts[c] + values[c], firsts[c + 1] - 1)
        listed[n] = term
        n += term != commonest[c]
    return n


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


@step
def _screen_rows(terms: Terms, panel: int, labels: I32, n_rows: int, notes: I32, gap: int) -> None:
    """Note each row's least rough mean in a panel, unless that has the row's own cluster."""
    n_panels = len(terms.narrow) + len(terms.wide)
    for i in range(n_rows):
        if labels[i] >> 6 != panel:
            least = notes[i * gap :]
            n, listed = least[n_panels], least[n_panels + 1 :]
            if len(terms.narrow):
                least[panel] = lowest_lane(_rough_means(terms.narrow[panel], listed, n))
            else:
                least[panel] = lowest_lane(_rough_means(terms.wide[panel], listed, n))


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
    work: I32x2,
    out: F64x2,
) -> None:
    """Sum each row's distances to the rows of two clusters. A task is `task_rows` rows.

    Rough means in integers rule out most clusters. Each of their terms is within 1/2 of the truth.
    They come in panels of 64 clusters, and a panel stays in the cache for all rows of a task.

    codes: rows × columns.
    labels: one for each row.
    work: workers × (128 + task_rows × (panels + 1 + columns)). Scratch: two panels' means, and for
        each row its least mean in each panel, its number of terms, and those terms.
    out: rows × 3. Writes the sum to the row's own cluster, the sum to the other cluster of least
        mean, and that cluster's size.
    """
    n_panels, start = len(terms.narrow) + len(terms.wide), task * task_rows
    n_rows, gap = min(task_rows, len(codes) - start), n_panels + 1 + width(codes)
    means, notes = work[worker], work[worker][128:]
    for i in range(n_rows):
        least = notes[i * gap :]
        least[n_panels] = _list_terms(terms, codes[start + i], least[n_panels + 1 :])
    for panel in range(n_panels):
        _screen_rows(terms, panel, labels[start:], n_rows, notes, gap)
    for i in range(n_rows):
        least, label, sums = notes[i * gap :], labels[start + i], out[start + i]
        n, listed = least[n_panels], least[n_panels + 1 :]
        sums[0] = _exact(terms.exact[label], listed, n)
        if n_panels:
            _find_screened_rival(terms, label, least, means, sums)
        else:
            _find_rival(terms, label, listed, n, sums)
