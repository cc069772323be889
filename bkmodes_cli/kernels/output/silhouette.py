"""Each row's summed distance to its own cluster and to the next nearest, without pairs of rows."""

from ..dialect.entry import kernel
from ..dialect.views import copy
from ..records import F64, I32, F64x2, U8x2


@kernel
def sum_distances(
    task: int,
    worker: int,
    codes: U8x2,
    labels: I32,
    task_rows: int,
    cells: I32,
    terms: F64x2,
    sizes: F64,
    work: F64x2,
    out: F64x2,
) -> None:
    """Sum each row's distances to the rows of each cluster. A task is `task_rows` rows.

    codes: rows × columns.
    labels: one for each row.
    cells: columns × 256, flat. Each code's row of `terms`; 0, for a column's commonest, is none.
    terms: cells × k. A row's sums are terms[0] plus the term of each of its codes.
    sizes: k.
    work: workers × at least k. Scratch.
    out: rows × 3. Writes the sum to the row's own cluster, the sum to the other cluster of least
        mean, and that cluster's size.
    """
    sums = work[worker]
    for row in range(task * task_rows, min((task + 1) * task_rows, len(codes))):
        copy(sums, terms[0], len(sizes))
        values = codes[row]
        for c in range(len(values)):
            cell = cells[(c << 8) + values[c]]
            if cell:
                term = terms[cell]
                for cluster in range(len(sizes)):
                    sums[cluster] += term[cluster]
        total, size = 1.0, 0.0
        for cluster in range(len(sizes)):
            closer = sums[cluster] * size < total * sizes[cluster]
            if closer and cluster != labels[row]:
                total, size = sums[cluster], sizes[cluster]
        out[row, 0], out[row, 1], out[row, 2] = sums[labels[row]], total, size
