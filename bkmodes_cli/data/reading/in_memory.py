"""Arrays, data frames and Arrow tables as parts."""

import datetime
from typing import Any

import numpy as np
import pyarrow as pa

from bkmodes_cli.errors import InputError

from .arrow import table_part
from .arrow_codes import as_text
from .npy import ArrayPart
from .parts import Part, ReadContext

SOURCE = "X"
SETS = (list, tuple, set, frozenset, np.ndarray)


class _Dense:
    """A SciPy sparse matrix, as much like an array as `ArrayPart` needs, a few rows at a time."""

    ndim = 2

    def __init__(self, matrix: Any) -> None:
        self._matrix, self.shape, self.dtype = matrix.tocsr(), matrix.shape, matrix.dtype
        self.itemsize = matrix.dtype.itemsize

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return self._matrix[key].toarray()
        rows, column = key
        return (
            self._matrix[rows, [column]].toarray()[:, 0]
            if isinstance(rows, slice)
            else self._matrix[key]
        )


def as_cell(value: Any) -> str | None:
    """Write a Python value as Arrow would in a column of its own type."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        if value and not 1e-4 <= abs(float(value)) < 1e6:  # Python's exponents are not Arrow's
            return as_text(pa.array([value]))[0] or None
        return str(value).removesuffix(".0")
    if not isinstance(value, str) and str(value).endswith(f" at {id(value):#x}>"):
        raise InputError(
            f"X holds objects of the class {type(value).__name__}, which have no text but their "
            "address in memory. Replace them with text or numbers, or leave their column out of X."
        )
    return str(value)


def _as_items(value: Any) -> list[str]:
    """Write a cell of a column of lists. A single value is a list of one."""
    return [cell for cell in map(as_cell, value if isinstance(value, SETS) else [value]) if cell]


def _with_time(value: Any) -> Any:
    is_day = type(value) is datetime.date
    return datetime.datetime.combine(value, datetime.time()) if is_day else value


def _mixes_days_and_times(values: Any) -> bool:
    kinds = set(map(type, values)) if values.dtype == object else set()
    has_times = any(issubclass(k, datetime.datetime) and k.__name__ != "NaTType" for k in kinds)
    return has_times and datetime.date in kinds


def _typed_array(values: Any) -> Any:
    """Convert to Arrow, which would cut times to dates, or fail, in a column that has both."""
    try:
        array = pa.array(values, from_pandas=True)
        if not (pa.types.is_date(array.type) and _mixes_days_and_times(values)):
            return array
    except (pa.ArrowException, TypeError):
        if not _mixes_days_and_times(values):
            raise
    return pa.array(np.fromiter(map(_with_time, values), object, len(values)), from_pandas=True)


def _arrow_column(values: Any) -> Any:
    kind = getattr(values.dtype, "categories", values).dtype
    if kind.name.startswith("interval"):  # from pd.cut: Arrow would make it a nested column
        values = values.astype("category").cat.rename_categories(str)
    try:
        if hasattr(values.dtype, "categories") and kind.name == "object":
            indices = pa.array(values.cat.codes, mask=values.isna().to_numpy())
            categories = _arrow_column(values.dtype.categories.to_numpy())
            return pa.DictionaryArray.from_arrays(indices, categories, ordered=values.cat.ordered)
        return _typed_array(values)
    except (pa.ArrowException, OverflowError, TypeError):  # mixed types
        if any(isinstance(value, SETS) for value in values):
            return pa.array([*map(_as_items, values)], pa.list_(pa.string()))
        return pa.array([as_cell(value) for value in values], pa.string())


def _from_polars(frame: Any) -> Any:
    """Make a table of a frame with `Object` columns, of which Arrow would get only addresses."""
    columns = [
        _arrow_column(np.fromiter(column.to_list(), object, len(column)))
        if _is_object(column.dtype)
        else pa.chunked_array(column)
        for column in frame.get_columns()
    ]
    return pa.table(columns, frame.columns)


def _is_object(dtype: Any) -> bool:
    return type(dtype).__name__ == "Object"


def materialised(data: Any) -> Any:
    """Evaluate a lazy frame, or read a stream of batches, so that it can be used more than once."""
    if hasattr(data, "collect_schema") and hasattr(data, "collect"):
        return data.collect()
    if hasattr(data, "read_next_batch"):
        return data.read_all()
    return data


def is_series(data: Any) -> bool:
    return hasattr(data, "iloc") and not hasattr(data, "columns")


def _not_a_table(n_dimensions: int) -> InputError:
    return InputError(
        f"X has {n_dimensions} dimension(s). Reshape your data to rows of equal length: a 2-D "
        "array, a data frame, an Arrow table or a path."
    )


class InMemory:
    """Either a plain 2-D array, or an Arrow table with or without names of its own."""

    def __init__(self, data: Any) -> None:
        data = materialised(data)
        self._array: Any = None
        self._table: Any = None
        self._originals: Any = None  # Python objects by column, where types may be mixed
        self.names: list[Any] | None = None  # as they are given
        if hasattr(data, "iloc") and hasattr(data, "columns"):
            self._originals = [data.iloc[:, c] for c in range(data.shape[1])]
            self._table = pa.table(
                [*map(_arrow_column, self._originals)], [*map(str, data.columns)]
            )
            self.names = list(data.columns)
        elif len(shape := getattr(data, "shape", (0, 0))) != 2:
            raise _not_a_table(len(shape))
        elif hasattr(data, "tocsr"):
            self._array = _Dense(data)
        elif hasattr(data, "get_columns") and any(map(_is_object, data.dtypes)):
            self._table, self.names = _from_polars(data), list(data.columns)
        elif hasattr(data, "__arrow_c_stream__"):
            try:
                # pa.table would import pandas, to ask whether this is one of its frames.
                self._table = pa.RecordBatchReader.from_stream(data).read_all()
            except pa.ArrowInvalid as error:
                if not hasattr(data, "columns"):  # a single column
                    raise _not_a_table(1) from None
                raise InputError(
                    f"X has a column of a type that Arrow lacks: {error}. Cast it to text."
                ) from None
            self.names = self._table.column_names
        else:
            self._from_array(
                np.asarray(data) if hasattr(data, "__array__") else np.array(data, object)
            )

    def _from_array(self, array: Any) -> None:
        if array.ndim != 2:
            raise _not_a_table(array.ndim)
        if array.dtype.kind == "c":
            raise InputError("Complex data not supported. Give real numbers, or text.")
        if array.dtype.kind in "OT" and array.shape[1]:  # T is NumPy's StringDType
            self._originals = array.astype(object, copy=False).T
            self._table = pa.table([*map(_arrow_column, self._originals)], [""] * array.shape[1])
        else:
            self._array = array

    @property
    def shape(self) -> tuple[int, int]:
        return (self._table if self._array is None else self._array).shape

    @property
    def dtype(self) -> Any:
        return np.dtype(object) if self._array is None else self._array.dtype

    def part(self, reading: ReadContext) -> Part:
        if self._array is None:
            return table_part(self._table, SOURCE, reading, self.names is not None)
        return ArrayPart(self._array, SOURCE, reading)

    def texts(self) -> list[list[str]]:
        """Return the cells as text, row by row. It is meant for small tables."""
        if self._array is None:
            columns = [column.combine_chunks() for column in self._table.columns]
        else:
            columns = [*map(pa.array, np.ascontiguousarray(self._array[:].T))]
        return [list(row) for row in zip(*map(as_text, columns), strict=True)]

    def cell(self, row: int, position: int) -> Any:
        if self._array is not None:
            return self._array[row, position]
        if self._originals is None:
            return self._table.column(position)[row].as_py()
        column = self._originals[position]
        return getattr(column, "iloc", column)[row]
