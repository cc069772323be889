"""What every initialiser is given, and the loop that most of them share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Codes, Int64s, distinct
from bkmodes_cli.clustering.journal import Journal
from bkmodes_cli.clustering.tree import SplitTree
from bkmodes_cli.progress import Progress
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.coverage import Coverage
from bkmodes_cli.rows.table import Rows


@dataclass
class Context:
    """The rows hold at least k distinct ones."""

    rows: Rows
    k: int
    random: Random
    options: dict[str, Any]
    note: Callable[[str], None]  # tells the user, and result.json
    progress: Progress = field(default_factory=Progress)
    journal: Journal = field(default_factory=Journal)
    tree: SplitTree | None = None  # a bisection of these rows: reused if large enough, else made

    def sample(self) -> Codes:
        """All rows, if no more than the `sample` option; else that many, drawn by weight."""
        rows, size = self.rows, self.options["sample"]
        if rows.total_weight <= size:
            codes = np.repeat(rows.codes, rows.weights, axis=0) if len(rows.weights) else rows.codes
            return rows.team.gather(np.take(codes, rows.sources, axis=1))
        self.note(f"The start works on a seeded sample of {size:,} rows (--init-option sample=N).")
        return rows.draw(self.random.branch("sample"), size)

    def completed(self, centers: Codes) -> Codes:
        """K distinct centers: the distinct ones of these, then the farthest rows."""
        centers = distinct(centers)
        if len(centers) == self.k:
            return centers
        self.note("The start gave too few distinct centers; the farthest rows make up the number.")
        return self.grow(lambda coverage: coverage.best() if coverage.n_centers else centers)

    def grow(
        self, next_centers: Callable[[Coverage], Codes], column_weights: Int64s | None = None
    ) -> Codes:
        """Add centers until there are k. A step may depend only on the centers so far.

        With `column_weights`, the coverage's rows have each column that many times.
        """
        rows = self.rows
        own_columns: slice | Int64s = slice(None)
        if column_weights is not None:
            rows, own_columns = rows.repeated(column_weights), np.cumsum(column_weights) - 1
        coverage = Coverage(rows, self.k)
        if saved := self.journal.recall("grow"):
            coverage.add(
                np.repeat(saved["centers"], 1 if column_weights is None else column_weights, 1)
            )
        while coverage.n_centers < self.k:
            self.progress.advance("Choosing centers", coverage.n_centers, self.k)
            coverage.add(next_centers(coverage))
            self.journal.note("grow", {"centers": coverage.centers[:, own_columns]})
        return np.ascontiguousarray(coverage.centers[:, own_columns])
