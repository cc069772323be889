"""A whole fit: for each start, a search on a sample, EM on all rows, and rounds of refinement."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Floats
from bkmodes_cli.models.interface import FitContext
from bkmodes_cli.models.journal import State
from bkmodes_cli.models.options import DEFAULT_MAX_ITER, FitOptions
from bkmodes_cli.models.rounds import OutOfTime, Rounds, plan_rounds, start_numbers
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.ranking import Ranker

from . import em
from .bisection import bisect
from .cells import likeliest
from .choosing import Chooser, Choosing
from .em import Climb
from .passes import Cases
from .sample import Sample, sample_size
from .scores import KScore, k_score
from .search import Candidate, Search, affordable_moves
from .smoothing import counts_evidence, prior_counts


class Attempt(NamedTuple):
    """One start, taken to its end."""

    climb: Climb  # its classes are by falling share; its history is that before any refinement
    log_likelihoods: list[float]  # after EM, then after each round of refinement

    @property
    def log_likelihood(self) -> float:
        return self.log_likelihoods[-1]


@dataclass(frozen=True)
class KChosen(State):
    KEY = "chosen"
    k: int
    scores: list[KScore]


@dataclass(frozen=True)
class Climbing(State):
    KEY = "em"
    climb: Climb


@dataclass(frozen=True)
class Refining(State):
    KEY = "refine"
    attempt: Attempt


@dataclass(frozen=True)
class StartsDone(State):
    KEY = "starts"
    best: Attempt
    log_likelihoods: list[float]


STATES = (Choosing, KChosen, Climbing, Refining, StartsDone)


def default_tolerance(n_rows: float, k: int) -> float:
    """Small fits run until the likelihood is right to 0.01. Large ones need no such precision."""
    return min(1e-4, max(1e-9, 1e-11 * n_rows * k))


@dataclass
class Fitter:
    table: Cases
    options: FitOptions
    context: FitContext
    row_weight: float  # the table's unit, as the user counts it: 1, unless weights are small
    k_is_capped: bool = False  # the data admits no K above `options.k`
    chosen: KChosen | None = None

    @property
    def k(self) -> int:
        """While it is being chosen, the highest."""
        return self.chosen.k if self.chosen else self.options.k

    @property
    def tolerance(self) -> float:
        given = self.options.tolerance
        return default_tolerance(self.table.size, self.k) if given is None else given

    def _note(self, state: State) -> None:
        """Each step ends those before it."""
        states = [self.chosen, state] if self.chosen else [state]
        self.context.journal.note(*states, replacing=(Choosing, Climbing, Refining))

    def _sample(self, random: Random) -> Sample:
        size = sample_size(self.k, self.table.rows.n_columns)
        return Sample(self.table, size, random.branch("sample"))

    def _search(self, cases: Cases, sample: Sample) -> Search:
        return Search(cases, sample, self.options.prior, self.tolerance)

    def _on_all_rows(self, sample: Sample) -> Search:
        """A whole sample gives the table's sums, without a word between ranks."""
        return self._search(sample if sample.is_whole else self.table, sample)

    def score(self, climb: Climb) -> KScore:
        table, k = self.table, climb.step.source.shape[1]
        evidence = counts_evidence(climb.step.expected, table.cells, table.pool)
        return k_score(
            k, table.cells.n_free, climb.step.log_likelihood, evidence, table.size, self.row_weight
        )

    def _group(self, cases: Cases, counts: Floats) -> None:
        cases.group_around(likeliest(counts, cases.cells.offsets))

    def _first_counts(self, search: Search, k: int, random: Random) -> Floats:
        sample, given = search.sample, self.context.given
        if given is not None:
            columns = np.arange(given.shape[1], dtype=np.int32)
            ranker = Ranker(given, sample.rows.n_categories, columns, sample.rows.resources)
            return sample.count(ranker.rank(sample.codes).labels, k)
        if self.options.init == "random":
            sample.group_around(likeliest(sample.cells.overall[:, None], sample.cells.offsets))
            return search.afresh(k, random)
        return bisect(sample, k, random, self.context.progress)

    def _start(self, sample: Sample, k: int, random: Random) -> Candidate:
        """The best classes for the sample. Only a bisection is followed by moves."""
        search = self._search(sample, sample)
        counts = self._first_counts(search, k, random.branch("first"))
        self._group(sample, counts)
        n_moves = affordable_moves(len(sample.codes), sample.rows.n_columns, k)
        if self.options.init != "bisect":
            n_moves = 0
        search.before_move = lambda: self.context.progress.advance("Searching", 0)
        return search.improve(search.settle(counts), range(n_moves), random.branch("moves"))

    def _choose_k(self, sample: Sample, least_k: int, random: Random) -> Candidate:
        search, context = self._on_all_rows(sample), self.context

        def first() -> Candidate:
            start = self._start(sample, least_k, random)
            if sample.is_whole:
                return start
            return search.settle(self._onto_table(start.climb).step.expected)

        chooser = Chooser(
            search,
            lambda candidate: self.score(candidate.climb),
            random.branch("choosing"),
            context.progress,
            context.journal,
        )
        best, scores = chooser.choose(first, self.options.k, self.options.k_is_auto)
        self.chosen = KChosen(best.k, scores)
        n_moves = affordable_moves(sample.pass_rows, sample.rows.n_columns, best.k)
        return search.improve(best, range(n_moves), random.branch("chosen"))

    def _onto_table(self, climb: Climb) -> Climb:
        """The first iteration on all rows."""
        self._group(self.table, climb.step.expected)
        return em.begin(self.table, climb.step.source, climb.strengths, [])

    def _begin(self, number: int) -> Climb:
        options, random = self.options, Random(self.options.seed, "latent-class", number)
        with self.context.stopwatch.timing("init"):
            sample = self._sample(random)
            if options.least_k and not self.chosen:
                start = self._choose_k(sample, options.least_k, random)
            else:
                start = self._start(sample, self.k, random)
        with self.context.stopwatch.timing("em"):
            climb = self._onto_table(start.climb)
            if options.max_iter > 1:  # with the strengths that suit all rows
                strengths = self._search(self.table, sample).strengths(climb.step.expected)
                climb = em.begin(self.table, climb.step.expected, strengths, climb.history)
        return climb

    def _by_share(self, climb: Climb) -> Climb:
        """Renumbering changes the order of float sums, so the likelihood is found again."""
        counts = climb.step.source[:, np.argsort(-climb.step.source[-1], kind="stable")]
        prior = prior_counts(climb.strengths, self.table.cells)
        return climb._replace(step=em.take_step(self.table, counts, prior))

    def _converge(self, number: int) -> Attempt:
        context, journal = self.context, self.context.journal
        if saved := journal.recall(Climbing):
            climb = saved.climb
            self._group(self.table, climb.step.expected)
        else:
            climb = self._begin(number)

        def on_cycle(climb: Climb) -> None:
            self._note(Climbing(climb))
            detail = f"log-likelihood {climb.step.log_likelihood:,.1f}"
            context.progress.advance("EM", len(climb.history), None, detail)

        with context.stopwatch.timing("em"):
            climb = em.ascend(self.table, climb, self.tolerance, self.options.max_iter, on_cycle)
            climb = self._by_share(climb)
        return Attempt(climb, [climb.step.log_likelihood])

    def _round(self, climb: Climb, number: int, random: Random, rounds: Rounds) -> Climb:
        """Moves that are judged by the likelihood of all rows, and then EM to the end."""
        sample = self._sample(random)
        self._group(sample, climb.step.expected)
        search = replace(
            self._on_all_rows(sample), before_move=rounds.check_clock, by_likelihood=True
        )
        n_moves = max(1, affordable_moves(sample.pass_rows, sample.rows.n_columns, self.k))
        numbers = range(number * n_moves, (number + 1) * n_moves)
        found = search.improve(Candidate(climb, climb.step.log_likelihood), numbers, random).climb
        if found is climb:
            return climb
        found = em.begin(self.table, found.step.expected, found.strengths, [])
        max_iter = max(self.options.max_iter, DEFAULT_MAX_ITER)
        found = em.ascend(
            self.table, found, self.tolerance, max_iter, lambda _: rounds.check_clock()
        )
        found = self._by_share(found)._replace(history=climb.history)
        return found if found.step.log_likelihood > climb.step.log_likelihood else climb

    def _refine(self, attempt: Attempt, rounds: Rounds, random: Random) -> Attempt:
        """A round depends only on its number and on what came before, never on the clock."""
        context = self.context
        while rounds.allow(n_done := len(attempt.log_likelihoods) - 1) and self.k > 1:
            self._note(Refining(attempt))
            detail = f"log-likelihood {attempt.log_likelihood:,.1f}"
            context.progress.advance("Refining", n_done, rounds.most, detail)
            try:
                with context.stopwatch.timing("refine"):
                    climb = self._round(attempt.climb, n_done, random.branch(n_done), rounds)
            except OutOfTime:
                break
            attempt = Attempt(climb, [*attempt.log_likelihoods, climb.step.log_likelihood])
        return attempt

    def _attempt(self, number: int, earlier: Attempt | None) -> Attempt:
        if saved := self.context.journal.recall(Refining):
            attempt = saved.attempt
            self._group(self.table, attempt.climb.step.expected)
        else:
            attempt = self._converge(number)
        n_earlier_rounds = len(earlier.log_likelihoods) - 1 if earlier else None
        comm = self.table.rows.comm
        rounds = plan_rounds(self.options, n_earlier_rounds, self.context, comm)
        return self._refine(attempt, rounds, Random(self.options.seed, "refine", number))

    def best_of_starts(self) -> StartsDone:
        """The first start wins a tie. Afterwards the table is ready for passes."""
        journal = self.context.journal
        self.chosen, saved = journal.recall(KChosen), journal.recall(StartsDone)
        best, ends = (saved.best, saved.log_likelihoods) if saved else (None, [])
        options, comm = self.options, self.table.rows.comm
        for number in start_numbers(len(ends), options.n_init, options, self.context, comm):
            attempt = self._attempt(number, best)
            if best is None or attempt.log_likelihood > best.log_likelihood:
                best = attempt
            ends = [*ends, attempt.log_likelihood]
            self._note(StartsDone(best, ends))
        assert best
        if not self.table.blocks:
            self._group(self.table, best.climb.step.expected)
        return StartsDone(best, ends)
