"""The record of a bisection, from which the centers for any smaller K can be read."""

from typing import NamedTuple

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

    def centers(self) -> Codes:
        nodes = np.arange(0, len(self.modes), 2)
        for split, parent in enumerate(self.parents.tolist()):
            nodes[parent] = 2 * split + 1
        return self.modes[nodes]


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
