"""Checking that rounding has not spoilt a fit, as a column of a very wide range can.

The search holds a number as its distance from the column's mean, and rounds sums at 2**-62 of the
largest. A cluster of much smaller numbers is therefore counted again, on a scale of its own.
"""

from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Floats, Int32s, total
from bkmodes_cli.engine.rows.mixed import MixedRows
from bkmodes_cli.engine.rows.packed import Rows
from bkmodes_cli.models.table import Table

from .space import Moments, Space, moments, small_blocks

MEAN_PRECISION = 1e-9  # of the size of a cluster's numbers
COST_PRECISION = 1e-6  # of the whole cost
RECOUNTED_CELLS = 1 << 20  # at once, or else one column


class Correction(NamedTuple):
    means: Floats  # the centers', with those that were wrong put right
    lost: Floats  # by how much rounding has changed each column's part of the cost


def packed_numbers(numbers: list[Floats], rows: Rows) -> Floats:
    """Gather some columns of the input rows as packed rows × columns."""
    packed = rows.resources.workspace.zeros((rows.packed.n_rows, len(numbers)), np.float64)
    for block in small_blocks(*packed.shape):
        places = rows.input_places(block)
        for target, column in zip(packed[block].T, numbers, strict=True):
            target[:] = column[places]
    return packed


def _least_above_zero(numbers: Floats, rows: Rows) -> Floats:
    """Each column's least magnitude that is not 0."""
    least = np.full(numbers.shape[1], np.inf)
    for block in rows.blocks():
        sizes = np.abs(numbers[block].T, order="C")
        np.minimum(least, sizes.min(axis=1, initial=np.inf, where=sizes > 0), out=least)
    return rows.comm.gather(least[None]).min(axis=0)


def correction(
    means: Floats, found: Moments, labels: Int32s, table: Table, data: MixedRows, space: Space
) -> Correction | None:
    """Recount the columns in which rounding could matter. Return None if it has not.

    `means` are the centers', and `found` the clusters' moments as the search holds the numbers.
    Both are in the user's units.
    """
    rows, reach = data.rows, data.bounds * space.scales
    rounding = 2.0**-51 * np.abs(space.origins) + 2.0**-61 * reach  # at most, of a mean
    tolerances = MEAN_PRECISION * (np.abs(found.means) + found.spreads)
    # A spread is the root of a rounded sum of squares.
    is_coarse = 2.0**-30 * reach > np.sqrt(tolerances) * np.sqrt(tolerances + 2 * found.spreads)
    corrected, is_spoilt = Correction(means.copy(), np.zeros(len(reach))), False
    doubtful = np.flatnonzero(((rounding > tolerances) | is_coarse).any(axis=0))
    n_at_once = max(1, RECOUNTED_CELLS // rows.n_rows)
    for start in range(0, len(doubtful), n_at_once):
        j = doubtful[start : start + n_at_once]
        numbers = packed_numbers([table.numbers[column] for column in j], rows)
        mean, spread, weight = moments(numbers, rows, labels, len(means))
        size = np.maximum(np.abs(mean) + spread, _least_above_zero(numbers, rows))
        # Before convergence a center is not at its rows' mean, and that is no error.
        is_wrong = np.minimum(np.abs(means[:, j] - mean), rounding[j]) > MEAN_PRECISION * size
        corrected.means[:, j] = np.where(is_wrong, mean, means[:, j])
        errors = np.abs(found.means[:, j] - mean) + np.abs(found.spreads[:, j] - spread)
        is_spoilt |= bool(is_wrong.any() or (errors > MEAN_PRECISION * size).any())
        held, true = (np.square(each / space.scales[j]) for each in (found.spreads[:, j], spread))
        corrected.lost[j] = [*map(total, np.nan_to_num(weight * np.abs(held - true)).T)]
    return corrected if is_spoilt else None
