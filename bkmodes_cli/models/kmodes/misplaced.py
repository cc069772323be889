"""The warning that a fit has spent its centers badly, with a remedy that suits the cause."""

from collections.abc import Iterator

import numpy as np

from bkmodes_cli.arrays import BLOCK_CELLS, n_blocks
from bkmodes_cli.engine.rows.assignment import Assignment
from bkmodes_cli.engine.rows.packed import BLOCK_ROWS
from bkmodes_cli.messages import Message, Option
from bkmodes_cli.models.options import GIVEN_CENTERS, FitOptions

from .starts import BISECT_PLUS_PLUS

GIANT_SHARE = 0.9
TINY_SHARE = 0.1  # of an even share of the rows
IDLE_SHARE = 0.05  # of the costliest cluster's cost, which is all that an idle cluster saves
DIVIDED_SHARE = 0.2  # of a cluster has one and the same value that its center lacks
WASTED_SHARE = 0.2  # of the clusters, from which on a fit warns of them
LIGHT_SHARE = 0.5  # of an even share of the weight; a heavier row may well be a cluster
MIN_ROWS_EACH = 5
# Real groups explain more than so many times the variance that clusters of noise would.
BEYOND_CHANCE, BEYOND_CHANCE_IF_SPARSE = 1, 3
MAX_TINY = 200  # that are examined
SPARSE_SHARE = 0.2  # of the cells differ from their column's mode, at most
MIN_EXPLAINED, MIN_EXPLAINED_IF_SPARSE = 0.04, 0.08
LATENT, REFINE = Option("model", "latent-class"), Option("refine", 2)


def _idle_clusters(assignment: Assignment) -> list[int]:
    """Tiny clusters whose rows another center would serve nearly as well."""
    sizes, centers, firsts = assignment.sizes(), assignment.centers, assignment.rows.offsets[:-1]
    is_tiny, highest = sizes < TINY_SHARE * sizes.sum() / len(sizes), assignment.costs().max()
    tiny = np.argsort(sizes, kind="stable")[: min(MAX_TINY, is_tiny.sum())]
    others, with_others = np.flatnonzero(~is_tiny), np.zeros(len(tiny), np.int64)
    step = n_blocks(BLOCK_CELLS, len(firsts))
    for start in range(0, len(others) if len(tiny) else 0, step):
        cells = firsts + centers[others[start : start + step]]
        matches = [assignment.tables[cluster][cells].sum(axis=1).max() for cluster in tiny]
        with_others = np.maximum(with_others, matches)
    with_own = [assignment.tables[cluster][firsts + centers[cluster]].sum() for cluster in tiny]
    return tiny[np.array(with_own) - with_others < IDLE_SHARE * highest].tolist()


def _is_divided(assignment: Assignment, cluster: int) -> bool:
    """Whether a second center would have much to gain there."""
    rows, others = assignment.rows, assignment.tables[cluster].copy()
    others[rows.offsets[:-1] + assignment.centers[cluster]] = others[rows.masked_cells] = 0
    return bool(others.max() >= DIVIDED_SHARE * assignment.sizes()[cluster])


def _n_single_rows(assignment: Assignment) -> int:
    """Count the clusters that are one row of the input, unless that row is a heavy one."""
    rows, sizes = assignment.rows, assignment.sizes()
    if not rows.comm.sum(np.array([len(rows.weights)], np.int64))[0]:
        return int(np.count_nonzero(sizes == 1))
    n_rows = np.zeros(len(sizes), np.int64)
    for start in range(0, len(rows.codes), BLOCK_ROWS):
        block = slice(start, min(start + BLOCK_ROWS, len(rows.codes)))
        n_rows += np.bincount(
            assignment.labels[rows.counted_places(block)[1]], minlength=len(sizes)
        )
    is_light = sizes < LIGHT_SHARE * sizes.sum() / len(sizes)
    return int(np.count_nonzero((rows.comm.sum(n_rows) == 1) & is_light))


def _differ_beyond_chance(assignment: Assignment, factor: int) -> bool:
    """Whether the clusters differ in how often they have each value more than noise would.

    In wide data real groups lower the cost by very little. Of the variance of the one-hot table,
    each further cluster of pure noise explains up to (1 / √rows + 1 / √columns)².
    """
    rows, sizes, overall = assignment.rows, assignment.sizes(), assignment.tables.sum(axis=0)
    squares = (
        float(np.square(table / np.sqrt(max(1, size))).sum())
        for table, size in zip(assignment.tables, sizes, strict=True)
    )
    of_all = float(np.square(overall / np.sqrt(rows.total_weight)).sum())
    between, variance = sum(squares) - of_all, rows.total_weight * rows.n_columns - of_all
    n_columns = len(np.unique(rows.sources))
    by_chance = (len(sizes) - 1) * (rows.n_rows**-0.5 + n_columns**-0.5) ** 2
    return bool(between > factor * by_chance * variance)


def _barely_differing(assignment: Assignment) -> tuple[str, bool]:
    """Say that the centers are nearly one and the same, if so; and whether the data is sparse."""
    rows, overall = assignment.rows, assignment.tables.sum(axis=0)
    single_cost = int(rows.summarise(overall[None]).costs[0])
    explained = 1 - int(assignment.costs().sum()) / single_cost if single_cost else 1
    n_known = rows.total_weight * rows.n_columns - int(overall[rows.masked_cells].sum())
    is_sparse = single_cost <= SPARSE_SHARE * n_known
    enough = MIN_EXPLAINED_IF_SPARSE if is_sparse else MIN_EXPLAINED
    factor = BEYOND_CHANCE_IF_SPARSE if is_sparse else BEYOND_CHANCE
    if explained >= enough or _differ_beyond_chance(assignment, factor):
        return "", is_sparse
    start = "The data is sparse, and the" if is_sparse else "The"
    advice = Message(
        f"{start} centers barely differ: the cost is only {explained:.0%} below that of one ",
        "cluster. Modes miss groups that differ only in how often a value occurs; try ",
        LATENT,
        ".",
    )
    return advice, is_sparse


def _wasted_centers(assignment: Assignment, n_single: int, counts_idle: bool) -> str:
    """Say that many clusters have gone to outliers, if they have."""
    k, n_idle = len(assignment.centers), 0
    if counts_idle and _is_divided(assignment, int(assignment.costs().argmax())):
        n_idle = len(_idle_clusters(assignment))
    if n_idle >= max(1, min(k * WASTED_SHARE, MAX_TINY)) and n_idle > n_single:
        single = f", {n_single:,} of them to a single row" if n_single else ""
        return f"{n_idle:,} of the {k:,} clusters went to a few outliers{single}. "
    if n_single >= max(1, k * WASTED_SHARE):
        return f"{n_single:,} of the {k:,} clusters went to a few outliers: each is a single row. "
    return ""


def misplaced_centers(
    assignment: Assignment, options: FitOptions, was_refined: bool
) -> Iterator[str]:
    """Yield at most one warning, since each of these faults tends to bring the others."""
    sizes, k, n_single = assignment.sizes(), options.k, _n_single_rows(assignment)
    largest = sizes.max() / sizes.sum()
    giant = (
        f"One cluster has {min(largest, 0.99):.0%} of the rows. " if largest >= GIANT_SHARE else ""
    )
    # Refinement and bisect++ put centers where they gain most, so their small clusters are useful.
    has_best_start = options.init == BISECT_PLUS_PLUS
    counts_idle = not has_best_start and (bool(giant) or not was_refined)
    wasted = _wasted_centers(assignment, n_single, counts_idle)
    barely, is_sparse = _barely_differing(assignment)
    best_start = Message(Option("init", BISECT_PLUS_PLUS))
    if options.init == GIVEN_CENTERS:
        best_start = Message(best_start, " in place of ", Option("centers"))
    with_best_start = "" if has_best_start else Message(" with ", best_start)
    refining = "" if was_refined else Message(" Add ", REFINE, " to that for a still lower cost.")
    # With only a few rows for each cluster, any start leaves some alone.
    n_rows = assignment.rows.n_rows
    if wasted and not has_best_start and n_rows >= MIN_ROWS_EACH * k:
        remedy = Message("Use ", best_start, ", which puts centers where they gain most.", refining)
        yield Message(giant, wasted, remedy, Message(" ", barely) if barely and is_sparse else "")
    elif barely:
        yield Message(giant, barely)
    elif wasted and k > 2:
        useful = (k - n_single) // 2 if has_best_start else k
        fewer = Option("k", max(2, min(useful, n_rows // (2 * MIN_ROWS_EACH))))
        yield Message(giant, wasted, "For larger clusters, choose ", fewer, with_best_start, ".")
    elif giant and not assignment.costs()[sizes.argmax()]:
        yield Message(giant, "They are all alike, so only further columns could divide them.")
    elif giant:
        more = Option("k", len(assignment.rows.first_distinct(2 * k)))
        yield Message(giant, "To divide it, choose ", more, with_best_start, ".", refining)
