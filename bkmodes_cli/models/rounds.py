"""How many starts and rounds of refinement there are, under --n-init, --refine and --time-limit."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bkmodes_cli.rows.communicator import Communicator

from .interface import FitContext
from .options import FitOptions


class OutOfTime(Exception):
    """A round is abandoned."""


class Rounds(NamedTuple):
    most: int | None  # None leaves it to the clock
    time_is_up: Callable[[], bool] = lambda: False

    def allow(self, n_done: int) -> bool:
        return self.most is None or n_done < self.most

    def check_clock(self) -> None:
        if self.time_is_up():
            raise OutOfTime


def _is_past(deadline: float, context: FitContext, comm: Communicator) -> bool:
    """By rank 0's clock, so that all ranks agree. It runs on through every --resume."""
    context.journal.keep()
    is_late = comm.rank == 0 and context.stopwatch.in_all() > deadline
    return bool(comm.sum(np.array([int(is_late)]))[0])


def start_numbers(
    n_done: int, n_starts: int, options: FitOptions, context: FitContext, comm: Communicator
) -> Iterator[int]:
    """Of the starts that are left. Only the first may begin after the time limit."""
    for number in range(n_done, n_starts):
        if number and options.time_limit and _is_past(options.time_limit, context, comm):
            context.progress.say(f"The time was up after {number} of {n_starts} starts.")
            return
        yield number


def plan_rounds(
    options: FitOptions, n_of_first: int | None, context: FitContext, comm: Communicator
) -> Rounds:
    """The first start has its share of the time. Later ones get as many rounds as it had."""
    if n_of_first is not None:
        return Rounds(n_of_first)
    if not options.time_limit:
        return Rounds(options.refine)
    time_left = max(0, options.time_limit - context.stopwatch.elapsed())
    deadline = options.time_limit - time_left * (1 - 1 / options.n_init)
    return Rounds(options.refine or None, lambda: _is_past(deadline, context, comm))
