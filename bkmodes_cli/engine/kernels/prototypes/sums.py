"""Sums and maxima by cluster, which do not depend on the order of the rows."""

from ..dialect.entry import inline, kernel
from ..dialect.machine import add_product
from ..dialect.views import width
from ..records import F64, I32, I64, F64x2, I64x2
from ..shared import weight_of
from .records import Terms


@inline
def _term(value: float, factor: float, origin: float, power: int) -> float:
    """NaN stays NaN, to any power."""
    away = value * factor - origin
    return away if power == 1 else away * away if power else away * 0 + 1


@kernel
def sum_by_label(
    task: int,
    worker: int,
    values: F64x2,
    labels: I32,
    terms: Terms,
    task_rows: int,
    weights: I64,
    scales: F64,
    totals: I64x2,
) -> None:
    """Weighted sums of each column's terms. NaN counts as 0. A task is `task_rows` rows.

    values: rows × columns.
    labels, weights: one for each row; or empty, for 0 and for 1.
    scales: by which each column's terms become integers.
    totals: workers × (k × columns × 2). Sums in 128 bits. Added to.
    """
    of_worker, n_columns = totals[worker], width(values)
    for row in range(task * task_rows, min((task + 1) * task_rows, len(values))):
        weight, label = weight_of(weights, row), labels[row] if len(labels) else 0
        numbers, factors, origins = values[row], terms.factors[label], terms.origins[label]
        sums = of_worker[2 * label * n_columns :]
        for j in range(n_columns):
            term = _term(numbers[j], factors[j], origins[j], terms.power)
            if term == term:
                add_product(sums, 2 * j, weight, int(term * scales[j]))


@kernel
def extents(
    task: int, worker: int, values: F64x2, labels: I32, task_rows: int, lows: F64x2, highs: F64x2
) -> None:
    """The least and the greatest values, NaN apart. A task is `task_rows` rows.

    values, labels: as for `sum_by_label`.
    lows, highs: workers × (k × columns). Updated.
    """
    low, high, n_columns = lows[worker], highs[worker], width(values)
    for j in range(n_columns):
        for row in range(task * task_rows, min((task + 1) * task_rows, len(values))):
            value, at = values[row, j], labels[row] * n_columns + j if len(labels) else j
            if value < low[at]:
                low[at] = value
            if value > high[at]:
                high[at] = value


@kernel
def farthest_by_label(
    task: int, worker: int, distances: F64, labels: I32, task_rows: int, highest: F64x2, at: I64x2
) -> None:
    """Each cluster's earliest row of the greatest distance. A task is `task_rows` rows.

    distances, labels: one for each row.
    highest, at: workers × k. The distance so far, and its row. Updated.
    """
    of_worker, rows = highest[worker], at[worker]
    for row in range(task * task_rows, min((task + 1) * task_rows, len(distances))):
        cluster, distance = labels[row], distances[row]
        if distance > of_worker[cluster] or (
            distance == of_worker[cluster] and row < rows[cluster]
        ):
            of_worker[cluster], rows[cluster] = distance, row
