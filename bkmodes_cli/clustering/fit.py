"""A whole fit: starts, K-Modes and refinement."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.errors import InputError
from bkmodes_cli.progress import Progress
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.assignment import Assignment
from bkmodes_cli.rows.table import Rows
from bkmodes_cli.stopwatch import Stopwatch

from .inits import choose_centers, uses_seed
from .inits.context import Context
from .journal import Journal
from .kmodes import Descent, Pass, k_modes
from .options import DEFAULT_MAX_ITER, FitOptions
from .refinement import Refiner, Solution
from .tree import SplitTree


class Attempt(NamedTuple):
    """One start, taken to its end."""

    centers: Codes
    history: list[Pass]  # of K-Modes, before any refinement
    converged: bool
    costs: list[int]  # after K-Modes, then after each round of refinement

    @property
    def cost(self) -> int:
        return self.costs[-1]


@dataclass
class Fit:
    best: Attempt
    start_costs: list[int]
    assignment: Assignment  # to the best centers
    tree: SplitTree | None
    notes: list[str]


def _require_distinct(rows: Rows, k: int) -> None:
    """Rule 10."""
    if (n_distinct := len(rows.first_distinct(k))) < k:
        raise InputError(
            f"K is {k}, but the data has only {n_distinct} distinct row{'s' * (n_distinct != 1)}. "
            f"Choose -k {n_distinct} or less."
        )


def _passes(saved: list[Any]) -> list[Pass]:
    return [Pass(*entry) for entry in saved]


@dataclass
class Fitter:
    rows: Rows
    options: FitOptions
    progress: Progress = field(default_factory=Progress)
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    journal: Journal = field(default_factory=Journal)
    tree: SplitTree | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        with self.stopwatch.timing("init"):
            _require_distinct(self.rows, self.options.k)

    def _note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)
            self.progress.say(message)
            self._note_shared()

    def _note_shared(self) -> None:
        tree = self.tree and list(self.tree)
        self.journal.note("shared", {"tree": tree, "notes": list(self.notes)})

    def start(self, number: int = 0) -> Codes:
        """The starting centers of one attempt."""
        options = self.options
        random = Random(options.seed, options.init, number)
        with self.stopwatch.timing("init"):
            context = Context(self.rows, options.k, random, options.init_options, self._note)
            context.progress, context.journal, context.tree = self.progress, self.journal, self.tree
            centers = choose_centers(options.init, context)
        self.tree = context.tree
        self._note_shared()
        return centers

    def fit(self, given: Codes | None = None) -> Fit:
        with self.rows.pool.alert():
            return self._best_of_starts(given)

    def _best_of_starts(self, given: Codes | None) -> Fit:
        options, journal = self.options, self.journal
        if saved := journal.recall("shared"):
            self.tree, self.notes = (
                saved["tree"] and SplitTree(*saved["tree"]),
                list(saved["notes"]),
            )
        seeded = given is None and uses_seed(
            options.init, options.init_options, self.rows.total_weight
        )
        n_starts = options.n_init
        if n_starts > 1 and not (seeded or options.refine or options.time_limit):
            self._note(f"The start is the same each time, so one is run in place of {n_starts}.")
            n_starts = 1
        best, costs = None, []
        if saved := journal.recall("starts"):
            centers, history, *rest = saved["best"]
            best, costs = Attempt(centers, _passes(history), *rest), list(saved["costs"])
        assignment = Assignment(self.rows, options.k)
        for number in range(len(costs), n_starts):
            attempt = self._attempt(assignment, number, given, best)
            best = attempt if best is None or attempt.cost < best.cost else best
            costs.append(attempt.cost)
            # A start that needs no seed keeps its K-Modes for the next refinement.
            done = ("refine", "grow", "kmodes", "descent") if seeded else ("refine",)
            journal.note("starts", {"best": list(best), "costs": list(costs)}, replacing=done)
        assert best
        with self.stopwatch.timing("kmodes"):
            assignment.move_to(best.centers)
        return Fit(best, costs, assignment, self.tree, self.notes)

    def _descend(self, assignment: Assignment, number: int, given: Codes | None) -> Descent:
        journal = self.journal
        if saved := journal.recall("descent"):
            return Descent(saved["centers"], _passes(saved["history"]), saved["converged"])
        if saved := journal.recall("kmodes"):
            given = saved["centers"]
        centers = self.start(number) if given is None else given
        with self.stopwatch.timing("kmodes"):
            descent = k_modes(assignment, centers, self.options.max_iter, self.progress, journal)
        journal.note("descent", descent._asdict(), replacing=("bisect", "grow", "kmodes"))
        return descent

    def _clock(self, n_starts: int) -> Callable[[], bool]:
        """Whether the first start has had its share of --time-limit, by rank 0's clock."""
        limit, team, elapsed = self.options.time_limit or 0, self.rows.team, self.stopwatch.elapsed
        deadline = limit - max(0, limit - elapsed()) * (1 - 1 / n_starts)
        return lambda: bool(team.sum(np.array([int(team.rank == 0 and elapsed() > deadline)]))[0])

    def _attempt(
        self, assignment: Assignment, number: int, given: Codes | None, earlier: Attempt | None
    ) -> Attempt:
        options, descent = self.options, self._descend(assignment, number, given)
        n_rounds: int | None = len(earlier.costs) - 1 if earlier else options.refine
        time_is_up: Callable[[], bool] = lambda: False  # noqa: E731
        if options.time_limit and not earlier:  # later starts get as many rounds as the first
            n_rounds, time_is_up = options.refine or None, self._clock(options.n_init)
        solution, costs = Solution(descent.centers, descent.cost, descent.converged), [descent.cost]
        if n_rounds != 0:
            random = Random(options.seed, "refine", number)
            refiner = Refiner(
                assignment,
                random,
                max(options.max_iter, DEFAULT_MAX_ITER),
                self.progress,
                self.journal,
                time_is_up,
            )
            with self.stopwatch.timing("refine"):
                solution, costs = refiner.refine(solution, n_rounds)
        return Attempt(solution.centers, descent.history, solution.converged, costs)
