"""The record of a bisection, from which the centers for any smaller K can be read."""

from collections import Counter
from typing import NamedTuple, Protocol

import numpy as np

from bkmodes_cli.arrays import Codes, Int64s, in_units
from bkmodes_cli.documents import Document, stamp

TREE = "tree.json"


class SplitTree(NamedTuple):
    """Node 0 is all rows. Split i divides cluster parents[i] into nodes 2i + 1 and 2i + 2.

    The first keeps the cluster's index, and the second becomes cluster i + 1.
    """

    parents: Int64s
    modes: Codes
    sizes: Int64s
    costs: Int64s

    def first(self, k: int) -> "SplitTree":
        """The tree as it was with k clusters."""
        n = 2 * k - 1
        return SplitTree(self.parents[: k - 1], self.modes[:n], self.sizes[:n], self.costs[:n])

    def reaching(self, k: int, counts_modes: bool) -> "SplitTree | None":
        """The tree as it was once it had k clusters, or k different modes. None if it never had."""
        if not counts_modes:
            return self.first(k) if len(self.parents) + 1 >= k else None
        modes, nodes = ModeCount(self.modes[0]), [0]
        for split, parent in enumerate(self.parents.tolist()):
            if len(modes) >= k:
                break
            modes.split(self.modes[nodes[parent]], *self.modes[2 * split + 1 : 2 * split + 3])
            nodes[parent] = 2 * split + 1
            nodes.append(2 * split + 2)
        return self.first(len(nodes)) if len(modes) >= k else None

    def centers(self) -> Codes:
        nodes = np.arange(0, len(self.modes), 2)
        for split, parent in enumerate(self.parents.tolist()):
            nodes[parent] = 2 * split + 1
        return self.modes[nodes]


class Node(Protocol):
    mode: Codes
    size: int
    cost: int


class ModeCount:
    """Counts the different modes among clusters that are being split."""

    def __init__(self, root: Codes) -> None:
        self._counts = Counter([root.tobytes()])

    def __len__(self) -> int:
        return len(self._counts)

    def split(self, parent: Codes, first: Codes, second: Codes) -> None:
        for mode, change in ((first, 1), (second, 1), (parent, -1)):
            self._counts[key := mode.tobytes()] += change
            if not self._counts[key]:
                del self._counts[key]


class GrowingTree:
    """A bisection under way. With `counts_modes`, clusters of the same mode count as one."""

    def __init__(self, root: Node, counts_modes: bool) -> None:
        self._nodes, self._leaves, self._parents = [root], [root], list[int]()
        self._modes = ModeCount(root.mode) if counts_modes else None

    @property
    def n_clusters(self) -> int:
        return len(self._modes or self._leaves)

    def split(self, index: int, first: Node, second: Node) -> int:
        """Put `first` in the place of the cluster at `index`. Returns the index of `second`."""
        if self._modes:
            self._modes.split(self._leaves[index].mode, first.mode, second.mode)
        self._nodes += (first, second)
        self._parents.append(index)
        self._leaves[index] = first
        self._leaves.append(second)
        return len(self._parents)

    def finished(self) -> SplitTree:
        return SplitTree(
            np.array(self._parents, np.int64),
            np.array([node.mode for node in self._nodes]),
            np.array([node.size for node in self._nodes], np.int64),
            np.array([node.cost for node in self._nodes], np.int64),
        )


def tree_document(tree: SplitTree, select: str, decimals: int) -> Document:
    sizes, costs = ([in_units(n, decimals) for n in a.tolist()] for a in (tree.sizes, tree.costs))
    splits = [
        {
            "cluster": parent,
            "new_cluster": i + 1,
            "sizes": sizes[2 * i + 1 : 2 * i + 3],
            "costs": costs[2 * i + 1 : 2 * i + 3],
        }
        for i, parent in enumerate(tree.parents.tolist())
    ]
    root = {"size": sizes[0], "cost": costs[0]}
    return {**stamp("tree"), "select": select, "root": root, "splits": splits}
