"""Arrays, data frames and Arrow tables as parts, and their values back from text."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from bkmodes_cli.errors import InputError
from bkmodes_cli.store.columns import Column, trim

from .arrow import table_part
from .arrow_codes import as_text, texts_of
from .npy import ArrayPart
from .parts import Part, Reading

SOURCE = "X"


def _text(value: Any) -> str | None:
    """As Arrow would write it in a column of its own type."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        return None if math.isnan(value) else str(value).removesuffix(".0")
    return str(value)


def _arrow_column(values: Any) -> Any:
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # mixed types
        return pa.array([_text(value) for value in values], pa.string())


class InMemory:
    """Either a plain 2-D array, or an Arrow table with or without names of its own."""

    def __init__(self, data: Any) -> None:
        self._array: Any = None
        self._table: Any = None
        self._originals: Any = None  # Python objects by column, where types may be mixed
        self.has_names = True
        if hasattr(data, "iloc") and hasattr(data, "columns"):
            self._originals = [data.iloc[:, c] for c in range(data.shape[1])]
            self._table = pa.table(
                [*map(_arrow_column, self._originals)], [*map(str, data.columns)]
            )
        elif hasattr(data, "__arrow_c_stream__"):
            self._table = pa.table(data)
        else:
            self.has_names = False
            self._from_array(data if isinstance(data, np.ndarray) else np.array(data, object))

    def _from_array(self, array: Any) -> None:
        if array.ndim != 2:
            raise InputError(
                f"X has {array.ndim} dimension(s). Give rows of equal length: a 2-D array, a data "
                "frame, an Arrow table or a path."
            )
        if array.dtype == object:
            self._originals = array.T
            self._table = pa.table([*map(_arrow_column, array.T)], [""] * array.shape[1])
        else:
            self._array = np.asarray(array)

    @property
    def shape(self) -> tuple[int, int]:
        return (self._table if self._array is None else self._array).shape

    def part(self, reading: Reading, names: Sequence[str] | None = None) -> Part:
        """`names` replace its own, by position."""
        if self._array is None:
            part = table_part(self._table, SOURCE, reading, self.has_names)
        else:
            part = ArrayPart(self._array, SOURCE, reading)
        if names is not None:
            if len(names) != len(part.names):
                raise InputError(
                    f"X has {len(part.names)} columns, but the fitted data had {len(names)}. "
                    "Without names on both sides they are matched by position."
                )
            part.rename(list(names))
        return part

    def _column(self, position: int) -> Any:
        if self._array is not None:
            return pa.array(np.ascontiguousarray(self._array[:, position]))
        return self._table.column(position).combine_chunks()

    def texts(self) -> list[list[str]]:
        """Row by row. For small tables."""
        columns = (as_text(self._column(c)) for c in range(self.shape[1]))
        return [list(row) for row in zip(*columns, strict=True)]

    def values(self, codes: Any, columns: list[Column], positions: list[int]) -> Any:
        """Centers with the types of the data's own cells."""
        dtype = object if self._array is None else self._array.dtype
        centers = np.empty(codes.shape, dtype)
        for c, (column, position) in enumerate(zip(columns, positions, strict=True)):
            rows = self._first_rows(position)
            for code in np.unique(codes[:, c]).tolist():
                text = column.categories[code]
                row = rows.get(text)
                known = None if row is None else self._cell(row, position)
                centers[codes[:, c] == code, c] = known if row is not None else text or None
        return centers

    def _first_rows(self, position: int) -> dict[str, int]:
        values, indices = texts_of(self._column(position))
        highest = np.maximum.accumulate(indices)  # values are numbered as they first appear
        firsts = np.searchsorted(highest, np.arange(len(values), dtype=highest.dtype)).tolist()
        return dict(zip(map(trim, values[::-1]), firsts[::-1], strict=True))

    def _cell(self, row: int, position: int) -> Any:
        if self._array is not None:
            return self._array[row, position]
        if self._originals is None:
            return self._table.column(position)[row].as_py()
        column = self._originals[position]
        return getattr(column, "iloc", column)[row]
