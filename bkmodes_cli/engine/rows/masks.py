"""Codes that no center may hold. docs/internals/algorithm.md has their rules."""

from typing import Any, NamedTuple

import numpy as np

from bkmodes_cli.arrays import UNSEEN, Codes, Int32s, Int64s


class Masks(NamedTuple):
    """A code for each column, or UNSEEN where it has none.

    Either kind favours no center, so the algorithms count both as matches. The mismatches of
    `other` are added to distances and costs afterwards.
    """

    missing: Codes
    other: Codes

    @classmethod
    def none(cls, n_columns: int) -> "Masks":
        return cls(*np.full((2, n_columns), UNSEEN, np.uint8))

    def among(self, rows: Codes) -> Any:
        """Which of these cells are masked."""
        return ((rows == self.missing) | (rows == self.other)) & (rows != UNSEEN)


def cells_of(codes: Codes, offsets: Int32s) -> Int64s:
    """The places in a count table of these codes, one for each column that has one."""
    columns = np.flatnonzero(codes != UNSEEN)
    return offsets[columns].astype(np.int64) + codes[columns]
