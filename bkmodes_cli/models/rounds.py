"""How many rounds of refinement a start gets, under --refine and --time-limit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bkmodes_cli.rows.resources import Team
from bkmodes_cli.stopwatch import Stopwatch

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


def plan_rounds(
    options: FitOptions, n_of_first: int | None, stopwatch: Stopwatch, team: Team
) -> Rounds:
    """The first start has its share of the time. Later ones get as many rounds as it had."""
    if n_of_first is not None:
        return Rounds(n_of_first)
    if not options.time_limit:
        return Rounds(options.refine)
    time_left = max(0, options.time_limit - stopwatch.elapsed())
    deadline = options.time_limit - time_left * (1 - 1 / options.n_init)

    def time_is_up() -> bool:
        """By rank 0's clock, so that all members agree."""
        is_late = team.rank == 0 and stopwatch.elapsed() > deadline
        return bool(team.sum(np.array([int(is_late)]))[0])

    return Rounds(options.refine or None, time_is_up)
