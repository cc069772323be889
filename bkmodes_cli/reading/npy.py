"""NumPy arrays, in a file or in memory."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from bkmodes_cli.errors import InputError
from bkmodes_cli.store.selection import check_width

from .columnar import ColumnarPart, blamed_on
from .parts import Part, Reading
from .streams import several_tables


def array_part(array: Any, source: str, reading: Reading) -> Part:
    if array.ndim != 2 or array.dtype.kind not in "biufSUMm":
        raise InputError(
            f"{source} is a {array.ndim}-dimensional array of {array.dtype}. "
            "Give a 2-dimensional one of numbers or strings."
        )
    check_width(source, array.shape[1])
    native = array.dtype.newbyteorder("=")

    def batches(fields: list[int], size: int) -> Iterator[tuple[int, list[Any]]]:
        for start in range(0, len(array), size):
            columns = np.asfortranarray(array[start : start + size], native)
            yield len(columns), [pa.array(columns[:, field]) for field in fields]

    schema = pa.schema([("", pa.null())] * array.shape[1])
    form = {"format": "NumPy", "header": False}
    return ColumnarPart(source, form, schema, len(array), batches, reading)


def npy_part(path: Path, source: str, reading: Reading) -> Part:
    with blamed_on(source):
        try:
            array = np.load(path, mmap_mode="r")
        except ValueError as error:
            if "object" not in str(error).lower():
                raise
            raise InputError(
                f"{source} holds pickled Python objects, which are not read. "
                "Save it with array.astype(str)."
            ) from None
    if path.stat().st_size > array.offset + array.nbytes:
        raise several_tables(source)
    return array_part(array, source, reading)
