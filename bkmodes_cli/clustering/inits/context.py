"""What every initialiser is given, and the loop that most of them share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from bkmodes_cli.arrays import Codes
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

    def grow(self, next_centers: Callable[[Coverage], Codes]) -> Codes:
        """Add centers until there are k. A step may depend only on the centers so far."""
        coverage = Coverage(self.rows, self.k)
        if saved := self.journal.recall("grow"):
            coverage.add(saved["centers"])
        while coverage.n_centers < self.k:
            self.progress.advance("Choosing centers", coverage.n_centers, self.k)
            coverage.add(next_centers(coverage)[: self.k - coverage.n_centers])
            self.journal.note("grow", {"centers": coverage.centers})
        return coverage.centers
