"""Sums of floats that are the same in any order: each is scaled to an integer of 62 bits."""

from typing import Any

import numpy as np

from bkmodes_cli.arrays import NO_INT32S, Floats, Int32s, Int64s, n_blocks

from .communicator import Communicator, Resources

TASK_ROWS = 1 << 14
LIMB = 2**32


def highest(values: Floats, resources: Resources) -> Floats:
    """Each column's greatest magnitude over all ranks' rows. NaN is passed over."""
    by_task = np.zeros((n_blocks(len(values), TASK_ROWS), values.shape[1]))
    resources.pool.run("sums.largest", len(by_task), values, TASK_ROWS, by_task)
    return resources.comm.gather(by_task.max(axis=0, initial=0)[None]).max(axis=0)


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


def sum_by_label(
    values: Floats, weights: Int64s, resources: Resources, labels: Int32s = NO_INT32S, k: int = 1
) -> Floats:
    """Weighted sums over all ranks' rows, as k labels × columns. NaN counts as 0."""
    pool, comm, (n_rows, n_columns) = resources.pool, resources.comm, values.shape
    scales, n_tasks = scales_for(highest(values, resources)), n_blocks(n_rows, TASK_ROWS)
    totals = np.zeros((max(1, pool.workers(n_tasks)), 2 * k * n_columns + 16), np.int64)
    pool.run("sums.sum_by_label", n_tasks, values, weights, labels, TASK_ROWS, scales, totals)
    return wide_totals(totals, comm)[: k * n_columns].reshape(k, n_columns) / scales
