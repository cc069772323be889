"""The cells of a count table, as latent classes see them.

*Counts* and *probabilities* are float matrices with a row for each cell and a column for each
class. A last row has the classes' sizes, or their shares. Counts are in units of one row.
"""

from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Codes, Floats, Int32s, Int64s, n_blocks
from bkmodes_cli.kernels.latent_class.records import OCTET
from bkmodes_cli.store.columns import MISSING, Column
from bkmodes_cli.system.workspace import aligned_zeros


class Cells(NamedTuple):
    offsets: Int32s  # column c owns cells offsets[c] : offsets[c + 1]
    overall: Floats  # each cell's share of its column; 0 if it is left out of the likelihood

    @property
    def n_free(self) -> int:
        """The parameters of one class, but for its share."""
        return int(np.count_nonzero(self.overall)) - (len(self.offsets) - 1)

    def spread(self, by_column: Floats) -> Floats:
        return np.repeat(by_column, np.diff(self.offsets))


def find_cells(counts: Int64s, offsets: Int32s, columns: list[Column], ignores: bool) -> Cells:
    """From the count table of all rows. `ignores` leaves out missing cells, but for tick boxes."""
    counts = counts.copy()
    for c, column in enumerate(columns):
        if column.is_top:  # like values that the fit has not seen
            counts[offsets[c] + (column.pool or 0)] = 0
    n_values = np.add.reduceat(counts > 0, offsets[:-1], dtype=np.int64)
    for c, column in enumerate(columns):
        if ignores and MISSING in column.categories:
            cell = offsets[c] + column.categories.index(MISSING)
            is_tick_box = n_values[c] <= 2  # blank, and at most one other value
            counts[cell] *= is_tick_box
    answered = np.add.reduceat(counts, offsets[:-1])
    return Cells(offsets, counts / np.repeat(answered, np.diff(offsets)))


def padded(matrix: Floats) -> Floats:
    """With whole octets of classes."""
    out = aligned_zeros((len(matrix), OCTET * n_blocks(matrix.shape[1], OCTET)), np.float64)
    out[:, : matrix.shape[1]] = matrix
    return out


def likeliest(matrix: Floats, offsets: Int32s) -> Codes:
    """Each class's highest cell of each column, as classes × columns; on a tie, the lowest code."""
    sizes, values = np.diff(offsets), matrix[: offsets[-1]]
    is_highest = values == np.repeat(np.maximum.reduceat(values, offsets[:-1]), sizes, axis=0)
    codes = (np.arange(offsets[-1]) - np.repeat(offsets[:-1], sizes)).astype(np.uint8)
    candidates = np.where(is_highest, codes[:, None], np.uint8(255))
    return np.ascontiguousarray(np.minimum.reduceat(candidates, offsets[:-1]).T)
