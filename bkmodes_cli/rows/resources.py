"""What a computation runs on: threads, memory and a team of processes."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bkmodes_cli.arrays import Int64s
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.system.workspace import Workspace

Array = TypeVar("Array", bound=NDArray[Any])


class Team:
    """A team of one. Each member holds consecutive rows, and makes the same calls in order."""

    rank = 0
    size = 1
    n_messages = n_bytes = 0  # that this member has exchanged

    def sum(self, part: Int64s) -> Int64s:
        """The sum of the members' arrays, which may be `part` itself."""
        return part

    def gather(self, part: Array) -> Array:
        """The members' arrays joined along the first axis, by rank."""
        return part

    def check_signals(self) -> None:
        """Stop long work of this member's own, if a signal waits for the next common call."""

    def sum_large(self, number: int) -> int:
        """The sum of the members' numbers, each within 2**127 of zero."""
        if self.size == 1:
            return number
        limbs = [number & 0xFFFFFFFF, number >> 32 & 0xFFFFFFFF, number >> 64 & 0xFFFFFFFF]
        sums = self.sum(np.array([*limbs, number >> 96], np.int64)).tolist()
        return sum(limb << 32 * i for i, limb in enumerate(sums))

    def share(self, n_rows: int) -> slice:
        return slice(n_rows * self.rank // self.size, n_rows * (self.rank + 1) // self.size)


@dataclass(frozen=True)
class Resources:
    pool: Pool
    workspace: Workspace = field(default_factory=Workspace)
    team: Team = field(default_factory=Team)

    def alone(self) -> "Resources":
        """For work that each member repeats on its own copy of a sample."""
        return Resources(self.pool, self.workspace)
