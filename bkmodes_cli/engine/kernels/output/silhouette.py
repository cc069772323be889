"""Each row's summed distance to its own cluster and to the next nearest, without pairs of rows."""

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import lowest_bit, without_lowest_bit
from ..dialect.vectors import lesser, load, lowest_lane, splat, store, to_bits, widen
from ..dialect.views import width
from ..records import F64, I32, F64x2, I32x2, Terms, U8x2

BEYOND = 2**31 - 1


@step
def _screen(terms: Terms, listed: I32, n: int, means: I32) -> None:
    narrow, wide = terms.narrow, terms.wide
    for first in range(0, width(narrow), 64):
        short = load(narrow[0], first, 64)
        for i in range(n):
            short += load(narrow[listed[i]], first, 64)
        store(means, first, widen(short, 32))
    for first in range(0, width(wide), 64):
        total = load(wide[0], first, 64)
        for i in range(n):
            total += load(wide[listed[i]], first, 64)
        store(means, first, total)


@inline
def _least(means: I32, n: int) -> int:
    lowest = splat(BEYOND, 32, 16)
    for first in range(0, n, 16):
        some = load(means, first, 16)
        lowest = lesser(some, lowest)
    return lowest_lane(lowest)


@inline
def _exact(terms: F64, listed: I32, n: int) -> float:
    total = terms[0]
    for i in range(n):
        total += terms[listed[i]]
    return total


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

    codes: rows × columns.
    labels: one for each row.
    work: workers × (padded k + columns + 1). Scratch.
    out: rows × 3. Writes the sum to the row's own cluster, the sum to the other cluster of least
        mean, and that cluster's size.
    """
    padded, sizes = width(terms.narrow) + width(terms.wide), terms.sizes
    means, listed = work[worker], work[worker][padded:]
    for row in range(task * task_rows, min((task + 1) * task_rows, len(codes))):
        values, label, n = codes[row], labels[row], 0
        for c in range(len(values)):
            listed[n] = terms.cells[(c << 8) + values[c]]
            n += listed[n] != 0
        _screen(terms, listed, n, means)
        means[label] = BEYOND
        limit = _least(means, padded) + n + 2
        total, size = 1.0, 0.0
        for first in range(0, padded, 64):
            rivals = to_bits(load(means, first, 64) <= limit)
            while rivals:
                cluster, rivals = first + lowest_bit(rivals), without_lowest_bit(rivals)
                summed = _exact(terms.exact[cluster], listed, n)
                if summed * size < total * sizes[cluster]:
                    total, size = summed, sizes[cluster]
        out[row, 0], out[row, 1], out[row, 2] = _exact(terms.exact[label], listed, n), total, size
