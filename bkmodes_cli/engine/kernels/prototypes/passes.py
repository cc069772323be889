"""Passes that measure every row, or every row of some clusters."""

from ..dialect.entry import inline, kernel
from ..dialect.machine import add_product, lowest_bit, without_lowest_bit
from ..dialect.views import width
from ..records import F64, I32, U8, F64x2, I64x2
from ..shared import weight_of
from .lanes import distance, least_but, measure, place_of
from .members import rows_of
from .records import STRIP, Blocks, Centers, Mixed, Nearest


@inline
def _measure_all(rows: Mixed, row: int, centers: Blocks, out: F64) -> float:
    return measure(rows, row, centers, 0, len(centers.means), out)


@kernel
def own_distances(
    task: int, worker: int, rows: Mixed, centers: Centers, wanted: U8, labels: I32, out: F64
) -> None:
    """Some rows' distances to the centers of their clusters. A task is a run of rows.

    wanted: k. Whether a cluster's rows are measured.
    labels: one for each row.
    out: one for each row. Written for those.
    """
    start, stop = rows_of(task, rows)
    for first in range(start, stop, STRIP):
        found = 0
        for i in range(min(STRIP, stop - first)):
            found |= wanted[labels[first + i]] << i
        while found:
            row = first + lowest_bit(found)
            out[row] = distance(rows, row, centers, labels[row])
            found = without_lowest_bit(found)


@kernel
def lower_to(task: int, worker: int, rows: Mixed, center: Centers, distances: F64) -> None:
    """Lower the rows' distances to those from one more center. A task is a run of rows.

    distances: one for each row. Updated.
    """
    start, stop = rows_of(task, rows)
    for row in range(start, stop):
        distances[row] = min(distances[row], distance(rows, row, center, 0))


@kernel
def rank(task: int, worker: int, rows: Mixed, centers: Blocks, work: F64x2, out: Nearest) -> None:
    """Each row's nearest center, its distance and the next distance. A task is a run of rows.

    work: workers × the centers in the blocks. Scratch.
    out: Written.
    """
    distances = work[worker]
    start, stop = rows_of(task, rows)
    for row in range(start, stop):
        best = _measure_all(rows, row, centers, distances)
        nearest = place_of(distances, 0, best)
        out.labels[row], out.distances[row] = nearest, best
        out.seconds[row] = least_but(distances, 0, len(centers.means), nearest)


@kernel
def all_distances(
    task: int, worker: int, rows: Mixed, centers: Blocks, work: F64x2, out: F64x2
) -> None:
    """Each row's distance to each center. A task is a run of rows.

    work: workers × the centers in the blocks. Scratch.
    out: rows × k. Written.
    """
    start, stop = rows_of(task, rows)
    for row in range(start, stop):
        _measure_all(rows, row, centers, work[worker])
        for center in range(width(out)):
            out[row, center] = work[worker, center]


@kernel
def gains(
    task: int,
    worker: int,
    rows: Mixed,
    candidates: Blocks,
    work: F64x2,
    n_candidates: int,
    distances: F64,
    scale: F64,
    totals: I64x2,
) -> None:
    """By how much each candidate would lower the rows' `distances`, if it were added.

    A task is a run of rows.

    work: workers × the centers in the blocks. Scratch.
    distances: one for each row.
    scale: one number, by which a gain becomes an integer.
    totals: workers × (2 × candidates). Sums in 128 bits. Added to.
    """
    out = work[worker]
    start, stop = rows_of(task, rows)
    for row in range(start, stop):
        if _measure_all(rows, row, candidates, out) < distances[row]:
            weight = weight_of(rows.weights, row)
            for i in range(n_candidates):
                gain = max(distances[row] - out[i], 0.0)
                add_product(totals[worker], 2 * i, weight, int(gain * scale[0]))
