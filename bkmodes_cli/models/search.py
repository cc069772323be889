"""The search that every model runs: several starts, each descended and then refined in rounds.

It follows --n-init, --refine and --time-limit, and notes its states for a checkpoint. A model
subclasses `Search` with its start, its descent, one round and its objective.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from bkmodes_cli.engine.communicator import Communicator
from bkmodes_cli.messages import GRAVE, Message, Option
from bkmodes_cli.randomness import Random

from .interface import FitContext, State
from .options import DEFAULT_MAX_ITER, FitOptions

Solution = TypeVar("Solution")


@dataclass(frozen=True)
class Descending(State, Generic[Solution]):
    """A descent between two iterations. A finished one stays if every start is the same."""

    KEY = "descending"
    solution: Solution


@dataclass(frozen=True)
class Attempt(State, Generic[Solution]):
    """One start after its descent, and after any rounds so far."""

    KEY = "attempt"
    solution: Solution
    objectives: list[float]  # after the descent, then after each round

    @property
    def n_rounds(self) -> int:
        return len(self.objectives) - 1


@dataclass(frozen=True)
class StartsDone(State, Generic[Solution]):
    KEY = "starts"
    best: Attempt[Solution]
    objectives: list[float]  # at the end of each start


def search_states(solution: Any) -> tuple[type[State], ...]:
    """Return the kinds of state of a search whose solutions have this type."""
    kinds: Any = (Descending, Attempt, StartsDone)
    return tuple(kind[solution] for kind in kinds)


def not_converged(title: str, options: FitOptions) -> Message:
    return Message(
        f"{title} has not converged after {options.max_iter} iteration(s). Raise ",
        Option("max-iter"),
        " to let it finish.",
        gravity=GRAVE,
    )


class OutOfTime(Exception):
    """A round is abandoned."""


class Round(NamedTuple):
    """What one round of refinement may depend on, beside the solution before it."""

    number: int
    random: Random
    max_iter: int  # of a descent within the round
    check_clock: Callable[[], None]  # raises OutOfTime; every rank must call it equally often


class Search(ABC, Generic[Solution]):
    DESCENT_PHASE: ClassVar[str] = "kmodes"  # for the stopwatch
    # What an unfinished start notes for itself. It is forgotten once the descent has begun.
    START_STATES: ClassVar[tuple[type[State], ...]] = ()

    def __init__(self, options: FitOptions, context: FitContext, comm: Communicator) -> None:
        self.options, self.context, self.comm = options, context, comm

    @abstractmethod
    def start(self, number: int) -> Solution:
        """Return the solution from which the start with this number descends."""

    @abstractmethod
    def descend(self, solution: Solution, save: Callable[[Solution], None]) -> Solution:
        """Iterate to a local optimum. It can go on from any solution that it gave to `save`."""

    @abstractmethod
    def refine(self, solution: Solution, round: Round) -> Solution:
        """Run one round, and return a solution that is no worse."""

    @abstractmethod
    def objective(self, solution: Solution) -> float:
        """Return what the search lowers."""

    def from_start(self, number: int, save: Callable[[Solution], None]) -> Solution:
        """Make the start with this number, and descend from it."""
        return self._timed_descent(self.start(number), save)

    @property
    def draws_starts(self) -> bool:
        """Whether one start differs from the next."""
        return True

    def can_improve(self, solution: Solution, by_clock: bool) -> bool:
        """Whether to run another round. `by_clock` says that no number of them was asked for."""
        return self.options.k > 1

    def lasting_states(self) -> tuple[State, ...]:
        """Return what later starts need of earlier ones. It is noted with every other state."""
        return ()

    def status(self, solution: Solution) -> str:
        """Describe a solution for the progress bar."""
        return f"cost {self.objective(solution):,.10g}"

    def tell(self, message: str) -> None:
        self.context.progress.say(message)

    def run(self) -> StartsDone[Solution]:
        """Return the best of all starts. The first wins a tie."""
        journal = self.context.journal
        done = journal.recall(StartsDone)
        for number in self._start_numbers(len(done.objectives) if done else 0):
            attempt = journal.recall(Attempt) or self._descended(number)
            attempt = self._refined(attempt, number, done.best.n_rounds if done else None)
            end = attempt.objectives[-1]
            best = done.best if done and done.best.objectives[-1] <= end else attempt
            done = StartsDone(best, [*done.objectives, end] if done else [end])
            self._note(done)
        assert done
        return done

    def _timed_descent(self, solution: Solution, save: Callable[[Solution], None]) -> Solution:
        with self.context.stopwatch.timing(self.DESCENT_PHASE):
            return self.descend(solution, save)

    def _descended(self, number: int) -> Attempt[Solution]:
        saved = self.context.journal.recall(Descending)

        def save(so_far: Solution) -> None:
            self._note(Descending(so_far))

        solution = (
            self._timed_descent(saved.solution, save) if saved else self.from_start(number, save)
        )
        attempt = Attempt(solution, [self.objective(solution)])
        for_later_starts = () if self.draws_starts else (Descending(solution),)
        self._note(attempt, *for_later_starts)
        return attempt

    def _refined(
        self, attempt: Attempt[Solution], start: int, n_earlier_rounds: int | None
    ) -> Attempt[Solution]:
        """Run the rounds that are left. Stopping by the clock gives what so many rounds would."""
        options, context, solution = self.options, self.context, attempt.solution
        most, deadline = self._plan_rounds(n_earlier_rounds)
        max_iter = max(options.max_iter, DEFAULT_MAX_ITER)

        def check_clock() -> None:
            if deadline is not None and self._is_past(deadline):
                raise OutOfTime

        while (number := attempt.n_rounds) != most and self.can_improve(solution, most is None):
            context.progress.advance("Refining", number, most, self.status(solution))
            random = Random(options.seed, "refine", start, number)
            try:
                check_clock()
                with context.stopwatch.timing("refine"):
                    solution = self.refine(solution, Round(number, random, max_iter, check_clock))
            except OutOfTime:
                break
            attempt = Attempt(solution, [*attempt.objectives, self.objective(solution)])
            self._note(attempt)
        return attempt

    def _note(self, *states: State) -> None:
        """Note states in the journal, replacing those of the earlier steps."""
        ended = (*self.START_STATES, Attempt, *([Descending] if self.draws_starts else []))
        self.context.journal.note(*self.lasting_states(), *states, replacing=ended)

    def _start_numbers(self, n_done: int) -> Iterator[int]:
        """Yield the numbers of the starts that are left. Only the first may begin late."""
        options, n_starts = self.options, self.options.n_init
        if n_starts > 1 and not (self.draws_starts or options.refine or options.time_limit):
            self.tell(f"The start is the same each time, so one is run in place of {n_starts}.")
            n_starts = 1
        for number in range(n_done, n_starts):
            if number and options.time_limit and self._is_past(options.time_limit):
                self.context.progress.say(f"The time was up after {number} of {n_starts} starts.")
                return
            yield number

    def _plan_rounds(self, n_earlier_rounds: int | None) -> tuple[int | None, float | None]:
        """Return the most rounds and their deadline; either may be None.

        The first start has its share of the time. Later ones get as many rounds as it had.
        """
        options = self.options
        if n_earlier_rounds is not None:
            return n_earlier_rounds, None
        if not options.time_limit:
            return options.refine, None
        time_left = max(0, options.time_limit - self.context.stopwatch.elapsed())
        return options.refine or None, options.time_limit - time_left * (1 - 1 / options.n_init)

    def _is_past(self, deadline: float) -> bool:
        """Ask rank 0's clock, so that all ranks agree. It runs on through every --resume."""
        self.context.journal.keep()
        is_late = self.comm.rank == 0 and self.context.stopwatch.in_all() > deadline
        return bool(self.comm.sum(np.array([int(is_late)]))[0])
