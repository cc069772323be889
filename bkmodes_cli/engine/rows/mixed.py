"""Rows of codes and numbers as K-prototypes reaches them, and their nearest prototypes."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bkmodes_cli.arrays import NO_INT32S, NO_INT64S, Codes, Floats, Int32s, Int64s, n_blocks, total
from bkmodes_cli.engine.kernels.prototypes.records import (
    BLOCK,
    CHUNK,
    GREATEST_ROOT,
    MASKED,
    MIN_ROOT,
    QUAD,
    ROUGH_LANES,
    TASK_ROWS,
    Blocks,
    Centers,
    Mixed,
    Nearest,
    RoughRows,
)
from bkmodes_cli.engine.kernels.records import FAR
from bkmodes_cli.engine.native.pool import Pinned, Pool
from bkmodes_cli.engine.system.workspace import aligned_zeros
from bkmodes_cli.randomness import Random

from . import exact_sums
from .packed import Rows


class Prototypes(NamedTuple):
    # The codes are int16, since a checkpoint takes uint8 for K-Modes' centers.
    codes: Any  # k × categorical columns
    means: Floats  # k × numeric columns, scaled

    @property
    def k(self) -> int:
        return len(self.means)

    def only(self, chosen: Any) -> "Prototypes":
        return Prototypes(self.codes[chosen], self.means[chosen])

    def plus(self, more: "Prototypes") -> "Prototypes":
        return Prototypes(np.vstack([self.codes, more.codes]), np.vstack([self.means, more.means]))

    def contiguous(self) -> "Prototypes":
        return Prototypes(np.ascontiguousarray(self.codes), np.ascontiguousarray(self.means))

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


def singles(values: Any) -> Any:
    """As float32, where a number that is too large is infinite."""
    with np.errstate(over="ignore"):
        return np.array(values, np.float32)


def _rough_width(numbers: Floats) -> int:
    return ROUGH_LANES * n_blocks(numbers.shape[1], ROUGH_LANES)


def _transposed(centers: Any) -> Any:
    """From (blocks × BLOCK) × columns to blocks × (columns × BLOCK)."""
    n, n_columns = len(centers) // BLOCK, centers.shape[1]
    out = aligned_zeros((n, n_columns, BLOCK), centers.dtype)
    out[:] = centers.reshape(n, BLOCK, n_columns).transpose(0, 2, 1)
    return out.reshape(n, n_columns * BLOCK)


class Measurer:
    """Distances from rows whose codes are `padded`. It makes no collective call."""

    def __init__(
        self, codes: Codes, numbers: Floats, weights: Int64s, gamma: float, pool: Pool
    ) -> None:
        self.mixed, self.gamma, self.pool = Mixed(codes, numbers, weights), gamma, pool
        self.pinned, self.mismatch = Pinned(self.mixed), np.array([gamma], float)  # for kernels
        self.n_tasks = n_blocks(len(codes), TASK_ROWS)
        self.n_workers = max(1, pool.workers(self.n_tasks))

    def of(self, prototypes: Prototypes) -> "Measurer":
        """A measurer whose rows are these prototypes."""
        codes, means = prototypes.contiguous()
        return Measurer(padded(codes), means, NO_INT64S, self.gamma, self.pool)

    def centers(self, prototypes: Prototypes) -> Centers:
        (k, n_codes), means = prototypes.codes.shape, np.array(prototypes.means, order="C")
        codes = np.zeros((k, self.mixed.codes.shape[1]), np.uint8)
        rough = np.zeros((k, _rough_width(means)), np.float32)
        codes[:, :n_codes], rough[:, : means.shape[1]] = prototypes.codes, singles(means)
        return Centers(codes, means, rough, self.mismatch)

    def blocks(self, prototypes: Prototypes) -> Blocks:
        (k, n_codes), n_numbers = prototypes.codes.shape, prototypes.means.shape[1]
        n, n_quads = n_blocks(k, BLOCK), n_blocks(n_codes, QUAD)
        codes = np.zeros((n * BLOCK, n_quads * QUAD), np.uint8)
        means, vacant = np.zeros((n * BLOCK, n_numbers)), np.full(n * BLOCK, np.inf)
        codes[:k, :n_codes], means[:k], vacant[:k] = prototypes.codes, prototypes.means, 0
        quads = _transposed(codes.view(np.uint32)).view(np.uint8)
        return Blocks(
            quads, _transposed(means), _transposed(singles(means)), singles(vacant), self.mismatch
        )

    def work(self, k: int) -> Floats:
        """Room for each worker's distances to k centers, and a block between the workers."""
        return aligned_zeros((self.n_workers, BLOCK * (n_blocks(k, BLOCK) + 1)), np.float64)

    def run(self, kernel: str, prototypes: Prototypes, *more: Any) -> None:
        arguments = (self.pinned, self.blocks(prototypes), self.work(prototypes.k))
        self.pool.run(kernel, self.n_tasks, *arguments, *more)

    def rank(self, prototypes: Prototypes, zeros: Any = np.zeros) -> Nearest:
        n_rows = len(self.mixed.codes)
        out = Nearest(*(zeros((n_rows,), kind) for kind in (np.int32, np.float64, np.float64)))
        self.run("passes.rank", prototypes, out)
        return out

    def lower_to(self, center: Prototypes, distances: Floats) -> None:
        """Lower each row's distance to that from this one center, where it is less."""
        self.pool.run("passes.lower_to", self.n_tasks, self.pinned, self.centers(center), distances)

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
        self._extents = exact_sums.extents(numbers, self.resources)
        self.bounds = self._extents.largest()[0]
        # Means are rounded at 2**-62 of the bounds, so a smaller distance than this is none.
        self.negligible = float(self.bounds.max(initial=0)) ** 2 * 2.0**-100
        self._overall_mode = rows.summarise(rows.counts()[None]).modes[:, compared]

    @cached_property
    def sum_of_squares(self) -> float:
        """Of all ranks' numbers, weighted."""
        _, numbers, weights = self.mixed
        squares = exact_sums.powers(2, self._extents.lows.shape)
        return total(
            exact_sums.sum_terms(numbers, self._extents, squares, weights, self.resources)[0]
        )

    @cached_property
    def rough(self) -> Pinned:
        """The `RoughRows`."""
        (n_rows, n_numbers), zeros = self.mixed.numbers.shape, self.resources.workspace.zeros
        # Rounding a row and a center shifts them by a share of the row's length, and each
        # operation adds a share of the distance. Both are given with room to spare.
        shift = 2.0**-21 * math.hypot(*self.bounds.tolist()) + (n_numbers + 16) * MIN_ROOT
        is_in_range = shift < GREATEST_ROOT and self.gamma < GREATEST_ROOT**2
        errors = [2.0**-23 * (n_numbers + 16), shift if is_in_range else np.inf]
        rough = RoughRows(
            zeros((n_rows, _rough_width(self.mixed.numbers)), np.float32),
            np.zeros(1, np.int32),
            zeros((n_rows,), np.int32),
            singles([self.gamma]),
            singles(errors),
        )
        self.pool.run("estimates.roughen", self.n_tasks, self.pinned, rough)
        return Pinned(rough)

    def completed(self, codes: Codes, numbers: Floats) -> Prototypes:
        """Rows as centers: a masked code takes the overall mode, and a missing number the mean."""
        codes = codes[:, : len(self.compared)]
        filled = np.where(codes == MASKED, self._overall_mode, codes).astype(np.int16)
        return Prototypes(filled, np.nan_to_num(numbers))

    def gathered(self, places: Int64s) -> Prototypes:
        """Each rank's packed rows at its own places, by rank."""
        mixed, n_codes = self.mixed, self.mixed.codes.shape[1]
        rows = self.comm.gather(np.hstack([mixed.codes[places], mixed.numbers[places]]))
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
                block_distances = distances[block]
                masses[block] = np.ceil(block_distances / top * steps) * (
                    block_distances > self.negligible
                )
        places, order = rows.draw_places(random, n, masses, FAR)
        drawn = self.gathered(rows.inverse[places] if len(rows.inverse) else places)
        return drawn.only(np.argsort(order))

    def gains(self, candidates: Prototypes, distances: Floats) -> Floats:
        """By how much each would lower the cost, if it were added."""
        scale = exact_sums.scales_for(exact_sums.highest(distances[:, None], self.resources))
        totals = np.zeros((self.n_workers, 2 * candidates.k + exact_sums.SPACING), np.int64)
        self.run("passes.gains", candidates, candidates.k, distances, scale, totals)
        return exact_sums.wide_totals(totals, self.comm)[: candidates.k] / scale
