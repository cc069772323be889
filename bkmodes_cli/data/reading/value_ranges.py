"""Showing cheaply that a column cannot have too many categories: its numbers span too little."""

from typing import Any

import numpy as np

from bkmodes_cli.arrays import MAX_CATEGORIES, Int64s

MAX_SPAN = MAX_CATEGORIES - 3  # which leaves room for both ends, a missing value and -0.0
MAX_EXACT = 2.0**52  # beyond it, different whole numbers can be the same float


class ValueRanges:
    """Each column's least and greatest number. One with a fraction has an endless range."""

    def __init__(self, n_columns: int) -> None:
        self._least, self._greatest = np.full(n_columns, np.inf), np.full(n_columns, -np.inf)

    def add_rows(self, rows: Any) -> None:
        np.fmin(self._least, np.fmin.reduce(rows), out=self._least)
        np.fmax(self._greatest, np.fmax.reduce(rows), out=self._greatest)
        if rows.dtype.kind == "f":
            self._greatest[(np.floor(rows) < rows).any(axis=0)] = np.inf

    def add_cells(self, columns: Int64s, values: Any) -> None:
        numbers = values.astype(np.float64)
        np.fmin.at(self._least, columns, numbers)
        np.fmax.at(self._greatest, columns, np.where(np.floor(numbers) < numbers, np.inf, numbers))

    def are_narrow(self) -> Any:
        is_exact = (self._least > -MAX_EXACT) & (self._greatest < MAX_EXACT)
        return is_exact & (self._greatest <= self._least + MAX_SPAN)
