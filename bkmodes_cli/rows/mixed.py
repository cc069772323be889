"""`MixedRows`: rows of codes and numbers, as K-prototypes reaches them."""

from typing import Any, NamedTuple

import numpy as np

from bkmodes_cli.arrays import NO_INT32S, Codes, Floats, Int32s, Int64s, n_blocks
from bkmodes_cli.kernels.prototypes.records import CHUNK, MASKED, PADDING, Centers, Mixed, Nearest
from bkmodes_cli.kernels.records import FAR
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.randomness import Random
from bkmodes_cli.system.workspace import aligned_zeros

from . import exact_sums
from .packed import Rows

TASK_ROWS = 1024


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
        self.rows, self.compared, self.comm, self.resources = (
            rows,
            compared,
            rows.comm,
            rows.resources,
        )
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
