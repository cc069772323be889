"""The steps of K-Modes, for the search over starts and rounds."""

from dataclasses import dataclass
from functools import cached_property

from bkmodes_cli.arrays import Codes
from bkmodes_cli.engine.rows.assignment import Assignment
from bkmodes_cli.engine.rows.packed import RowArrays, Rows
from bkmodes_cli.models.descents import Descent, OnIteration, with_progress
from bkmodes_cli.models.interface import FitContext, Journal, State
from bkmodes_cli.models.options import FitOptions
from bkmodes_cli.models.search import Round, Search, StartsDone, search_states
from bkmodes_cli.randomness import Random

from .descent import k_modes
from .main_job import bisecting_k_modes
from .refinement import Refiner
from .selection import BestGainFirst, Selection, WorstFirst
from .splits_ahead import SplitsMade
from .starts import BISECT_PLUS_PLUS, BISECTIONS, chooser, uses_seed
from .starts.context import Context, Growing
from .tree import SplitTree


@dataclass(frozen=True)
class SharedByStarts(State):
    KEY = "shared"
    tree: SplitTree | None  # of the first start
    notes: list[str]


class KModesSearch(Search[Descent[Codes]]):
    """`given` are starting centers, and `tree` is an earlier bisection of these rows."""

    START_STATES = (SplitsMade, Growing)
    STATES = (*START_STATES, SharedByStarts, *search_states(Descent[Codes]))

    def __init__(
        self,
        arrays: RowArrays,
        options: FitOptions,
        context: FitContext,
        given: Codes | None = None,
        tree: SplitTree | None = None,
    ) -> None:
        super().__init__(options, context, arrays.resources.comm)
        shared = context.journal.recall(SharedByStarts) or SharedByStarts(tree, [])
        self.arrays, self.given = arrays, given
        self.tree, self.notes = shared.tree, list(shared.notes)
        self._assignment: Assignment | None = None

    @cached_property
    def rows(self) -> Rows:
        with self.context.stopwatch.timing("init"):
            return self.arrays.pack()

    def _selection(self) -> Selection | None:
        """Return how the first start bisects, if it does."""
        options = self.options
        if self.given is not None or options.init not in BISECTIONS:
            return None
        if options.init == BISECT_PLUS_PLUS:
            return BestGainFirst(Random(options.seed, options.init, 0))
        return WorstFirst(str(options.init_options["select"]))

    def from_start(self, number: int, save: OnIteration) -> Descent[Codes]:
        """Run the main job; or, for another start or with a tree at hand, its steps one by one."""
        if number or self.tree or not (selection := self._selection()):
            return super().from_start(number, save)
        options, save_and_show = self.options, with_progress(save, "K-Modes", self.context.progress)

        def on_iteration(tree: SplitTree, descent: Descent[Codes]) -> None:
            self.tree = tree  # for the checkpoint
            save_and_show(descent)

        self.tree, descent, self._assignment = bisecting_k_modes(
            self.arrays, options.k, selection, self.context, options.max_iter, on_iteration
        )
        return descent

    def _started(self, init: str, k: int, number: int, journal: Journal) -> tuple[Codes, Context]:
        """Run a start's method. Only the first start can reuse the tree, whose seed it shares."""
        options, random = self.options, Random(self.options.seed, init, number)
        rows = self.rows if init in BISECTIONS else self._completed_rows
        start = Context(
            rows, k, random, options.init_options, self.tell, self.context.progress, journal
        )
        start.tree = None if number else self.tree
        with self.context.stopwatch.timing("init"):
            return chooser(init)(start), start

    def first_centers(self, number: int = 0) -> Codes:
        """Return the centers that --init chooses for one start."""
        self.rows.require_distinct(self.options.k)
        centers, start = self._started(
            self.options.init, self.options.k, number, self.context.journal
        )
        if not number:
            self.tree = start.tree
        return centers

    def tree_of(self, number: int) -> SplitTree | None:
        """Return a start's bisection, if it is one. A later start's is made again."""
        if not (number and self.tree and self.draws_starts):
            return self.tree
        return self._started(self.options.init, self.options.k, number, Journal())[1].tree

    def start(self, number: int) -> Descent[Codes]:
        if self.given is None:
            return Descent(self.first_centers(number))
        self.rows.require_distinct(self.options.k)
        return Descent(self.rows.completed(self.given))

    def n_fixed(self, centers: Codes) -> int:
        """How many of the first centers K-Modes must leave as they are."""
        return 0

    def descend(self, solution: Descent[Codes], save: OnIteration) -> Descent[Codes]:
        on_iteration = with_progress(save, "K-Modes", self.context.progress)
        assignment, n_fixed = self._assignment_for(solution), self.n_fixed(solution.centers)
        return k_modes(assignment, solution, self.options.max_iter, on_iteration, n_fixed)

    def refine(self, solution: Descent[Codes], round: Round) -> Descent[Codes]:
        return Refiner(self._assignment_for(solution), round).run(solution)

    def objective(self, solution: Descent[Codes]) -> float:
        return solution.cost

    def run(self) -> StartsDone[Descent[Codes]]:
        """Run the search, and leave the labels of the best centers in `assignment`."""
        with self.arrays.resources.pool.alert():
            starts = super().run()
            with self.context.stopwatch.timing("kmodes"):
                best = starts.best.solution
                self._assignment_for(best).move_to(best.centers)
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

    def _assignment_for(self, solution: Descent[Codes]) -> Assignment:
        """Return the search's one assignment. It is made late, since a radius leaves K open."""
        self._assignment = self._assignment or Assignment(self.rows, len(solution.centers))
        return self._assignment

    @property
    def assignment(self) -> Assignment:
        assert self._assignment, "the search has not run"
        return self._assignment

    @cached_property
    def _completed_rows(self) -> Rows:
        """The rows with the mode in place of masked cells, as all starts but bisection see them."""
        return self.rows.all_completed()
