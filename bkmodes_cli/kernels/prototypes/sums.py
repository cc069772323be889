"""Sums and maxima by cluster, which do not depend on the order of the rows."""

from ..dialect.entry import kernel
from ..dialect.machine import add_product
from ..dialect.views import width
from ..records import F64, I32, I64, F64x2, I64x2
from ..shared import weight_of


@kernel
def sum_by_label(
    task: int,
    worker: int,
    values: F64x2,
    weights: I64,
    labels: I32,
    task_rows: int,
    scales: F64,
    totals: I64x2,
) -> None:
    """Weighted sums of each column. NaN counts as 0. A task is `task_rows` rows.

    values: rows × columns.
    weights, labels: one for each row; or empty, for 1 and for 0.
    scales: by which each column's values become integers.
    totals: workers × (k × columns × 2). Sums in 128 bits. Added to.
    """
    own, n_columns = totals[worker], width(values)
    for row in range(task * task_rows, min((task + 1) * task_rows, len(values))):
        weight = weight_of(weights, row)
        first = labels[row] * n_columns if len(labels) else 0
        for j in range(n_columns):
            value = values[row, j]
            if value == value:
                add_product(own, 2 * (first + j), weight, int(value * scales[j]))


@kernel
def farthest_by_label(
    task: int, worker: int, distances: F64, labels: I32, task_rows: int, highest: F64x2, at: I64x2
) -> None:
    """Each cluster's earliest row of the greatest distance. A task is `task_rows` rows.

    distances, labels: one for each row.
    highest, at: workers × k. The distance so far, and its row. Updated.
    """
    own, rows = highest[worker], at[worker]
    for row in range(task * task_rows, min((task + 1) * task_rows, len(distances))):
        cluster, distance = labels[row], distances[row]
        if distance > own[cluster] or (distance == own[cluster] and row < rows[cluster]):
            own[cluster], rows[cluster] = distance, row


@kernel
def largest(task: int, worker: int, values: F64x2, task_rows: int, out: F64x2) -> None:
    """Each column's greatest magnitude. NaN is passed over. A task is `task_rows` rows.

    values: rows × columns.
    out: tasks × columns. Written.
    """
    for j in range(width(values)):
        found = 0.0
        for row in range(task * task_rows, min((task + 1) * task_rows, len(values))):
            if abs(values[row, j]) > found:
                found = abs(values[row, j])
        out[task, j] = found
