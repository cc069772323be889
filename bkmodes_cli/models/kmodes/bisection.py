"""Bisecting K-Modes: Thapaliya and Zhuang, "Fast Clustering of Categorical Big Data", section 3.

`two_modes` and `bisect` are the paper's Two-Modes Clustering Algorithm and Bisecting K-Modes, with
the ties settled by rules 5 and 6 of docs/internals/algorithm.md. The plain versions, which these
equal exactly, have the same names in tests/naive/kmodes.py.

`bisect++` and --radius run the same two loops, and differ only in their `selection`.

Here a step never touches rows itself. `rows.segments.Wave` does that, for many clusters at once,
and `splits_ahead` decides which clusters go into a wave.
"""

import heapq

import numpy as np

from bkmodes_cli.arrays import Codes, distinct
from bkmodes_cli.engine.rows.packed import Rows
from bkmodes_cli.engine.rows.segments import Wave
from bkmodes_cli.models.interface import Journal
from bkmodes_cli.progress import Progress

from .selection import Selection
from .splits_ahead import SplitsAhead
from .tree import GrowingTree, SplitTree


def two_modes(wave: Wave, given: dict[int, Codes]) -> Codes:
    """Split each cluster of a wave. Returns its last C1 and C2, as clusters × 2 × columns.

    `given` has other first centers for some clusters: the seeds of `bisect++`, or the last centers
    from a checkpoint, with which one pass redoes the split.
    """
    wave.centers[:, 0], wave.centers[:, 1] = wave.modes, wave.farthest()
    for cluster, pair in given.items():
        wave.centers[cluster] = pair
    # With the same centers again no row would change side, so that pass is saved.
    while wave.is_changing():
        wave.choose_sides()
        wave.move_to_modes()
    return wave.centers


def bisect(
    rows: Rows, k: int | None, selection: Selection, progress: Progress, journal: Journal
) -> SplitTree:
    """Split the worst cluster until there are k, or until none needs a split."""
    splits = SplitsAhead(rows, k, selection, journal, two_modes)
    tree = GrowingTree(splits.root, selection.COUNTS_MODES)
    worst_first = [(-splits.root.priority, 0, splits.root)]
    while k is None or tree.n_clusters < k:
        _, index, cluster = heapq.heappop(worst_first)
        if not cluster.priority:
            break
        if cluster.halves is None:
            progress.advance("Bisecting", tree.n_clusters, k)
        first, second = splits.halves(cluster, tree.n_clusters)
        new_index = tree.split(index, first, second)
        heapq.heappush(worst_first, (-first.priority, index, first))
        heapq.heappush(worst_first, (-second.priority, new_index, second))
    return tree.finished()


def starting_centers(tree: SplitTree, rows: Rows, k: int, selection: Selection) -> Codes:
    """Return the modes of a bisection's k clusters."""
    centers = distinct(tree.centers()) if selection.COUNTS_MODES else tree.centers()
    if len(centers) < k:  # which only masked cells make possible
        centers = distinct(np.concatenate([centers, rows.first_distinct(k)]))
    return centers[:k]
