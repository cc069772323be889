"""The main job, on arrays. `bkmodes fit` runs this; `search` adds other starts and refinement."""

from collections.abc import Callable
from typing import NamedTuple

from bkmodes_cli.arrays import Codes
from bkmodes_cli.engine.rows.assignment import Assignment
from bkmodes_cli.engine.rows.packed import RowArrays
from bkmodes_cli.models.descents import Descent
from bkmodes_cli.models.interface import FitContext
from bkmodes_cli.models.options import DEFAULT_MAX_ITER

from .bisection import bisect, starting_centers
from .descent import k_modes
from .selection import Selection
from .tree import SplitTree


class Clustering(NamedTuple):
    tree: SplitTree  # the splits that gave the start
    descent: Descent[Codes]  # the centers, their cost, and the iterations that led to them
    assignment: Assignment  # each row's label and distance, and each cluster's count table


def bisecting_k_modes(
    arrays: RowArrays,
    k: int,
    selection: Selection,
    context: FitContext,
    max_iter: int = DEFAULT_MAX_ITER,
    on_iteration: Callable[[SplitTree, Descent[Codes]], None] = lambda tree, descent: None,
) -> Clustering:
    """Pack the rows, bisect them into k clusters, and run K-Modes from those clusters' modes."""
    with context.stopwatch.timing("init"):
        rows = arrays.pack()
        rows.require_distinct(k)
        tree = bisect(rows, k, selection, context.progress, context.journal)
        start = Descent(starting_centers(tree, rows, k, selection))
    with context.stopwatch.timing("kmodes"):
        assignment = Assignment(rows, k)
        descent = k_modes(assignment, start, max_iter, lambda so_far: on_iteration(tree, so_far))
    return Clustering(tree, descent, assignment)
