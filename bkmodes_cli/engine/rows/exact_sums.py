"""Sums of floats that are the same in any order: each is scaled to an integer of 62 bits."""

from typing import Any, NamedTuple

import numpy as np

from bkmodes_cli.arrays import NO_INT32S, Floats, Int32s, Int64s, n_blocks
from bkmodes_cli.engine.communicator import Communicator, Resources
from bkmodes_cli.engine.kernels.prototypes.records import Terms

TASK_CELLS = 1 << 14
LIMB = 2**32
SPACING = 16  # words between the workers' parts of an array, so that they share no cache line


class Extents(NamedTuple):
    """The least and the greatest values, as labels × columns. NaN where there is none."""

    lows: Floats
    highs: Floats

    def largest(self) -> Floats:
        """The greatest magnitudes; 0 where there is none."""
        return np.fmax(np.fmax(-self.lows, self.highs), 0) + 0.0

    def of_terms(self, terms: Terms) -> Floats:
        """Each column's greatest magnitude of a term. It is that of a least or a greatest value."""
        away = (
            Extents(*(extent * terms.factors - terms.origins for extent in self))
            .largest()
            .max(axis=0)
        )
        return away * away if terms.power == 2 else away if terms.power else np.ones_like(away)


def powers(power: int, shape: tuple[int, ...]) -> Terms:
    """The terms that are the values themselves, to this power."""
    return Terms(np.ones(shape), np.zeros(shape), power)


def _tasks(values: Floats) -> tuple[int, int]:
    """How many tasks, and of how many rows."""
    size = n_blocks(TASK_CELLS, max(1, values.shape[1]))
    return n_blocks(len(values), size), size


def extents(
    values: Floats, resources: Resources, labels: Int32s = NO_INT32S, k: int = 1
) -> Extents:
    """Of all ranks' rows, for k labels."""
    pool, size, (n_tasks, task_rows) = resources.pool, k * values.shape[1], _tasks(values)
    lows = np.full((pool.workers(n_tasks), size + SPACING), np.inf)
    pool.run("sums.extents", n_tasks, values, labels, task_rows, lows, highs := -lows)
    both = np.array([[-lows.min(axis=0)[:size], highs.max(axis=0)[:size]]])
    negated, high = resources.comm.gather(both).max(axis=0).reshape(2, k, values.shape[1])
    return Extents(*np.where(-negated <= high, [-negated, high], np.nan))


def highest(values: Floats, resources: Resources) -> Floats:
    """Each column's greatest magnitude over all ranks' rows. NaN is passed over."""
    return extents(values, resources).largest()[0]


def scales_for(bounds: Any) -> Floats:
    """The powers of two that bring values up to these bounds to under 2**62."""
    return np.ldexp(1.0, np.minimum(62 - np.frexp(bounds)[1], 1000))


def wide_totals(totals: Int64s, comm: Communicator) -> Floats:
    """The sums over workers and ranks of 128-bit integers. `totals` is workers × (n × 2)."""
    limbs = totals.view(np.uint32).reshape(len(totals), -1, 4).astype(np.int64)
    limbs[:, :, 3] = totals[:, 1::2] >> 32  # with the sign
    limbs = comm.sum(limbs.sum(axis=0))
    for place in range(3):  # the same number always gets the same limbs, and so rounds alike
        limbs[:, place + 1] += limbs[:, place] >> 32
        limbs[:, place] &= LIMB - 1
    return ((limbs[:, 3] * float(LIMB) + limbs[:, 2]) * LIMB + limbs[:, 1]) * LIMB + limbs[:, 0]


def sum_terms(
    values: Floats,
    within: Extents,
    terms: Terms,
    weights: Int64s,
    resources: Resources,
    labels: Int32s = NO_INT32S,
) -> Floats:
    """Weighted sums of the values' terms over all ranks, as labels × columns. NaN counts as 0."""
    pool, (k, n_columns), (n_tasks, size) = resources.pool, terms.factors.shape, _tasks(values)
    totals = np.zeros((pool.workers(n_tasks), 2 * k * n_columns + SPACING), np.int64)
    scales = scales_for(within.of_terms(terms))
    pool.run("sums.sum_by_label", n_tasks, values, labels, terms, size, weights, scales, totals)
    return wide_totals(totals, resources.comm)[: k * n_columns].reshape(k, n_columns) / scales


def sum_by_label(
    values: Floats, weights: Int64s, resources: Resources, labels: Int32s = NO_INT32S, k: int = 1
) -> Floats:
    """As `sum_terms`, of the values themselves, for k labels."""
    within = extents(values, resources, labels, k)
    return sum_terms(values, within, powers(1, within.lows.shape), weights, resources, labels)
