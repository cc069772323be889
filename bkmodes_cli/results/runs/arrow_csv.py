"""CSV lines from whole columns at once. Arrays are made from buffers: `pa.array` imports pandas."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bkmodes_cli.arrays import Floats, in_millionths
from bkmodes_cli.data.reading.cells import Cells
from bkmodes_cli.data.reading.spreadsheet import csv_cell
from bkmodes_cli.models.interface import ColumnType, LabelColumn

MAY_NEED_CARE = r"""^['=+\-@]|[,;\t"\r\n]"""


def _six_decimals(probabilities: Floats) -> Any:
    digits = (
        in_millionths(probabilities)[:, None] // 10 ** np.arange(6, -1, -1, dtype=np.int32) % 10
    )
    text = np.insert((digits + ord("0")).astype(np.uint8), 1, ord("."), axis=1)
    ends = np.arange(0, text.size + 1, text.shape[1])
    return pa.LargeStringArray.from_buffers(len(text), pa.py_buffer(ends), pa.py_buffer(text))


def _numbers(array: Any) -> Any:
    buffers = [None, pa.py_buffer(np.ascontiguousarray(array))]
    numbers = pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), buffers)
    return numbers.cast(pa.large_string())


def _texts(array: Any) -> Any:
    array = array.cast(pa.large_string())
    marked = pc.match_substring_regex(array, MAY_NEED_CARE)
    cells = [csv_cell(value) for value in array.filter(marked).to_pylist()]
    return pc.replace_with_mask(array, marked, Cells.of_strings(cells).as_arrow())


AS_CELLS = {
    ColumnType.NUMBER: _numbers,
    ColumnType.PROBABILITY: _six_decimals,
    ColumnType.TEXT: _texts,
}


def csv_lines(columns: list[LabelColumn]) -> memoryview:
    comma, nothing, newline = Cells.of_strings([",", "", "\n"]).as_arrow()
    cells = (AS_CELLS[column.type](column.values) for column in columns)
    rows = pc.binary_join_element_wise(*cells, comma)
    lines = pc.binary_join_element_wise(rows, nothing, newline)
    _, offsets, text = lines.buffers()
    return memoryview(text)[: int(np.frombuffer(offsets, np.int64)[len(lines)])]
