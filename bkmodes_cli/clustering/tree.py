"""The record of a bisection, from which the centers for any smaller K can be read."""

from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Codes, Int64s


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
