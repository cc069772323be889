"""The passes of bisection, which give rows to the nearer half of their cluster."""

from ..dialect.entry import kernel, step
from ..dialect.vectors import load, store, to_bits
from ..dialect.views import local_f32, local_i64
from ..records import F32, I32, I64
from .estimates import TWICE_TASK_ROWS, estimate_pairs, root_above, root_below
from .lanes import distance
from .members import append_rows, give, rows_of
from .records import (
    ROUGH_LANES,
    STRIP,
    TASK_ROWS,
    Centers,
    Mixed,
    Pairs,
    RoughRows,
    Sums,
)


@kernel
def join_all(task: int, worker: int, rows: Mixed, labels: I32, sums: Sums) -> None:
    """Put every row in cluster 0. A task is a run of rows.

    labels, sums: Updated.
    """
    start, stop = rows_of(task, rows)
    for row in range(start, stop):
        give(rows, row, 0, labels, sums, worker)


@step
def _keep_unsure(
    rows: Mixed,
    rough: RoughRows,
    chosen: I64,
    n: int,
    centers: Centers,
    pairs: Pairs,
    labels: I32,
    safe_until: F32,
) -> int:
    """Estimate the chosen rows' distances. Those that might move stay chosen, and are counted."""
    estimates, n_unsure = local_f32(TWICE_TASK_ROWS), 0
    estimate_pairs(rows, rough, chosen, n, centers, labels, pairs.others, estimates)
    for i in range(0, n, ROUGH_LANES):
        lower = root_below(load(estimates, TASK_ROWS + i, ROUGH_LANES), rough)
        store(estimates, i, lower - root_above(load(estimates, i, ROUGH_LANES), rough))
    for i in range(n):
        row, lead = chosen[i], estimates[i]
        safe_until[row] = pairs.drifts[labels[row]] + lead
        if not lead > 0:
            safe_until[row], chosen[n_unsure] = 0.0, row
            n_unsure += 1
    return n_unsure


@kernel
def choose_halves(
    task: int,
    worker: int,
    rows: Mixed,
    rough: RoughRows,
    centers: Centers,
    pairs: Pairs,
    labels: I32,
    safe_until: F32,
    sums: Sums,
    changes: I64,
) -> None:
    """Give each row of some clusters to the nearer center of a pair; the lower wins a tie.

    A row is measured again only when the two have moved as far as its own center was ahead, in
    roots of distances. A task is a run of rows.

    safe_until: for each row, the drift of its pair up to which it cannot move. Updated.
    labels, sums: Updated. `safe_until` and the labels are padded to whole strips.
    changes: k. Writes 1 for a cluster that a row has left.
    """
    chosen, limits, n = local_i64(TASK_ROWS), local_f32(STRIP), 0
    start, stop = rows_of(task, rows)
    for first in range(start, stop, STRIP):
        tile_labels = labels[first:]
        for i in range(STRIP):
            limits[i] = pairs.limits[tile_labels[i] + 1]
        n = append_rows(
            chosen, n, first, to_bits(load(safe_until, first, STRIP) <= load(limits, 0, STRIP))
        )
    for i in range(_keep_unsure(rows, rough, chosen, n, centers, pairs, labels, safe_until)):
        row, label = chosen[i], labels[chosen[i]]
        rival = pairs.others[label]
        to_own, other = distance(rows, row, centers, label), distance(rows, row, centers, rival)
        if other < to_own or (other == to_own and rival < label):
            give(rows, row, rival, labels, sums, worker)
            if not changes[label]:
                changes[label] = 1  # any worker may write this same value
