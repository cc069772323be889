"""Finding a task's rows, and moving one between clusters."""

from ..dialect.entry import inline, step
from ..dialect.machine import add_product, lowest_bit, without_lowest_bit
from ..records import I32, I64
from ..shared import weight_of
from .records import MASKED, TASK_ROWS, Mixed, Sums


@inline
def rows_of(task: int, rows: Mixed) -> tuple[int, int]:
    return task * TASK_ROWS, min((task + 1) * TASK_ROWS, len(rows.codes))


@inline
def append_rows(chosen: I64, n: int, first: int, bits: int) -> int:
    """Append to n chosen rows those with a bit, counting from `first`. Returns the new n."""
    while bits:
        chosen[n] = first + lowest_bit(bits)
        bits = without_lowest_bit(bits)
        n += 1
    return n


@step
def _move(rows: Mixed, row: int, before: int, after: int, sums: Sums, worker: int) -> None:
    """Move a row's part of the sums. The label -1 has a part too, which is never read."""
    codes, numbers, weight = rows.codes[row], rows.numbers[row], weight_of(rows.weights, row)
    n_counts, n_words = sums.n_cells + len(numbers) + 1, 2 * len(numbers)
    losing = sums.counts[worker][(before + 1) * n_counts :]
    gaining = sums.counts[worker][(after + 1) * n_counts :]
    lost = sums.totals[worker][(before + 1) * n_words :]
    gained = sums.totals[worker][(after + 1) * n_words :]
    for c in range(len(sums.offsets)):
        if codes[c] != MASKED:
            cell = sums.offsets[c] + codes[c]
            losing[cell] -= weight
            gaining[cell] += weight
    for j in range(len(numbers)):
        if numbers[j] == numbers[j]:
            whole = int(numbers[j] * sums.scales[j])
            add_product(lost, 2 * j, -weight, whole)
            add_product(gained, 2 * j, weight, whole)
        else:
            losing[sums.n_cells + j] -= weight
            gaining[sums.n_cells + j] += weight
    losing[n_counts - 1] -= weight
    gaining[n_counts - 1] += weight


@inline
def give(rows: Mixed, row: int, cluster: int, labels: I32, sums: Sums, worker: int) -> int:
    """Put a row in a cluster, and update the sums. Returns 1 if it was in another."""
    if labels[row] == cluster:
        return 0
    _move(rows, row, labels[row], cluster, sums, worker)
    labels[row] = cluster
    return 1
