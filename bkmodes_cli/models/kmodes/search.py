"""The search for the best centers: starts, K-Modes and refinement."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from bkmodes_cli.arrays import Codes
from bkmodes_cli.models.interface import FitContext
from bkmodes_cli.models.journal import Journal, State
from bkmodes_cli.models.options import DEFAULT_MAX_ITER, FitOptions
from bkmodes_cli.models.rounds import plan_rounds, start_numbers
from bkmodes_cli.progress import Progress
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.assignment import Assignment
from bkmodes_cli.rows.packed import Rows
from bkmodes_cli.stopwatch import Stopwatch

from .descent import Descending, Descent, Pass, k_modes
from .refinement import Refiner, Refining, Solution
from .splits_ahead import SplitsMade
from .starts import chooser, uses_seed
from .starts.context import Context, Growing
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


@dataclass(frozen=True)
class StartsDone(State):
    KEY = "starts"
    best: Attempt
    costs: list[int]


@dataclass(frozen=True)
class SharedByStarts(State):
    KEY = "shared"
    tree: SplitTree | None
    notes: list[str]


STATES = (SplitsMade, Growing, Descending, Descent, Refining, StartsDone, SharedByStarts)


@dataclass
class Outcome:
    best: Attempt
    start_costs: list[int]
    assignment: Assignment  # to the best centers
    tree: SplitTree | None
    notes: list[str]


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
            self.rows.require_distinct(self.options.k)

    @property
    def _context(self) -> FitContext:
        return FitContext(self.progress, self.stopwatch, self.journal)

    @cached_property
    def _rows_for_start(self) -> Rows:
        """Only bisection knows of masked cells. The other starts see the mode in their place."""
        return self.rows if self.options.init == "bisect" else self.rows.all_completed()

    def _note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)
            self.progress.say(message)
            self._note_shared()

    def _note_shared(self) -> None:
        self.journal.note(SharedByStarts(self.tree, list(self.notes)))

    def start(self, number: int = 0) -> Codes:
        """The starting centers of one attempt."""
        options = self.options
        random = Random(options.seed, options.init, number)
        with self.stopwatch.timing("init"):
            context = Context(
                self._rows_for_start, options.k, random, options.init_options, self._note
            )
            context.progress, context.journal, context.tree = self.progress, self.journal, self.tree
            centers = chooser(options.init)(context)
        self.tree = context.tree
        self._note_shared()
        return centers

    def fit(self, given: Codes | None = None) -> Outcome:
        with self.rows.pool.alert():
            return self._best_of_starts(given)

    def _best_of_starts(self, given: Codes | None) -> Outcome:
        options, journal = self.options, self.journal
        if shared := journal.recall(SharedByStarts):
            self.tree, self.notes = shared.tree, list(shared.notes)
        seeded = given is None and uses_seed(
            options.init, options.init_options, self.rows.total_weight
        )
        n_starts = options.n_init
        if n_starts > 1 and not (seeded or options.refine or options.time_limit):
            self._note(f"The start is the same each time, so one is run in place of {n_starts}.")
            n_starts = 1
        best, costs = None, []
        if saved := journal.recall(StartsDone):
            best, costs = saved.best, list(saved.costs)
        assignment = Assignment(self.rows, options.k)
        for number in start_numbers(len(costs), n_starts, options, self._context, self.rows.comm):
            attempt = self._attempt(assignment, number, given, best)
            best = attempt if best is None or attempt.cost < best.cost else best
            costs.append(attempt.cost)
            # A start that needs no seed keeps its K-Modes for the next refinement.
            done = (Refining, Growing, Descending, Descent) if seeded else (Refining,)
            journal.note(StartsDone(best, list(costs)), replacing=done)
        assert best
        with self.stopwatch.timing("kmodes"):
            assignment.move_to(best.centers)
        return Outcome(best, costs, assignment, self.tree, self.notes)

    def _descend(self, assignment: Assignment, number: int, given: Codes | None) -> Descent:
        journal = self.journal
        if descent := journal.recall(Descent):
            return descent
        if saved := journal.recall(Descending):
            given = saved.centers
        centers = self.start(number) if given is None else self.rows.completed(given)
        with self.stopwatch.timing("kmodes"):
            descent = k_modes(assignment, centers, self.options.max_iter, self.progress, journal)
        journal.note(descent, replacing=(SplitsMade, Growing, Descending))
        return descent

    def _attempt(
        self, assignment: Assignment, number: int, given: Codes | None, earlier: Attempt | None
    ) -> Attempt:
        options, descent = self.options, self._descend(assignment, number, given)
        n_earlier_rounds = len(earlier.costs) - 1 if earlier else None
        rounds = plan_rounds(options, n_earlier_rounds, self._context, self.rows.comm)
        solution, costs = Solution(descent.centers, descent.cost, descent.converged), [descent.cost]
        if rounds.allow(0):
            random = Random(options.seed, "refine", number)
            max_iter = max(options.max_iter, DEFAULT_MAX_ITER)
            refiner = Refiner(assignment, random, max_iter, self.progress, self.journal, rounds)
            with self.stopwatch.timing("refine"):
                solution, costs = refiner.refine(solution)
        return Attempt(solution.centers, descent.history, solution.converged, costs)
