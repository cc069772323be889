"""Bisecting K-Modes: Thapaliya and Zhuang, "Fast Clustering of Categorical Big Data", section 3.

`two_modes` and `bisect` are the paper's Two-Modes Clustering Algorithm and Bisecting K-Modes, with
the ties settled by rules 5 and 6 of docs/internals/algorithm.md. The plain versions, which these
equal exactly, have the same names in tests/naive/kmodes.py.

Here a step never touches rows itself. `rows.segments.Wave` does that, for many clusters at once,
and `splits_ahead` decides which clusters go into a wave.
"""

import heapq

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.models.interface import Journal
from bkmodes_cli.progress import Progress
from bkmodes_cli.rows.packed import Rows
from bkmodes_cli.rows.segments import Wave

from .splits_ahead import SELECTIONS, SplitsAhead
from .tree import SplitTree


def two_modes(wave: Wave, known: dict[int, Codes]) -> Codes:
    """Split each cluster of a wave. Returns its last C1 and C2, as clusters × 2 × columns.

    `known` has those of some clusters from a checkpoint. One pass then redoes their splits.
    """
    wave.centers[:, 0], wave.centers[:, 1] = wave.modes, wave.farthest()
    for cluster, pair in known.items():
        wave.centers[cluster] = pair
    # With the same centers again no row would change side, so that pass is saved.
    while wave.is_changing():
        wave.choose_sides()
        wave.move_to_modes()
    return wave.centers


def bisect(rows: Rows, k: int, select: str, progress: Progress, journal: Journal) -> SplitTree:
    """Split the worst cluster until there are k, or until none has any cost."""
    splits, priority = SplitsAhead(rows, k, select, journal, two_modes), SELECTIONS[select]
    nodes, parents = [splits.root], []
    worst_first = [(-priority(splits.root), 0, splits.root)]
    for new_index in range(1, k):
        _, index, cluster = heapq.heappop(worst_first)
        if not cluster.cost:  # which only masked cells make possible
            break
        if cluster.halves is None:
            progress.advance("Bisecting", new_index, k)
        first, second = splits.halves(cluster, splits_left=k - new_index)
        heapq.heappush(worst_first, (-priority(first), index, first))
        heapq.heappush(worst_first, (-priority(second), new_index, second))
        nodes += (first, second)
        parents.append(index)
    return SplitTree(
        np.array(parents, np.int64),
        np.array([node.mode for node in nodes]),
        np.array([node.size for node in nodes], np.int64),
        np.array([node.cost for node in nodes], np.int64),
    )
