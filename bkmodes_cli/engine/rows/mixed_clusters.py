"""Clusters of mixed rows, whose sums are updated by the rows that move."""

from functools import cached_property
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Floats, Int32s, Int64s, n_blocks, total
from bkmodes_cli.engine.kernels.prototypes.records import (
    BLOCK,
    MIN_ROOT,
    STRIP,
    UP,
    Bounded,
    ClusterStatistics,
    Columns,
    Drift,
    Pairs,
    Sums,
)
from bkmodes_cli.engine.native.pool import Pinned

from . import exact_sums
from .center_groups import grouped
from .mixed import MixedRows, Prototypes, singles

COST_PRECISION = 1e-11  # of a cost that is found from the sums
MIN_COST = 1e-250  # below this, squares may have underflowed


class MixedClusters:
    """Up to k clusters: each row's label, and the sums from which their centers are made.

    They begin with no rows, or take over the labels and sums of `earlier` ones.
    """

    def __init__(self, data: MixedRows, k: int, earlier: "MixedClusters | None" = None) -> None:
        rows, (n_rows, n_numbers) = data.rows, data.mixed.numbers.shape
        self.data, self.k, self._zeros = data, k, data.resources.workspace.zeros
        self._scales = exact_sums.scales_for(data.bounds)
        n_counts, offsets = rows.n_cells + n_numbers + 1, rows.offsets[data.compared]
        self._added = self._zeros((k, n_counts + 4 * n_numbers), np.int64)  # over the workers
        is_masked = np.zeros(rows.n_cells, np.uint8)
        is_masked[rows.masked_cells] = 1
        self._columns = Pinned(Columns(offsets, rows.n_categories[data.compared], is_masked))
        self._distances: Floats = earlier._distances if earlier else self._zeros((n_rows,), float)
        self._sums: Pinned = earlier._sums if earlier else self._no_sums(offsets, n_counts)
        self.labels: Int32s = earlier.labels if earlier else self._no_labels(n_rows)

    def _no_sums(self, offsets: Int32s, n_counts: int) -> Pinned:
        counts, totals = (
            self._zeros((self.data.n_workers, (self.k + 1) * width + exact_sums.SPACING), np.int64)
            for width in (n_counts, 2 * len(self._scales))
        )
        return Pinned(Sums(offsets, self.data.rows.n_cells, self._scales, counts, totals))

    def _no_labels(self, n_rows: int) -> Int32s:
        """They are padded to whole strips."""
        labels = self._zeros((STRIP * n_blocks(n_rows, STRIP),), np.int32)
        labels.fill(-1)
        return labels

    def distances(self) -> Floats:
        """Each row's distance to its center."""
        return self._distances

    def _measure(self, prototypes: Prototypes, clusters: Int64s | slice) -> None:
        """Bring the distances of some clusters' rows up to date."""
        data, wanted = self.data, np.zeros(self.k, np.uint8)
        wanted[clusters] = 1
        arguments = (data.pinned, data.centers(prototypes), wanted, self.labels, self._distances)
        data.pool.run("passes.own_distances", data.n_tasks, *arguments)

    def _summary(self, clusters: Int64s, centers: Prototypes) -> ClusterStatistics:
        """Summarise some clusters, which have these centers, over all workers and ranks."""
        data, n, n_tasks = self.data, len(clusters), n_blocks(len(clusters), BLOCK)
        data.pool.run("centers.add_workers", n_tasks, self._sums, clusters, self._added)
        totals, kinds = data.comm.sum(self._added[:n]), (np.int64, float, np.int64, float, float)
        out = ClusterStatistics(
            *map(np.empty_like, centers), *(np.empty(n, kind) for kind in kinds)
        )
        arguments = (totals, self._columns, self._scales, data.mismatch, *centers, out)
        data.pool.run("centers.summarise", n_tasks, *arguments)
        return out

    def costs(self) -> Floats:
        """Each cluster's cost."""
        return self.data.sums(self.distances(), self.labels, self.k)

    def farthest(self) -> tuple[Prototypes, Floats]:
        """Each cluster's earliest row that is farthest from its center, and that distance."""
        data, distances, size = self.data, self.distances(), exact_sums.TASK_CELLS
        n_tasks, each = n_blocks(len(distances), size), np.arange(self.k)
        shape = (data.pool.workers(n_tasks), self.k)
        highest, at = np.full(shape, -1.0), np.zeros(shape, np.int64)
        data.pool.run("sums.farthest_by_label", n_tasks, distances, self.labels, size, highest, at)
        worker = np.lexsort((at, -highest), axis=0)[0]
        highest, at = highest[worker, each], at[worker, each]
        of_ranks = data.comm.gather(highest[None])
        winners = of_ranks.argmax(axis=0)
        winners[of_ranks.max(axis=0) < 0] = (of_ranks >= 0).any(axis=1).argmax()  # for empty ones
        rows = data.gathered(at[winners == data.comm.rank])
        return rows.only(np.argsort(np.argsort(winners, kind="stable"))), of_ranks.max(axis=0)


class Halving(MixedClusters):
    """Clusters that come of splitting one."""

    def begin(self) -> Prototypes:
        """Put all rows in the first cluster, and return its center."""
        data, first = self.data, np.arange(1)
        data.pool.run("halves.join_all", data.n_tasks, data.pinned, self.labels, self._sums)
        codes, means = np.zeros((1, len(data.compared)), np.int16), np.zeros((1, len(data.bounds)))
        found = self._summary(first, Prototypes(codes, means))
        self._measure(center := Prototypes(found.modes, found.means), first)
        return center

    @cached_property
    def _safe_until(self) -> Any:
        return self._zeros(self.labels.shape, np.float32)

    def split(self, prototypes: Prototypes, pairs: Int64s, most_passes: int) -> Prototypes:
        """Run two-means within each pair of clusters, until no row moves. Returns all centers."""
        data, halved, k = self.data, pairs.ravel(), prototypes.k
        centers, n_codes = data.centers(prototypes), prototypes.codes.shape[1]
        prototypes = Prototypes(prototypes.codes.copy(), centers.means)  # updated in place
        halves = Pairs(np.zeros(k, np.int32), np.zeros(k), np.full(k + 1, -np.inf, np.float32))
        halves.others[pairs], halves.limits[pairs + 1] = pairs[:, ::-1], np.inf
        arguments = (data.pinned, data.rough, Pinned(centers), Pinned(halves), self.labels)
        for n_passes in range(1, most_passes + 1):
            state = (self._safe_until, self._sums, changes := np.zeros(k, np.int64))
            data.pool.run("halves.choose_halves", data.n_tasks, *arguments, *state)
            pairs = pairs[data.comm.sum(changes)[pairs].any(axis=1)]
            if not len(pairs) or n_passes == most_passes:
                break
            changed = pairs.ravel()
            found = self._summary(changed, prototypes.only(changed))
            prototypes.codes[changed] = centers.codes[changed, :n_codes] = found.modes
            centers.means[changed] = found.means
            centers.rough_means[changed, : len(data.bounds)] = singles(found.means)
            halves.drifts[pairs] += (found.steps[::2] + found.steps[1::2] + MIN_ROOT)[:, None]
            halves.limits.fill(-np.inf)
            halves.limits[changed + 1] = singles(halves.drifts[changed] * UP)
        self._measure(prototypes, halved)
        return prototypes


class MixedAssignment(MixedClusters):
    """Each row's nearest prototype, kept up to date as they move."""

    def __init__(
        self, data: MixedRows, prototypes: Prototypes, earlier: MixedClusters | None = None
    ) -> None:
        super().__init__(data, prototypes.k, earlier)
        groups, zeros = grouped(data, prototypes), self._zeros
        self._n_groups = n_groups = int(groups.of_places[-1]) + 1
        self._groups = Pinned(groups)
        self._blocks = Pinned(data.blocks(prototypes.only(groups.clusters)))
        sizes = (self.k + 1, n_groups, n_groups)
        self._drift = Pinned(Drift(*(np.zeros(size, np.float32) for size in sizes)))
        lowers = zeros((len(self.labels) // STRIP, n_groups * STRIP), np.float32)
        uppers = zeros(self.labels.shape, np.float32)
        uppers.fill(np.inf)
        self._state = Pinned(Bounded(self.labels, uppers, lowers))
        self._work, self._all = data.work(self.k), np.arange(self.k)
        self._cut_off = 2.0**-59 * data.rows.total_weight * total(np.square(data.bounds))
        self._reassign(prototypes.contiguous())  # these bounds leave every row in doubt

    def _reassign(self, prototypes: Prototypes) -> bool:
        data, changes = self.data, np.zeros(2, np.int64)
        centers = (data.rough, self._blocks, self._groups, self._drift)
        state = (self._work, self._state, self._sums, changes)
        data.pool.run("descent.reassign", data.n_tasks, data.pinned, *centers, *state)
        self.prototypes, self._is_measured = prototypes, False
        self.summary = self._summary(self._all, prototypes)
        n_changed, self.n_rows_measured = data.comm.sum(changes).tolist()
        return n_changed > 0

    def move_to(self, prototypes: Prototypes) -> tuple[int, bool]:
        """Give each row to the nearest of these prototypes.

        Returns how many of them have moved, and whether a label has changed.
        """
        n_moved, prototypes = np.zeros(1, np.int64), prototypes.contiguous()
        arguments = (*prototypes, self._groups, self._blocks, self._drift, n_moved)
        self.data.pool.run("centers.arrange", self._n_groups, *arguments)
        return int(n_moved[0]), bool(n_moved[0]) and self._reassign(prototypes)

    def distances(self) -> Floats:
        if not self._is_measured:
            self._measure(self.prototypes, slice(None))
            self._is_measured = True
        return self._distances

    def measured_cost(self) -> float:
        """The sum of the rows' distances."""
        return total(self.costs())

    def quick_cost(self) -> float:
        """The cost within COST_PRECISION, from the clusters' sums if they can give that.

        Σ(x − m)² is Σx² − 2mΣx + nm², which loses digits where clusters are tight and far apart.
        """
        data, summary = self.data, self.summary
        squares = data.sum_of_squares + total(summary.squares)
        cost = squares - total(summary.products) + data.gamma * total(summary.mismatches)
        # Each column adds a rounding, and the sums were cut off at 2**-61 of the bounds.
        error = 2.0**-52 * (8 + len(data.bounds)) * squares + self._cut_off
        is_precise = cost > MIN_COST and error <= COST_PRECISION * cost
        return cost if is_precise else self.measured_cost()
