"""Each row's summed distance to its own cluster and to the next nearest, without pairs of rows."""

from .dialect.entry import kernel
from .dialect.views import copy
from .records import I32, I64, I64x2, U8x2


@kernel
def sum_distances(
    task: int,
    worker: int,
    codes: U8x2,
    labels: I32,
    task_rows: int,
    cells: I32,
    terms: I64x2,
    sizes: I64,
    work: I64x2,
    out: I64x2,
) -> None:
    """out[row] = (sum to its own cluster, sum to the other of least mean, that cluster's size).

    The sums to all clusters are terms[0] plus terms[cells[256 × column + code]] for each column.
    A column's commonest code has cell 0, which stands for no term.
    """
    sums = work[worker]
    for row in range(task * task_rows, min((task + 1) * task_rows, len(codes))):
        copy(sums, terms[0], len(sizes))
        values = codes[row]
        for c in range(len(values)):
            cell = cells[(c << 8) + values[c]]
            term = terms[cell]
            for cluster in range(len(sizes) * (cell > 0)):
                sums[cluster] += term[cluster]
        total, size = 1, 0
        for cluster in range(len(sizes)):
            closer = float(sums[cluster]) * size < float(total) * sizes[cluster]
            if closer and cluster != labels[row]:
                total, size = sums[cluster], sizes[cluster]
        out[row, 0], out[row, 1], out[row, 2] = sums[labels[row]], total, size
