"""The search for the best centers: for each start, a descent and rounds of refinement."""

from dataclasses import dataclass
from typing import NamedTuple

from bkmodes_cli.models.interface import FitContext
from bkmodes_cli.models.journal import State
from bkmodes_cli.models.options import DEFAULT_MAX_ITER, FitOptions
from bkmodes_cli.models.rounds import OutOfTime, plan_rounds, start_numbers
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.mixed import MixedRows, Prototypes
from bkmodes_cli.rows.mixed_assignment import MixedAssignment

from . import is_seeded
from .descent import Descent, Pass, begin, descend
from .refinement import Refiner
from .starts import STARTS


class Attempt(NamedTuple):
    """One start, taken to its end."""

    prototypes: Prototypes
    history: list[Pass]  # before any refinement
    converged: bool
    costs: list[float]  # after the descent, then after each round of refinement


@dataclass(frozen=True)
class Descending(State):
    """It stays when it has ended, if the next start would be the same."""

    KEY = "descent"
    descent: Descent


@dataclass(frozen=True)
class Refining(State):
    KEY = "refine"
    attempt: Attempt


@dataclass(frozen=True)
class StartsDone(State):
    KEY = "starts"
    best: Attempt
    costs: list[float]


STATES = (Descending, Refining, StartsDone)


@dataclass
class Fitter:
    table: MixedRows
    options: FitOptions
    context: FitContext
    given: Prototypes | None = None

    def _descend(self, number: int) -> Descent:
        options, context = self.options, self.context
        saved = context.journal.recall(Descending)
        start = saved.descent.prototypes if saved else self.given
        with context.stopwatch.timing("init"):
            if start is None:
                random = Random(options.seed, options.init, number)
                start = STARTS[options.init](self.table, options.k, random, context.progress)

        def on_pass(descent: Descent) -> None:
            context.journal.note(Descending(descent))
            detail = f"{descent.history[-1].centers_moved} centers moved"
            context.progress.advance("K-prototypes", len(descent.history), None, detail)

        with context.stopwatch.timing("kmodes"):
            first = begin(assignment := MixedAssignment(self.table, options.k), start)
            descent = descend(
                assignment, saved.descent if saved else first, options.max_iter, on_pass
            )
        context.journal.note(Descending(descent))
        return descent

    def _attempt(self, number: int, earlier: Attempt | None) -> Attempt:
        options, context = self.options, self.context
        if saved := context.journal.recall(Refining):
            attempt = saved.attempt
        else:
            descent = self._descend(number)
            attempt = Attempt(*descent, [descent.cost])
        n_earlier_rounds = len(earlier.costs) - 1 if earlier else None
        rounds = plan_rounds(options, n_earlier_rounds, context, self.table.comm)
        refiner = Refiner(self.table, max(options.max_iter, DEFAULT_MAX_ITER), rounds)
        while rounds.allow(n_done := len(attempt.costs) - 1) and options.k > 1:
            context.progress.advance(
                "Refining", n_done, rounds.most, f"cost {attempt.costs[-1]:,.6g}"
            )
            best = Descent(attempt.prototypes, [Pass(attempt.costs[-1], 0)], attempt.converged)
            try:
                with context.stopwatch.timing("refine"):
                    rounds.check_clock()
                    best = refiner.round(best, Random(options.seed, "refine", number, n_done))
            except OutOfTime:
                break
            attempt = Attempt(
                best.prototypes, attempt.history, best.converged, [*attempt.costs, best.cost]
            )
            context.journal.note(Refining(attempt))
        return attempt

    def best_of_starts(self) -> StartsDone:
        """The first start wins a tie."""
        options, context, n_starts = self.options, self.context, self.options.n_init
        if n_starts > 1 and not (is_seeded(options) or options.refine or options.time_limit):
            context.progress.say(
                f"The start is the same each time, so one is run in place of {n_starts}."
            )
            n_starts = 1
        saved = context.journal.recall(StartsDone)
        best, costs = (saved.best, saved.costs) if saved else (None, [])
        for number in start_numbers(len(costs), n_starts, options, context, self.table.comm):
            attempt = self._attempt(number, best)
            best = attempt if best is None or attempt.costs[-1] < best.costs[-1] else best
            costs = [*costs, attempt.costs[-1]]
            done = (Refining, Descending) if is_seeded(options) else (Refining,)
            context.journal.note(StartsDone(best, costs), replacing=done)
        assert best
        return StartsDone(best, costs)
