"""Fitting latent classes: find a start on a sample, run EM on all rows, and refine it.

`start`, `descend` and `refine` are the algorithm, which `models.search` runs for each start.
docs/latent-class.md numbers its steps.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bkmodes_cli.arrays import Codes, Floats
from bkmodes_cli.models.interface import FitContext, State
from bkmodes_cli.models.options import FitOptions
from bkmodes_cli.models.search import Round, Search, StartsDone, search_states
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.assignment import Ranker

from . import em
from .bisection import bisect
from .choosing import Chooser, Choosing, KChosen
from .em import EmState
from .local_search import Candidate, LocalSearch, affordable_moves
from .passes import WeightedRows
from .sample import Sample, sample_size
from .scores import KScore, k_score
from .smoothing import counts_evidence
from .weighting import rows_for_tolerance


class LatentClassSearch(Search[EmState]):
    DESCENT_PHASE = "em"
    START_STATES = (Choosing,)
    STATES = (Choosing, KChosen, *search_states(EmState))

    def __init__(
        self,
        data: WeightedRows,
        options: FitOptions,
        context: FitContext,
        row_weight: float = 1.0,  # the weight of one row, as the user counts it
        k_is_capped: bool = False,  # the data admits no K above `options.k`
        given: Codes | None = None,  # starting centers
    ) -> None:
        super().__init__(options, context, data.rows.comm)
        self.data, self.row_weight, self.k_is_capped = data, row_weight, k_is_capped
        self.chosen, self.prior = context.journal.recall(KChosen), options.prior
        self.given = given
        self._n_rows = rows_for_tolerance(data.rows, data.size)

    def start(self, number: int) -> EmState:
        """Search a sample for good classes, and begin EM on all rows from them."""
        options, random = self.options, Random(self.options.seed, "latent-class", number)
        with self.context.stopwatch.timing("init"):
            sample = self._sample(random)
            if options.least_k and not self.chosen:
                best = self._choose_k(sample, options.least_k, random)
            else:
                best = self._best_for_sample(sample, self.k, random)
        with self.context.stopwatch.timing("em"):
            state = self._onto_table(best.state)
            if options.max_iter > 1:  # with the strengths that suit all rows
                strengths = self._local_search(self.data, sample).strengths(state.step.expected)
                state = em.begin(self.data, state.step.expected, strengths, state.history)
        return state

    def descend(self, solution: EmState, save: Callable[[EmState], None]) -> EmState:
        """Run EM on all rows, and number the classes by falling share."""

        def on_cycle(state: EmState) -> None:
            save(state)
            self.context.progress.advance("EM", len(state.history), None, self.status(state))

        self._group_if_resumed(solution)
        state = em.iterate(self.data, solution, self.tolerance, self.options.max_iter, on_cycle)
        return em.by_share(self.data, state)

    def refine(self, solution: EmState, round: Round) -> EmState:
        """Make moves that are judged by the likelihood of all rows, and then run EM to the end."""
        self._group_if_resumed(solution)
        data, sample = self.data, self._sample(round.random)
        sample.group_by(solution.step.expected)
        local = replace(
            self._on_all_rows(sample), before_move=round.check_clock, by_likelihood=True
        )
        n_moves = max(1, affordable_moves(sample.pass_rows, sample.rows.n_columns, self.k))
        numbers = range(round.number * n_moves, (round.number + 1) * n_moves)
        best = Candidate(solution, solution.step.log_likelihood)
        if (found := local.improve(best, numbers, round.random).state) is solution:
            return solution
        found = em.begin(data, found.step.expected, found.strengths, [])
        found = em.iterate(
            data, found, self.tolerance, round.max_iter, lambda _: round.check_clock()
        )
        found = em.by_share(data, found)._replace(history=solution.history)
        return found if self.objective(found) < self.objective(solution) else solution

    def objective(self, solution: EmState) -> float:
        return -solution.step.log_likelihood

    def run(self) -> StartsDone[EmState]:
        """Run the search, and leave the table ready for passes."""
        starts = super().run()
        self._group_if_resumed(starts.best.solution)
        return starts

    def can_improve(self, solution: EmState, by_clock: bool) -> bool:
        return self.k > 1

    def lasting_states(self) -> tuple[State, ...]:
        return (self.chosen,) if self.chosen else ()

    def status(self, solution: EmState) -> str:
        return f"log-likelihood {solution.step.log_likelihood:,.1f}"

    @property
    def k(self) -> int:
        """The number of classes; while it is being chosen, the highest."""
        return self.chosen.k if self.chosen else self.options.k

    @property
    def tolerance(self) -> float:
        """Where EM stops. By default, a small fit runs until its likelihood is right to 0.01."""
        default = min(1e-4, max(1e-9, 1e-11 * self._n_rows * self.k))
        return default if self.options.tolerance is None else self.options.tolerance

    def score(self, state: EmState) -> KScore:
        data, k = self.data, state.step.source.shape[1]
        in_rows, n_free = data.units.em / data.units.row, data.marginals.n_free
        log_likelihood, n_rows = state.step.log_likelihood * in_rows, data.size * in_rows
        evidence = counts_evidence(state.step.expected * in_rows, data.marginals, data.pool)
        return k_score(k, n_free, log_likelihood, evidence, n_rows, self.row_weight)

    def _best_for_sample(self, sample: Sample, k: int, random: Random) -> Candidate:
        """Find first classes, and run EM from them. Only a bisection is followed by moves."""
        local = self._local_search(sample, sample)
        counts = self._first_counts(local, k, random.branch("first"))
        sample.group_by(counts)
        n_moves = affordable_moves(len(sample.codes), sample.rows.n_columns, k)
        if self.options.init != "bisect":
            n_moves = 0
        local.before_move = lambda: self.context.progress.advance("Searching", 0)
        return local.improve(local.settle(counts), range(n_moves), random.branch("moves"))

    def _first_counts(self, local: LocalSearch, k: int, random: Random) -> Floats:
        sample, given = local.sample, self.given
        if given is not None:
            columns = np.arange(given.shape[1], dtype=np.int32)
            ranker = Ranker(given, sample.rows.n_categories, columns, sample.rows.resources)
            return sample.count(ranker.rank(sample.codes).labels, k)
        if self.options.init == "random":
            sample.group_by(sample.marginals.overall[:, None])
            return local.random_restart(k, random)
        return bisect(sample, k, random, self.context.progress)

    def _choose_k(self, sample: Sample, least_k: int, random: Random) -> Candidate:
        local, context = self._on_all_rows(sample), self.context

        def first() -> Candidate:
            start = self._best_for_sample(sample, least_k, random)
            if sample.is_whole:
                return start
            return local.settle(self._onto_table(start.state).step.expected)

        chooser = Chooser(
            local,
            lambda candidate: self.score(candidate.state),
            random.branch("choosing"),
            context.progress,
            context.journal,
        )
        best, scores = chooser.choose(first, self.options.k, self.options.k_is_auto)
        self.chosen = KChosen(best.k, scores)
        n_moves = affordable_moves(sample.pass_rows, sample.rows.n_columns, best.k)
        return local.improve(best, range(n_moves), random.branch("chosen"))

    def _onto_table(self, state: EmState) -> EmState:
        """Run the first iteration on all rows."""
        self.data.group_by(state.step.expected)
        return em.begin(self.data, state.step.source, state.strengths, [])

    def _group_if_resumed(self, state: EmState) -> None:
        if not self.data.blocks:
            self.data.group_by(state.step.expected)

    def _sample(self, random: Random) -> Sample:
        size = sample_size(self.k, self.data.rows.n_columns)
        return Sample(self.data, size, random.branch("sample"))

    def _local_search(self, data: WeightedRows, sample: Sample) -> LocalSearch:
        return LocalSearch(data, sample, self.prior, self.tolerance)

    def _on_all_rows(self, sample: Sample) -> LocalSearch:
        """Return a search of all rows. A sample that has them all saves the ranks' exchanges."""
        return self._local_search(sample if sample.is_whole else self.data, sample)
