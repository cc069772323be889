"""Warnings about a poor K-Modes fit, from its count tables. See docs/reference/kmodes.md."""

import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from bkmodes_cli.arrays import UNSEEN, Codes, Int64s
from bkmodes_cli.messages import Message, Option
from bkmodes_cli.models.interface import Fit
from bkmodes_cli.models.table import Table
from bkmodes_cli.randomness import Random
from bkmodes_cli.rows.assignment import Assignment
from bkmodes_cli.store.selection import listing
from bkmodes_cli.values.spelling import MISSING

FEWEST_ROWS = 40  # in a smaller table, any of this may be chance
GIANT_SHARE = 0.9
TINY_SHARE = 0.1  # of an even share of the rows
IDLE_SHARE = 0.05  # of the costliest cluster's cost, which is all that an idle cluster saves
DIVIDED_SHARE = 0.2  # of a cluster has one and the same value that its center lacks
MOST_TINY = 200  # that are examined
SPARSE_SHARE = 0.2  # of the cells differ from their column's mode, at most
LEAST_EXPLAINED, LEAST_EXPLAINED_IF_SPARSE = 0.04, 0.08
TWIN_ROWS = 2000  # on which two columns are compared
FEWEST_TWIN_ROWS = 20  # among those, that do not have the commonest value
MOST_PAIRS = 1000
LATENT, REFINE = Option("model", "latent-class"), Option("refine", 2)


def _idle_clusters(assignment: Assignment) -> list[int]:
    """Tiny clusters whose rows another center would serve nearly as well."""
    sizes, cells = assignment.sizes(), assignment.rows.offsets[:-1] + assignment.centers
    is_tiny, highest = sizes < TINY_SHARE * sizes.sum() / len(sizes), assignment.costs().max()
    idle = []
    for cluster in np.argsort(sizes, kind="stable")[: min(MOST_TINY, is_tiny.sum())].tolist():
        matches = assignment.tables[cluster][cells].sum(axis=1)  # with each center
        if matches[cluster] - matches[~is_tiny].max() < IDLE_SHARE * highest:
            idle.append(cluster)
    return idle


def _is_divided(assignment: Assignment, cluster: int) -> bool:
    """Whether a second center would have much to gain there."""
    rows, others = assignment.rows, assignment.tables[cluster].copy()
    others[rows.offsets[:-1] + assignment.centers[cluster]] = others[rows.masked_cells] = 0
    return bool(others.max() >= DIVIDED_SHARE * assignment.sizes()[cluster])


def _misplaced_centers(fit: Fit, assignment: Assignment, was_refined: bool) -> Iterator[str]:
    """Yield at most one warning, since each of these tends to bring the others."""
    rows, costs, k, total = assignment.rows, assignment.costs(), len(fit.sizes), fit.sizes.sum()
    overall = assignment.tables.sum(axis=0)
    single_cost = int(rows.summarise(overall[None]).costs[0])
    explained = 1 - int(costs.sum()) / single_cost if single_cost else 1
    n_known = int(total) * rows.n_columns - int(overall[rows.masked_cells].sum())
    is_sparse = single_cost <= SPARSE_SHARE * n_known
    largest = fit.sizes.max() / total
    giant = f"One cluster has {largest:.0%} of the rows. " if largest >= GIANT_SHARE else ""
    barely = Message(
        f"centers barely differ: the cost is only {explained:.0%} below that of one cluster. "
        "Modes cannot see groups that differ in how often a value occurs; try ",
        LATENT,
        ".",
    )
    n_idle = 0
    if not was_refined and _is_divided(assignment, int(costs.argmax())):
        n_idle = len(_idle_clusters(assignment))
    if is_sparse and explained < LEAST_EXPLAINED_IF_SPARSE:
        yield Message(f"{giant}The data is sparse, and the ", barely)
    elif n_idle >= max(1, min(k / 5, MOST_TINY)):
        yield Message(
            f"{giant}{n_idle:,} of the {k:,} clusters went to a few outliers. Add ",
            REFINE,
            " to move such centers to where they lower the cost more, or try ",
            LATENT,
            ".",
        )
    elif explained < LEAST_EXPLAINED:
        yield Message(f"{giant}The ", barely)
    elif giant:
        or_refine = () if was_refined else (REFINE, ", or ")
        yield Message(f"{giant}Try ", *or_refine, LATENT, ".")


def _blank_centers(fit: Fit) -> Iterator[str]:
    """Warn of centers that are mostly missing. In a tick box, though, blank is an answer."""
    columns = fit.model.schema.columns
    blanks = np.full(len(columns), UNSEEN, np.uint8)
    for c, column in enumerate(columns):
        if len(column.categories) > 2 and MISSING in column.categories:
            blanks[c] = column.categories.index(MISSING)
    n_blank = (fit.model.centers == blanks).sum(axis=1)
    if blank := np.flatnonzero((2 * n_blank > len(columns)) & (fit.sizes > 0)).tolist():
        yield Message(
            f"The center of cluster(s) {listing([*map(str, blank)])} is mostly missing, so rows "
            "are grouped by what they left out. Add ",
            Option("missing", "ignore"),
            ", or ",
            Option("drop"),
            " the columns with many gaps.",
        )


def _say_the_same(first: Codes, second: Codes) -> bool:
    n_pairs = len(np.unique(first.astype(np.int32) << 8 | second))
    is_telling = len(first) - np.bincount(first).max() >= FEWEST_TWIN_ROWS
    return is_telling and n_pairs == len(np.unique(first)) == len(np.unique(second))


def _twin_columns(fit: Fit, cells: Int64s, firsts: Int64s, table: Table) -> Iterator[str]:
    """Warn of columns with the same counts in every cluster, if some rows confirm it."""
    tables, names = fit.counts.tables, fit.model.schema.names
    hashes = (Random("twins").words(len(tables)).view(np.int64) @ tables)[cells]
    keys = np.add.reduceat(hashes * (hashes ^ hashes >> 29), firsts[:-1])  # in any order of values
    alike = defaultdict(list)
    for c in np.flatnonzero(np.diff(firsts) > 1).tolist():
        alike[int(keys[c])].append(c)
    if not (groups := [group for group in alike.values() if len(group) > 1]):
        return
    rows = table.codes_at(table.some_rows(TWIN_ROWS))
    pairs = (pair for group in groups for pair in itertools.pairwise(group))
    twins = [
        (a, b)
        for a, b in itertools.islice(pairs, MOST_PAIRS)
        if _say_the_same(rows[:, a], rows[:, b])
    ]
    if twins:
        shown = listing([f"{names[a][:17]} and {names[b][:17]}" for a, b in twins], 4)
        yield Message(
            f"Columns {shown} say the same thing, which therefore counts twice. "
            "If that is not meant, ",
            Option("drop"),
            " one of each pair, as in ",
            Option("drop", [names[twins[0][1]]]),
            ".",
        )


def diagnose(fit: Fit, assignment: Assignment, table: Table, was_refined: bool) -> Iterator[str]:
    """Yield the warnings about a fit. Every rank calls this."""
    if table.n_rows < FEWEST_ROWS or len(fit.sizes) == 1:
        return
    cells, firsts = fit.counts.of_columns(np.arange(len(table.columns)))
    yield from _misplaced_centers(fit, assignment, was_refined)
    yield from _blank_centers(fit)
    yield from _twin_columns(fit, cells, firsts, table)
