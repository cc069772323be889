"""Which rows belong to a task."""

from ..dialect.entry import inline
from ..records import Packed


@inline
def task_range(rows: Packed, task: int) -> tuple[int, int]:
    return task * rows.task_rows, min((task + 1) * rows.task_rows, rows.n_rows)
