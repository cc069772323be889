"""A cluster's traits: the values that it has more often than the other clusters do."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bkmodes_cli import portable
from bkmodes_cli.arrays import Floats, Int64s
from bkmodes_cli.models.naming import Names

from .separation import tau

N_TRAITS, N_TRAITS_OF_MANY, MANY_CLUSTERS = 10, 6, 20
MIN_ROWS = 2  # that have a trait
MIN_EXCESS = 0.005  # of a trait's share over its overall share
RANGE_GAIN = 1.25  # times the G of its column's best value, for a range to be told in its place
MIN_G = 3.84  # p = 0.05, for a single test
N_WEAK_TRAITS = 3
MIN_BORNE_OUT = 0.25  # of a trait's excess, when rows are shared among the classes


class Trait(NamedTuple):
    column: int
    code: int
    share: float  # of the weight of the cluster's rows that answered
    overall: float  # likewise, in all clusters
    answered: int | None = None  # rows of the cluster
    evidence: float = 0.0  # the G statistic of the cluster against the rest
    last_code: int | None = None  # if it is a range of an ordered column, from `code` up to this


@dataclass
class Tally:
    """The clusters' answers in some columns, as clusters × cells. Blank rows are left out."""

    columns: Int64s  # their places in the schema
    firsts: Int64s  # column i owns the cells firsts[i] : firsts[i + 1]
    weights: Int64s
    rows: Int64s
    is_gap: Int64s  # by cell: 1 if it stands for no answer
    is_ignored: Int64s  # by cell: 1 for a gap that the model has left out
    expected: Int64s | None = None  # like `weights`, with each row shared among latent classes

    @cached_property
    def owners(self) -> Int64s:
        """The index in `columns` of each cell."""
        return np.repeat(np.arange(len(self.columns)), np.diff(self.firsts))

    def bases(self, counts: Int64s) -> Int64s:
        """Return what each count is a share of: those who answered, but for a gap everyone."""
        everyone = np.add.reduceat(counts, self.firsts[:-1], axis=1)[:, self.owners]
        gaps = np.add.reduceat(counts * self.is_gap, self.firsts[:-1], axis=1)[:, self.owners]
        return everyone - gaps * (1 - self.is_gap)

    def cells(self, i: int) -> slice:
        return slice(self.firsts[i], self.firsts[i + 1])

    @cached_property
    def shares(self) -> Floats:
        return self.weights / np.maximum(self.bases(self.weights), 1)

    def separations(self) -> Floats:
        """Return each column's tau among those who answered, times their share of all rows."""
        counts = self.weights * (1 - self.is_ignored)
        answered = np.add.reduceat(counts, self.firsts[:-1], axis=1)
        weights = np.maximum(answered.sum(axis=0), 1)
        within = portable.total(counts * (counts / np.maximum(answered, 1)[:, self.owners]), 0)
        overall = counts.sum(axis=0) / weights[self.owners]
        taus = tau(within / weights[self.owners], overall, self.firsts)
        return taus * weights / max(1, self.weights[:, self.cells(0)].sum())


def _shares_in_and_out(counts: Int64s, bases: Int64s) -> tuple[Floats, Floats]:
    rest, rest_bases = counts.sum(axis=0) - counts, bases.sum(axis=0) - bases
    return counts / np.maximum(bases, 1), rest / np.maximum(rest_bases, 1)


def g_statistic(inside: Floats, n_inside: Int64s, outside: Floats, n_outside: Int64s) -> Floats:
    """Return the likelihood-ratio statistic for two shares being one, given their rows."""

    def log_likelihood(share: Floats, n: Int64s) -> Floats:
        logs = portable.log(np.maximum([share, 1 - share], 1e-300))
        return n * (share * logs[0] + (1 - share) * logs[1])

    n = n_inside + n_outside
    pooled = (inside * n_inside + outside * n_outside) / n
    apart = log_likelihood(inside, n_inside) + log_likelihood(outside, n_outside)
    return 2 * (apart - log_likelihood(pooled, n))


def _ranges(tally: Tally, names: Names) -> list[list[int]]:
    """List the cells of each range that begins or ends an ordered column, and has several."""
    ranges = []
    for i, column in enumerate(tally.columns.tolist()):
        cells = [int(tally.firsts[i]) + code for code in names.order(column)]
        ranges += [cells[:n] for n in range(2, len(cells))]
        ranges += [cells[-n:] for n in range(2, len(cells))]
    return ranges


def _with_ranges(counts: Int64s, ranges: list[list[int]]) -> Int64s:
    return np.column_stack([counts, *(counts[:, cells].sum(axis=1) for cells in ranges)])


def _excess(counts: Int64s, bases: Int64s) -> Floats:
    """Return by how much each cluster's shares are above those of all clusters."""
    return counts / np.maximum(bases, 1) - counts.sum(axis=0) / np.maximum(bases.sum(axis=0), 1)


def _evidence(weights: Int64s, weight_bases: Int64s, rows: Int64s, answered: Int64s) -> Floats:
    """Return the G of each share that is above the rest's, and 0 for the others.

    It is the lesser of G by weight and by rows, so that a few heavy rows cannot make a trait.
    """
    shares, rest_shares = _shares_in_and_out(weights, weight_bases)
    at = np.nonzero((_excess(weights, weight_bases) >= MIN_EXCESS) & (rows >= MIN_ROWS))
    n_inside, n_outside = answered[at], (answered.sum(axis=0) - answered)[at]
    evidence = np.zeros(shares.shape)
    evidence[at] = g_statistic(shares[at], n_inside, rest_shares[at], n_outside)
    if not np.array_equal(rows, weights):
        inside, outside = (each[at] for each in _shares_in_and_out(rows, answered))
        by_rows = g_statistic(inside, n_inside, outside, n_outside) * (inside > outside)
        evidence[at] = np.minimum(evidence[at], by_rows)
    return evidence


def _choose_ranges(evidence: Floats, owners: Int64s, tally: Tally) -> None:
    """Keep an ordered column's best range only where it tells clearly more than single values."""
    n_cells, each = len(tally.owners), np.arange(len(evidence))
    for i, group in itertools.groupby(range(n_cells, len(owners)), owners.__getitem__):
        ranges, values = np.array(list(group)), tally.cells(i)
        best = ranges[evidence[:, ranges].argmax(axis=1)]
        most = evidence[each, best]
        is_better = most > RANGE_GAIN * evidence[:, values].max(axis=1)
        evidence[is_better, values] = evidence[:, ranges] = 0
        evidence[each, best] = most * is_better


def find_traits(tally: Tally, clusters: list[int], names: Names) -> list[list[Trait]]:
    """Return each cluster's traits, the best evidence first.

    Among n candidates a trait needs 2 ln n more than MIN_G, which is about Bonferroni's bound. A
    cluster with no such trait, as in a tiny table, gets its best few that pass MIN_G itself.
    """
    ranges, n_cells = _ranges(tally, names), len(tally.owners)
    # A range's first cell stands for it.
    cells = np.array([*range(n_cells), *(of_range[0] for of_range in ranges)])
    owners = tally.owners[cells]
    weights, rows = _with_ranges(tally.weights, ranges), _with_ranges(tally.rows, ranges)
    bases, answered = tally.bases(tally.weights)[:, cells], tally.bases(tally.rows)[:, cells]
    evidence = _evidence(weights, bases, rows, answered) * (1 - tally.is_ignored[cells])
    if tally.expected is not None:
        # Rows in doubt all get the largest class's label, so their answers seem to set it apart.
        # A real trait still has an excess when those rows are shared among the classes.
        shared_bases = tally.bases(tally.expected)[:, cells]
        shared_excess = _excess(_with_ranges(tally.expected, ranges), shared_bases)
        evidence *= shared_excess >= MIN_BORNE_OUT * _excess(weights, bases)
    _choose_ranges(evidence, owners, tally)
    overall = weights.sum(axis=0) / np.maximum(bases.sum(axis=0), 1)
    least = MIN_G + 2 * float(portable.log(float(len(cells))))

    def trait(cluster: int, i: int) -> Trait:
        first = int(tally.firsts[owners[i]])
        return Trait(
            column=int(tally.columns[owners[i]]),
            code=int(cells[i]) - first,
            share=round(float(weights[cluster, i] / bases[cluster, i]), 4),
            overall=round(float(overall[i]), 4),
            answered=int(answered[cluster, i]),
            evidence=round(float(evidence[cluster, i]), 1),
            last_code=ranges[i - n_cells][-1] - first if i >= n_cells else None,
        )

    n_traits = N_TRAITS if len(clusters) < MANY_CLUSTERS else N_TRAITS_OF_MANY
    best = np.argsort(-evidence[clusters], axis=1, kind="stable")[:, :n_traits].tolist()
    return [
        [trait(cluster, i) for i in ranked if evidence[cluster, i] >= least]
        or [trait(cluster, i) for i in ranked[:N_WEAK_TRAITS] if evidence[cluster, i] >= MIN_G]
        for cluster, ranked in zip(clusters, best, strict=True)
    ]
