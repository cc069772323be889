"""Counting one code in each column."""

from ..dialect.entry import kernel
from ..records import U8, I32x2, U8x2


@kernel
def count_matches(
    task: int, worker: int, codes: U8x2, task_rows: int, wanted: U8, counts: I32x2
) -> None:
    """Count how often each column holds its wanted code. A task is `task_rows` rows.

    codes: rows × columns.
    wanted: a code for each column.
    counts: tasks × columns. Added to.
    """
    for i in range(task * task_rows, min((task + 1) * task_rows, len(codes))):
        row, of_task = codes[i], counts[task]
        for c in range(len(row)):
            of_task[c] += row[c] == wanted[c]
