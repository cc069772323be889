"""--refine: rounds of local search, each ending in K-Modes. docs/quality.md has the reasons."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.models.journal import Journal, State
from bkmodes_cli.models.rounds import OutOfTime, Rounds
from bkmodes_cli.progress import Progress
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.assignment import Assignment
from bkmodes_cli.rows.packed import Rows
from bkmodes_cli.rows.two_nearest import TwoNearest

from .descent import k_modes
from .moves import Moves, accept, propose_flips, propose_swaps

FEWEST_CANDIDATES = 100
# A large table is searched on a sample of at least this many rows, or this many for each center.
SAMPLE_ROWS, SAMPLE_ROWS_EACH = 250_000, 1000
# A swap may raise the cost by this much of a mean cluster's, in thousandths, early in a round.
SWAP_ALLOWANCE = (40, 20, 0)
FLIP_ALLOWANCE = (9, 3, 0)


class Solution(NamedTuple):
    centers: Codes
    cost: int
    converged: bool


@dataclass(frozen=True)
class Refining(State):
    KEY = "refine"
    best: Solution
    costs: list[int]  # before the first round, and after each


@dataclass
class Refiner:
    assignment: Assignment
    random: Random
    max_iter: int
    progress: Progress
    journal: Journal
    rounds: Rounds

    def _two_nearest(self, rows: Rows, centers: Codes) -> TwoNearest:
        self.rounds.check_clock()
        return TwoNearest(rows, centers)

    def _flip(self, rows: Rows, centers: Codes, allowance: int, random: Random) -> Codes:
        moves = propose_flips(self._two_nearest(rows, centers), allowance, random)
        return accept(rows, centers, moves, allowance).applied(centers)

    def _swap(self, rows: Rows, centers: Codes, n: int, allowance: int, random: Random) -> Codes:
        moves = propose_swaps(self._two_nearest(rows, centers), n, allowance, random)
        return accept(rows, centers, moves, allowance).applied(centers)

    def _search(self, rows: Rows, start: Solution, is_first: bool, random: Random) -> Codes:
        """The first round has easy gains, so it is short and only descends."""
        centers, k = start.centers, len(start.centers)
        cluster_cost = start.cost * rows.total_weight // (self.assignment.rows.total_weight * k)
        n_candidates = max(FEWEST_CANDIDATES, k if is_first else 2 * k)
        allowances = [(0, 0)] if is_first else zip(SWAP_ALLOWANCE, FLIP_ALLOWANCE, strict=True)
        for swap, flip in allowances:
            centers = self._swap(rows, centers, n_candidates, cluster_cost * swap // 1000, random)
            centers = self._flip(rows, centers, cluster_cost * flip // 1000, random)
        return centers

    def _round(self, start: Solution, number: int) -> Solution:
        rows, random = self.assignment.rows, self.random.branch(number)
        size = max(SAMPLE_ROWS, SAMPLE_ROWS_EACH * len(start.centers))
        if rows.n_rows <= 2 * size:
            centers = self._search(rows, start, number == 0, random)
        elif number % 2:  # a sample is too coarse for the small gains of flips
            centers = self._flip(rows, start.centers, 0, random)
        else:
            found = self._search(rows.subsample(random, size), start, number == 0, random)
            (slots,) = (found != start.centers).any(axis=1).nonzero()
            moves = accept(rows, start.centers, Moves(slots, found[slots], np.zeros_like(slots)), 0)
            centers = moves.applied(start.centers)
        descent = k_modes(self.assignment, centers, self.max_iter)
        return Solution(descent.centers, descent.cost, descent.converged)

    def _wants_another_round(self, n_done: int, cost: int) -> bool:
        """At cost 0 there is nothing left to gain, which ends only a search by the clock."""
        return cost > 0 if self.rounds.most is None else n_done < self.rounds.most

    def refine(self, best: Solution) -> tuple[Solution, list[int]]:
        """The best solution, and the cost before the first round and after each.

        A round depends only on its number and the solution before it, so stopping by the clock
        gives what that many rounds would.
        """
        costs = [best.cost]
        if saved := self.journal.recall(Refining):
            best, costs = saved.best, list(saved.costs)
        while self._wants_another_round(n_done := len(costs) - 1, best.cost):
            self.progress.advance("Refining", n_done, self.rounds.most, f"cost {best.cost:,}")
            try:
                found = self._round(best, n_done)
            except OutOfTime:
                break
            best = found if found.cost <= best.cost else best
            costs.append(best.cost)
            self.journal.note(Refining(best, list(costs)))
        self.assignment.move_to(best.centers)
        return best, costs
