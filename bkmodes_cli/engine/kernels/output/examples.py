"""The row that a report shows for each cluster."""

from ..dialect.entry import kernel
from ..records import I32, I64x2


@kernel
def find_nearest(
    task: int,
    worker: int,
    labels: I32,
    distances: I32,
    task_rows: int,
    first_row: int,
    row_bits: int,
    keys: I64x2,
) -> None:
    """Find each cluster's earliest nearest row. A task is `task_rows` rows.

    labels, distances: one for each row. A row whose distance does not fit a key is left out.
    keys: workers × k. Updates each to the least distance << row_bits | row number.
    """
    of_worker = keys[worker]
    for i in range(task * task_rows, min((task + 1) * task_rows, len(labels))):
        if distances[i] <= of_worker[labels[i]] >> row_bits:
            of_worker[labels[i]] = min(
                of_worker[labels[i]], distances[i] << row_bits | first_row + i
            )
