"""-k auto and -k LOW:HIGH: add one class at a time, and score each K on all rows."""

from collections.abc import Callable
from dataclasses import dataclass

from bkmodes_cli.models.interface import Journal, State
from bkmodes_cli.progress import Progress
from bkmodes_cli.randomness import Random

from .local_search import Candidate, LocalSearch, affordable_moves
from .scores import KScore, best_k

PATIENCE = 3  # -k auto stops so many classes past the best K
MOST_MOVES_EACH = 3


@dataclass(frozen=True)
class Choosing(State):
    KEY = "choosing"
    latest: Candidate
    best: Candidate
    scores: list[KScore]  # by rising K


@dataclass(frozen=True)
class KChosen(State):
    KEY = "chosen"
    k: int
    scores: list[KScore]


@dataclass
class Chooser:
    search: LocalSearch
    score: Callable[[Candidate], KScore]
    random: Random
    progress: Progress
    journal: Journal

    def _group_by(self, candidate: Candidate) -> None:
        for data in {self.search.data, self.search.sample}:
            data.group_by(candidate.state.step.expected)

    def _next(self, state: Choosing) -> Choosing:
        search, k = self.search, state.latest.k + 1
        random = self.random.branch(k)
        n_moves = affordable_moves(search.sample.pass_rows, search.data.rows.n_columns, k)
        latest = search.with_one_more(state.latest, random)
        latest = search.improve(latest, range(min(MOST_MOVES_EACH, n_moves)), random)
        scores = [*state.scores, self.score(latest)]
        # The best K can rise to one that is no longer held. `_pruned` then comes down to it.
        has_risen = best_k(scores) > state.best.k
        return Choosing(latest, latest if has_risen else state.best, scores)

    def _pruned(self, best: Candidate, scores: list[KScore]) -> tuple[Candidate, list[KScore]]:
        """Merge classes while that scores better: a smaller K may have lost by a poor fit."""
        while best.k > scores[0].k:
            fewer, place = self.search.with_one_fewer(best), best.k - 1 - scores[0].k
            updated = list(scores)
            updated[place] = min(scores[place], self.score(fewer), key=lambda score: score.row_bic)
            if best_k(updated) >= best.k:
                return best, updated
            best, scores = fewer, updated
        return best, scores

    def choose(
        self, first: Callable[[], Candidate], highest: int, stops_early: bool
    ) -> tuple[Candidate, list[KScore]]:
        """Return the fit of the best K, and the score of each. `first` fits the lowest K."""
        state = self.journal.recall(Choosing)
        if state is None:
            lowest = first()
            state = Choosing(lowest, lowest, [self.score(lowest)])
        grouped_at = 0
        while (k := state.latest.k) < highest:
            if stops_early and k >= best_k(state.scores) + PATIENCE:
                break
            self.journal.note(state)
            self.progress.advance("Choosing K", k, highest, f"best so far {state.best.k}")
            if k >= 2 * grouped_at:
                self._group_by(state.latest)
                grouped_at = k
            state = self._next(state)
        self._group_by(state.best)
        return self._pruned(state.best, state.scores)
