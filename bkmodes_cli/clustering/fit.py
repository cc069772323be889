"""A whole fit: a start, then K-Modes."""

from dataclasses import dataclass, field

from bkmodes_cli.arrays import Codes
from bkmodes_cli.errors import InputError
from bkmodes_cli.progress import Progress
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.assignment import Assignment
from bkmodes_cli.rows.table import Rows
from bkmodes_cli.stopwatch import Stopwatch

from .inits import choose_centers
from .inits.context import Context
from .journal import Journal
from .kmodes import Descent, k_modes
from .options import FitOptions
from .tree import SplitTree


@dataclass
class Fit:
    descent: Descent
    assignment: Assignment
    tree: SplitTree | None
    notes: list[str]


def require_distinct(rows: Rows, k: int) -> None:
    """Rule 10."""
    if (n_distinct := len(rows.first_distinct(k))) < k:
        raise InputError(
            f"K is {k}, but the data has only {n_distinct} distinct row{'s' * (n_distinct != 1)}. "
            f"Choose -k {n_distinct} or less."
        )


@dataclass
class Fitter:
    rows: Rows
    options: FitOptions
    progress: Progress = field(default_factory=Progress)
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    journal: Journal = field(default_factory=Journal)
    tree: SplitTree | None = None
    notes: list[str] = field(default_factory=list)

    def start(self, number: int = 0) -> Codes:
        options = self.options
        random = Random(options.seed, options.init, number)
        context = Context(self.rows, options.k, random, options.init_options, self.progress)
        context.journal, context.tree = self.journal, self.tree
        with self.stopwatch.timing("init"):
            require_distinct(self.rows, options.k)
            centers = choose_centers(options.init, context)
        self.tree = context.tree
        return centers

    def fit(self, given: Codes | None = None) -> Fit:
        options = self.options
        if given is not None:
            require_distinct(self.rows, options.k)
        centers = self.start() if given is None else given
        with self.stopwatch.timing("kmodes"):
            assignment = Assignment(self.rows, options.k)
            descent = k_modes(assignment, centers, options.max_iter, self.progress, self.journal)
        return Fit(descent, assignment, self.tree, self.notes)
