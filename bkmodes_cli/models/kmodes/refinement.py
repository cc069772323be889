"""--refine: rounds of local search, each ending in K-Modes. docs/quality.md has the reasons."""

from dataclasses import dataclass

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.models.descents import Descent
from bkmodes_cli.models.search import Round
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


@dataclass
class Refiner:
    """One round: centers are swapped for rows, and single values flipped."""

    assignment: Assignment
    round: Round

    def run(self, best: Descent[Codes]) -> Descent[Codes]:
        rows, number = self.assignment.rows, self.round.number
        size = max(SAMPLE_ROWS, SAMPLE_ROWS_EACH * len(best.centers))
        if rows.n_rows <= 2 * size:
            centers = self._search(rows, best)
        elif number % 2:  # a sample is too coarse for the small gains of flips
            centers = self._flip(rows, best.centers, 0)
        else:
            found = self._search(rows.subsample(self.round.random, size), best)
            (slots,) = (found != best.centers).any(axis=1).nonzero()
            moves = accept(rows, best.centers, Moves(slots, found[slots], np.zeros_like(slots)), 0)
            centers = moves.applied(best.centers)
        descent = k_modes(self.assignment, Descent(centers), self.round.max_iter)
        return descent._replace(history=best.history) if descent.cost <= best.cost else best

    def _search(self, rows: Rows, start: Descent[Codes]) -> Codes:
        """Swap and flip under falling allowances. The first round has easy gains and needs none."""
        centers, k, is_first = start.centers, len(start.centers), self.round.number == 0
        cost = int(start.cost) * rows.total_weight // (self.assignment.rows.total_weight * k)
        n_candidates = max(FEWEST_CANDIDATES, k if is_first else 2 * k)
        allowances = [(0, 0)] if is_first else zip(SWAP_ALLOWANCE, FLIP_ALLOWANCE, strict=True)
        for swap, flip in allowances:
            centers = self._swap(rows, centers, n_candidates, cost * swap // 1000)
            centers = self._flip(rows, centers, cost * flip // 1000)
        return centers

    def _flip(self, rows: Rows, centers: Codes, allowance: int) -> Codes:
        self.round.check_clock()
        moves = propose_flips(TwoNearest(rows, centers), allowance, self.round.random)
        return accept(rows, centers, moves, allowance).applied(centers)

    def _swap(self, rows: Rows, centers: Codes, n_candidates: int, allowance: int) -> Codes:
        self.round.check_clock()
        moves = propose_swaps(TwoNearest(rows, centers), n_candidates, allowance, self.round.random)
        return accept(rows, centers, moves, allowance).applied(centers)
