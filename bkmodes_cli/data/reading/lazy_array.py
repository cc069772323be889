"""A table that is stored more tightly than as an array, and unpacked a few rows at a time."""

from typing import Any

import numpy as np


class LazyArray:
    """As much like a 2-D array as `ArrayPart` needs: `array[rows]` and `array[rows, column]`."""

    ndim = 2

    def __init__(self, shape: tuple[int, int], dtype: Any) -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)
        self.itemsize = self.dtype.itemsize
        self._rows = slice(0, 0)  # the last that were unpacked, whose columns may be asked for next
        self._block: Any = np.empty((0, shape[1]), dtype)

    def unpack(self, start: int, stop: int) -> Any:
        """Return these rows as an array."""
        raise NotImplementedError

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: slice | tuple[slice, int]) -> Any:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        if rows != self._rows:
            start, stop, _ = rows.indices(len(self))
            self._rows, self._block = rows, self.unpack(start, stop)
        return self._block[:, columns]
