"""Each mixed row's cluster, and the sums from which the clusters' centers are made."""

import numpy as np

from bkmodes_cli.arrays import Floats, Int64s, n_blocks
from bkmodes_cli.kernels.prototypes.records import FEW_CENTERS, Bounded, Sums

from . import exact_sums
from .mixed import MixedRows, Prototypes

MOST_LEAPS = 0.25  # the share of the centers beyond which it is quicker to measure all
FEWEST_LEAPS = 3


def _leaps_and_drift(before: Prototypes, after: Prototypes) -> tuple[Int64s, Floats]:
    """The centers with a new mode, or that moved most; and how far any other has moved.

    This decides only how much work a pass is, and never its result.
    """
    drifts = np.sqrt(np.square(after.means - before.means).sum(axis=1)) * (1 + 1e-9)
    drifts[(after.codes != before.codes).any(axis=1)] = np.inf
    n_leaps = max(FEWEST_LEAPS, int(np.isinf(drifts).sum()))
    if n_leaps > FEW_CENTERS:  # they are then measured sixteen at a time
        n_leaps = 16 * n_blocks(n_leaps, 16)
    if n_leaps > MOST_LEAPS * after.k and after.k > FEW_CENTERS:
        return np.arange(0), np.empty(0)
    order = np.argsort(-drifts)
    return order[:n_leaps], drifts[order[n_leaps:]].max(initial=0, keepdims=True)


class MixedAssignment:
    """Each row's nearest of up to k prototypes, kept up to date as they move."""

    def __init__(self, data: MixedRows, k: int) -> None:
        rows, (n_rows, n_numbers) = data.rows, data.mixed.numbers.shape
        zeros = data.resources.workspace.zeros
        self.data, self.k = data, k
        self.state = Bounded(*(zeros((n_rows,), t) for t in (np.int32, np.float64) * 2))
        self.state.labels.fill(-1)
        self._prototypes: Prototypes | None = None  # that the state is exact for
        self._width = rows.n_cells + n_numbers + 1
        self._sums = Sums(
            rows.offsets[data.compared],
            rows.n_cells,
            exact_sums.scales_for(data.bounds),
            zeros((data.n_workers, k * self._width + 16), np.int64),
            zeros((data.n_workers, 2 * k * n_numbers + 16), np.int64),
        )

    def move_to(self, prototypes: Prototypes) -> bool:
        """Give each row to the nearest of these prototypes. Returns whether a label changed."""
        data, before = self.data, self._prototypes
        leapt, drift = np.arange(0), np.empty(0)
        if before is not None:
            if not prototypes.differ_from(before).any():
                return False
            leapt, drift = _leaps_and_drift(before, prototypes)
        changes, self._prototypes = np.zeros(1, np.int64), prototypes
        centers = (data.centers(prototypes), data.centers(prototypes.only(leapt), leapt))
        arguments = (*centers, drift, data.work(prototypes.k), self.state, self._sums)
        data.pool.run("passes.reassign", data.n_tasks, data.mixed, *arguments, changes)
        return bool(data.comm.sum(changes)[0])

    def choose_halves(self, pairs: Int64s, prototypes: Prototypes) -> Int64s:
        """Give the rows of each pair of clusters to the nearer. Returns the pairs that changed."""
        data, clusters, self._prototypes = self.data, pairs.ravel(), None
        places, changes = np.full(self.k, -1, np.int32), np.zeros(len(clusters), np.int64)
        places[clusters] = np.arange(len(clusters)) // 2 * 2
        centers = data.centers(prototypes.only(clusters), clusters)
        arguments = (centers, places, self.state, self._sums, changes)
        data.pool.run("passes.choose_halves", data.n_tasks, data.mixed, *arguments)
        return pairs[data.comm.sum(changes)[::2] > 0]

    def means(self, fallback: Prototypes) -> tuple[Prototypes, Int64s]:
        """The first clusters' modes and means, and their sizes. An empty one keeps its fallback."""
        data, k, n_cells = self.data, fallback.k, self._sums.n_cells
        counts = data.comm.sum(self._sums.counts[:, : k * self._width].sum(axis=0)).reshape(k, -1)
        known, sizes = counts[:, n_cells:-1], counts[:, -1]
        modes = data.rows.summarise(np.ascontiguousarray(counts[:, :n_cells])).modes
        totals = exact_sums.wide_totals(self._sums.totals, data.comm)[: known.size]
        means = totals.reshape(known.shape) / np.maximum(known, 1) / self._sums.scales
        found = Prototypes(modes[:, data.compared].astype(np.int16), means)
        return found.replaced(sizes == 0, fallback.only(sizes == 0)), sizes

    def costs(self) -> Floats:
        return self.data.sums(self.state.distances, self.state.labels, self.k)

    def farthest(self) -> tuple[Prototypes, Floats]:
        """Each cluster's earliest row that is farthest from its center, and that distance."""
        data, state, size = self.data, self.state, exact_sums.TASK_ROWS
        n_tasks, each = n_blocks(len(state.labels), size), np.arange(self.k)
        shape = (max(1, data.pool.workers(n_tasks)), self.k)
        highest, at = np.full(shape, -1.0), np.zeros(shape, np.int64)
        data.pool.run(
            "sums.farthest_by_label", n_tasks, state.distances, state.labels, size, highest, at
        )
        worker = np.lexsort((at, -highest), axis=0)[0]
        highest, at = highest[worker, each], at[worker, each]
        of_ranks = data.comm.gather(highest[None])
        winners = of_ranks.argmax(axis=0)
        winners[of_ranks.max(axis=0) < 0] = (of_ranks >= 0).any(axis=1).argmax()  # for empty ones
        rows = data.gathered(at[winners == data.comm.rank])
        return rows.only(np.argsort(np.argsort(winners, kind="stable"))), of_ranks.max(axis=0)
