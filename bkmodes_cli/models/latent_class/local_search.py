"""Looking for better classes than EM finds by itself.

A *move* makes another guess from the best classes so far. EM settles the guess, and it is kept if
its score is higher. The number of moves follows from the table's size, so that a small table gets a
thorough search and a large one no long wait.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Floats
from bkmodes_cli.randomness import Random

from . import em, moves, smoothing
from .bisection import made_up_to, random_classes
from .em import EmState
from .passes import WeightedRows
from .sample import Sample

MOST_MOVES = 30
WORK_FOR_MOVES = 120_000_000  # in rows × columns × classes, once for each move
FEW_CLASSES = 32  # beyond this, only a local move has a chance to win
FINEST_TOLERANCE, LOOSEST_TOLERANCE = 1e-6, 1e-4  # of the EM that judges a move
SETTLING_ITERATIONS = 60
BRIEF_ITERATIONS = 10


class Candidate(NamedTuple):
    state: EmState
    score: float

    @property
    def k(self) -> int:
        return self.state.step.source.shape[1]


def affordable_moves(n_rows: int, n_columns: int, k: int) -> int:
    return min(MOST_MOVES, WORK_FOR_MOVES // (n_rows * n_columns * max(k, 8))) if k > 1 else 0


@dataclass
class LocalSearch:
    """EM runs on `data`. Splits are always found on the sample, which `data` may be."""

    data: WeightedRows
    sample: Sample
    prior: float | None  # None lets the evidence choose
    tolerance: float
    before_move: Callable[[], None] = lambda: None
    by_likelihood: bool = False  # in place of the score that goes with the prior

    def strengths(self, counts: Floats) -> Floats:
        if self.prior is None:
            return smoothing.best_strengths(counts, self.data.marginals, self.data.pool).strengths
        return np.full(self.data.rows.n_columns, self.prior)

    def _score(self, state: EmState) -> float:
        if self.by_likelihood:
            return state.step.log_likelihood
        return em.evidence(self.data, state) if self.prior is None else state.step.objective

    def _run(self, counts: Floats, strengths: Floats, n_iterations: int) -> EmState:
        tolerance = max(
            self.tolerance, min(LOOSEST_TOLERANCE, 30 * self.tolerance), FINEST_TOLERANCE
        )
        state = em.begin(self.data, counts, strengths, [])
        return em.iterate(self.data, state, tolerance, n_iterations)

    def settle(self, counts: Floats) -> Candidate:
        """Run EM from a guess. It begins smoothed, since EM never leaves a probability of 0."""
        state = self._run(counts, np.maximum(self.strengths(counts), 1), SETTLING_ITERATIONS)
        strengths = self.strengths(state.step.expected)
        if (strengths != state.strengths).any():
            state = self._run(state.step.expected, strengths, SETTLING_ITERATIONS)
        return Candidate(state, self._score(state))

    def _split(self, state: EmState, n_splits: int, random: Random, luck: bool) -> moves.Grown:
        """Split the classes that gain most; with `luck`, others have a chance too."""
        halves = moves.propose_halves(self.sample, em.mixture(self.data, state), random)
        merit = halves.gains
        if luck:
            merit = merit * (random.below(1000, len(merit)) + 1) ** 2
        chosen = np.argsort(-merit, kind="stable")[:n_splits]
        return moves.split(state.step.expected, halves, chosen[halves.gains[chosen] >= 0])

    def with_one_more(self, best: Candidate, random: Random) -> Candidate:
        counts = self._split(best.state, 1, random, luck=False).counts
        return self.settle(made_up_to(best.k + 1, counts))

    def with_one_fewer(self, best: Candidate) -> Candidate:
        counts = best.state.step.expected
        return self.settle(moves.merge(counts, moves.merging_losses(counts, self.data), 1))

    def _exchange(self, best: Candidate, random: Random, is_first: bool) -> Floats:
        """Split a few classes, and merge as many. Among few classes, no merge may undo a split."""
        n_splits = min(best.k, 1 + int(random.below(max(2, best.k // 3), 1)[0]))
        grown = self._split(best.state, n_splits, random, luck=not is_first)
        strengths = np.maximum(best.state.strengths, 1)
        counts = self._run(grown.counts, strengths, BRIEF_ITERATIONS).step.expected
        losses = moves.merging_losses(counts, self.data)
        if best.k <= FEW_CLASSES and not is_first:
            losses[grown.firsts, grown.firsts + 1] = np.finfo(float).max
        return moves.merge(counts, losses, len(grown.firsts))

    def _regroup(self, best: Candidate, random: Random) -> Floats:
        """Split every class up to three times over, and merge the parts anew."""
        state, strengths = best.state, np.maximum(best.state.strengths, 1)
        for _ in range(1 + int(random.below(3, 1)[0])):
            grown = self._split(state, state.step.source.shape[1], random, luck=False)
            state = self._run(grown.counts, strengths, 4)
        counts = state.step.expected
        while (excess := counts.shape[1] - best.k) > 0:
            counts = moves.merge(
                counts, moves.merging_losses(counts, self.data), max(1, excess // 4)
            )
        return counts

    def random_restart(self, k: int, random: Random) -> Floats:
        """Run EM from random classes, at strength 1: their evidence would silence every column."""
        counts, ones = random_classes(self.data, k, random), np.ones(self.data.rows.n_columns)
        return self._run(counts, ones, 2 * BRIEF_ITERATIONS).step.expected

    def improve(self, best: Candidate, numbers: range, random: Random) -> Candidate:
        """Make the moves with these numbers. The three kinds take turns."""
        for number in numbers if best.k > 1 else ():
            self.before_move()
            own = random.branch(number)
            if number % 3 == 0 or best.k > FEW_CLASSES:
                guess = self._exchange(best, own, is_first=number == 0)
            elif number % 3 == 1:
                guess = self._regroup(best, own)
            else:
                guess = self.random_restart(best.k, own)
            best = max(best, self.settle(guess), key=lambda candidate: candidate.score)
        return best
