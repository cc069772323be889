"""The steps of K-Modes, for the search over starts and rounds."""

from dataclasses import dataclass
from functools import cached_property

from bkmodes_cli.arrays import Codes
from bkmodes_cli.models.descents import Descent, OnIteration, with_progress
from bkmodes_cli.models.interface import FitContext, State
from bkmodes_cli.models.options import FitOptions
from bkmodes_cli.models.search import Round, Search, StartsDone, search_states
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.assignment import Assignment
from bkmodes_cli.rows.packed import Rows

from .descent import k_modes
from .refinement import Refiner
from .splits_ahead import SplitsMade
from .starts import chooser, uses_seed
from .starts.context import Context, Growing
from .tree import SplitTree


@dataclass(frozen=True)
class SharedByStarts(State):
    KEY = "shared"
    tree: SplitTree | None
    notes: list[str]


class KModesSearch(Search[Descent[Codes]]):
    """`given` are starting centers, and `tree` is an earlier bisection of these rows."""

    START_STATES = (SplitsMade, Growing)
    STATES = (*START_STATES, SharedByStarts, *search_states(Descent[Codes]))

    def __init__(
        self,
        rows: Rows,
        options: FitOptions,
        context: FitContext,
        given: Codes | None = None,
        tree: SplitTree | None = None,
    ) -> None:
        super().__init__(options, context, rows.comm)
        shared = context.journal.recall(SharedByStarts) or SharedByStarts(tree, [])
        self.rows, self.given, self.tree, self.notes = rows, given, shared.tree, list(shared.notes)
        with context.stopwatch.timing("init"):
            rows.require_distinct(options.k)

    def first_centers(self, number: int = 0) -> Codes:
        """Return the centers that --init chooses for one start."""
        options, context = self.options, self.context
        random = Random(options.seed, options.init, number)
        with context.stopwatch.timing("init"):
            own = Context(self._rows_for_start, options.k, random, options.init_options, self.tell)
            own.progress, own.journal, own.tree = context.progress, context.journal, self.tree
            centers = chooser(options.init)(own)
        self.tree = own.tree
        return centers

    def start(self, number: int) -> Descent[Codes]:
        if self.given is None:
            return Descent(self.first_centers(number))
        return Descent(self.rows.completed(self.given))

    def descend(self, solution: Descent[Codes], save: OnIteration) -> Descent[Codes]:
        on_iteration = with_progress(save, "K-Modes", self.context.progress)
        return k_modes(self.assignment, solution, self.options.max_iter, on_iteration)

    def refine(self, solution: Descent[Codes], round: Round) -> Descent[Codes]:
        return Refiner(self.assignment, round).run(solution)

    def objective(self, solution: Descent[Codes]) -> float:
        return solution.cost

    def run(self) -> StartsDone[Descent[Codes]]:
        """Run the search, and leave the labels of the best centers in `assignment`."""
        with self.rows.pool.alert():
            starts = super().run()
            with self.context.stopwatch.timing("kmodes"):
                self.assignment.move_to(starts.best.solution.centers)
        return starts

    @property
    def draws_starts(self) -> bool:
        init, init_options = self.options.init, self.options.init_options
        return self.given is None and uses_seed(init, init_options, self.rows.total_weight)

    def can_improve(self, solution: Descent[Codes], by_clock: bool) -> bool:
        return solution.cost > 0 or not by_clock

    def lasting_states(self) -> tuple[State, ...]:
        return (SharedByStarts(self.tree, list(self.notes)),)

    def tell(self, message: str) -> None:
        """Say a thing once, and keep it for result.json."""
        if message not in self.notes:
            self.notes.append(message)
            super().tell(message)

    @cached_property
    def assignment(self) -> Assignment:
        return Assignment(self.rows, self.options.k)

    @cached_property
    def _rows_for_start(self) -> Rows:
        """The rows with the mode in place of masked cells; but bisection takes them as they are."""
        return self.rows if self.options.init == "bisect" else self.rows.all_completed()
