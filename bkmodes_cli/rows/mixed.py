"""Rows of codes and numbers as K-prototypes reaches them, and their nearest prototypes."""

from typing import Any, NamedTuple

import numpy as np

from bkmodes_cli.arrays import NO_INT32S, Codes, Floats, Int32s, Int64s, n_blocks
from bkmodes_cli.kernels.prototypes.records import (
    CHUNK,
    FEW_CENTERS,
    MASKED,
    PADDING,
    Bounded,
    Centers,
    Mixed,
    Nearest,
    Sums,
)
from bkmodes_cli.kernels.records import FAR
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.randomness import Random
from bkmodes_cli.system.workspace import aligned_zeros

from . import exact_sums
from .packed import Rows

TASK_ROWS = 1024
MOST_LEAPS = 0.25  # the share of the centers beyond which it is quicker to measure all
FEWEST_LEAPS = 3


class Prototypes(NamedTuple):
    codes: (
        Any  # k × categorical columns. int16, since a checkpoint takes uint8 for K-Modes' centers
    )
    means: Floats  # k × numeric columns, scaled

    @property
    def k(self) -> int:
        return len(self.means)

    def only(self, chosen: Any) -> "Prototypes":
        return Prototypes(self.codes[chosen], self.means[chosen])

    def plus(self, more: "Prototypes") -> "Prototypes":
        return Prototypes(np.vstack([self.codes, more.codes]), np.vstack([self.means, more.means]))

    def differ_from(self, other: "Prototypes") -> Any:
        return (self.codes != other.codes).any(axis=1) | (self.means != other.means).any(axis=1)

    def replaced(self, chosen: Any, by: "Prototypes") -> "Prototypes":
        new = Prototypes(self.codes.copy(), self.means.copy())
        new.codes[chosen], new.means[chosen] = by
        return new


def padded(codes: Any) -> Codes:
    """As the kernels take them."""
    out = np.full((len(codes), CHUNK * n_blocks(codes.shape[1], CHUNK)), MASKED, np.uint8)
    out[:, : codes.shape[1]] = codes
    return out


class Measurer:
    """Distances from rows whose codes are `padded`. It makes no collective call."""

    def __init__(
        self, codes: Codes, numbers: Floats, weights: Int64s, gamma: float, pool: Pool
    ) -> None:
        self.mixed, self.gamma, self.pool = Mixed(codes, numbers, weights, TASK_ROWS), gamma, pool
        self.n_tasks = n_blocks(len(codes), TASK_ROWS)
        self.n_workers = max(1, pool.workers(self.n_tasks))

    def centers(self, prototypes: Prototypes, clusters: Any = None) -> Centers:
        k, width = prototypes.k, 64 * n_blocks(prototypes.k + PADDING, 64)
        codes = aligned_zeros((prototypes.codes.shape[1], width), np.uint8)
        means = aligned_zeros((prototypes.means.shape[1], width), np.float64)
        codes[:, :k], means[:, :k] = prototypes.codes.T, prototypes.means.T
        clusters = np.arange(k) if clusters is None else clusters
        return Centers(
            codes,
            means,
            padded(prototypes.codes),
            np.ascontiguousarray(prototypes.means),
            clusters.astype(np.int32),
            np.array([self.gamma]),
        )

    def work(self, k: int) -> Floats:
        return aligned_zeros((self.n_workers, 16 * n_blocks(k + PADDING, 16)), np.float64)

    def run(self, kernel: str, prototypes: Prototypes, *more: Any) -> None:
        arguments = (self.mixed, self.centers(prototypes), self.work(prototypes.k))
        self.pool.run(kernel, self.n_tasks, *arguments, *more)

    def rank(self, prototypes: Prototypes, zeros: Any = np.zeros) -> Nearest:
        n_rows = len(self.mixed.codes)
        out = Nearest(*(zeros((n_rows,), kind) for kind in (np.int32, np.float64, np.float64)))
        self.run("passes.rank", prototypes, out)
        return out

    def all_distances(self, prototypes: Prototypes) -> Floats:
        """rows × k."""
        out = np.empty((len(self.mixed.codes), prototypes.k))
        self.run("passes.all_distances", prototypes, out)
        return out


class MixedRows(Measurer):
    """This rank's packed rows. `compared` are the categorical columns of `rows`."""

    def __init__(
        self, rows: Rows, compared: Int64s, codes: Codes, numbers: Floats, gamma: float
    ) -> None:
        super().__init__(codes, numbers, rows.packed.weights, gamma, rows.pool)
        self.rows = rows
        self.compared = compared
        self.comm = rows.comm
        self.resources = rows.resources
        self.bounds = exact_sums.highest(numbers, self.resources)
        # Means are rounded at 2**-62 of the bounds, so a smaller distance than this is none.
        self.negligible = float(self.bounds.max(initial=0)) ** 2 * 2.0**-100
        self._overall_mode = rows.summarise(rows.counts()[None]).modes[:, compared]

    def completed(self, codes: Codes, numbers: Floats) -> Prototypes:
        """Rows as centers: a masked code takes the overall mode, and a missing number the mean."""
        codes = codes[:, : len(self.compared)]
        filled = np.where(codes == MASKED, self._overall_mode, codes).astype(np.int16)
        return Prototypes(filled, np.nan_to_num(numbers))

    def gathered(self, places: Int64s) -> Prototypes:
        """Each rank's packed rows at its own places, by rank."""
        own, n_codes = self.mixed, self.mixed.codes.shape[1]
        rows = self.comm.gather(np.hstack([own.codes[places], own.numbers[places]]))
        return self.completed(rows[:, :n_codes], np.ascontiguousarray(rows[:, n_codes:]))

    def sums(self, values: Floats, labels: Int32s = NO_INT32S, k: int = 1) -> Floats:
        """Of one value for each row, weighted, by label."""
        weights = self.mixed.weights
        return exact_sums.sum_by_label(values[:, None], weights, self.resources, labels, k)[:, 0]

    def draw(
        self, random: Random, n: int, distances: Floats | None, evenly: bool = False
    ) -> Prototypes:
        """n rows by weight × distance; or `evenly` among those at any. None if all are at 0."""
        rows, masses = self.rows, NO_INT32S
        if distances is not None:
            top = exact_sums.highest(distances[:, None], self.resources)[0]
            steps = 1 if evenly else min(FAR, 2**62 // rows.total_weight)
            masses = rows.per_row(np.int32)
            for block in rows.blocks() if top else ():
                own = distances[block]
                masses[block] = np.ceil(own / top * steps) * (own > self.negligible)
        places, order = rows.draw_places(random, n, masses, FAR)
        drawn = self.gathered(rows.inverse[places] if len(rows.inverse) else places)
        return drawn.only(np.argsort(order))

    def gains(self, candidates: Prototypes, distances: Floats) -> Floats:
        """By how much each would lower the cost, if it were added."""
        scale = exact_sums.scales_for(exact_sums.highest(distances[:, None], self.resources))
        totals = np.zeros((self.n_workers, 2 * candidates.k + 16), np.int64)
        self.run("passes.gains", candidates, distances, scale, totals)
        return exact_sums.wide_totals(totals, self.comm)[: candidates.k] / scale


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
