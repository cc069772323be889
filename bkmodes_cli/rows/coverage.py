"""Each row's distance to the nearest of a growing set of centers."""

import numpy as np

from bkmodes_cli.arrays import NO_INT64S, Codes, Int64s
from bkmodes_cli.errors import InputError
from bkmodes_cli.kernels.records import FAR

from .layout import unpack_rows
from .table import Rows


def densities(rows: Rows) -> Int64s:
    """Each row's sum, over columns, of the number of rows that share its value."""
    if 2 * rows.total_weight * rows.n_columns**2 >= 2**63:
        raise InputError(
            "The weights are too large for this start's exact densities. "
            "Divide them by a common factor, round them, or use --init bisect."
        )
    fields, values, counts = rows.fields, np.arange(256), rows.counts()
    by_byte = np.zeros((len(rows.packed.data), 256), np.int64)
    for c in range(rows.n_columns):
        codes = np.minimum(values >> fields.shift[c] & fields.mask[c], rows.n_categories[c] - 1)
        by_byte[fields.byte[c]] += counts[fields.offsets[c] + codes]
    scores = rows.resources.workspace.zeros((rows.packed.n_rows,), np.int64)
    rows.pool.run("score_rows", rows.n_tasks, rows.packed, by_byte, scores)
    return scores


class Coverage:
    """Before the first center, every row counts as at distance 1."""

    def __init__(self, rows: Rows, k: int) -> None:
        self._rows = rows
        self._centers = np.empty((k, rows.n_columns), np.uint8)
        self.n_centers = 0
        self.distances = rows.per_row(np.int32, 1)

    @property
    def centers(self) -> Codes:
        return self._centers[: self.n_centers]

    def add(self, centers: Codes) -> None:
        if not self.n_centers:
            self.distances.fill(FAR)
        rows, plan = self._rows, self._rows.plan(centers)
        work = rows.work_space(plan)
        rows.pool.run("approach", rows.n_tasks, rows.packed, plan, work, self.distances)
        self._centers[self.n_centers : self.n_centers + len(centers)] = centers
        self.n_centers += len(centers)

    def best(self, scores: Int64s = NO_INT64S, bonus: int = 0) -> Codes:
        """The earliest row of highest score × distance, or score + bonus × distance; as 1 × m.

        Rows that equal a center do not compete. Scores are not negative.
        """
        rows, packed = self._rows, self._rows.packed
        found = np.empty((rows.n_tasks, 2), np.int64)
        arguments = (packed.n_rows, packed.task_rows, scores, self.distances, bonus, found)
        rows.pool.run("best_rows", rows.n_tasks, *arguments)
        own = found[np.argsort(-found[:, 0], kind="stable")[:1]]
        winner = np.argmax(rows.team.gather(own[:, 0]), keepdims=True)
        return rows.team.gather(unpack_rows(packed, own[:, 1]))[winner]
