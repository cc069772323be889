"""Parquet, Arrow and NumPy files, and tables in memory: all become Arrow batches."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from bkmodes_cli.arrays import n_blocks
from bkmodes_cli.errors import InputError
from bkmodes_cli.system.background import prefetched

from .arrow_lane import ArrayCoder, texts_of
from .columns import Column
from .parts import Block, Part, Reading, Texts
from .selection import check_width, unique_names
from .streams import damaged

BATCH_CELLS = 1 << 23
TRANSPOSE_ROWS = 4096

# Given field numbers and a batch size, yields (rows, those fields' arrays).
Batches = Callable[[list[int], int], Iterator[tuple[int, list[Any]]]]


@contextlib.contextmanager
def _blamed_on(source: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, EOFError) as error:
        raise damaged(source, error) from None


def _is_nested(kind: Any) -> bool:
    if pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind):
        return _is_nested(kind.value_type)
    return bool(pa.types.is_nested(getattr(kind, "storage_type", kind)))


class ColumnarPart(Part):
    def __init__(
        self,
        source: str,
        form: dict[str, Any],
        schema: Any,
        n_rows: int | None,
        batches: Batches,
        reading: Reading,
    ) -> None:
        check_width(source, len(schema))
        super().__init__(source, unique_names(schema.names), {"header": True, **form})
        self.nested = [n for n, f in zip(self.names, schema, strict=True) if _is_nested(f.type)]
        self.indexes = [name for name in self.names if name.startswith("__index_level_")]
        self._n_rows, self._batches, self._reading = n_rows, batches, reading

    def blocks(self, columns: list[Column], also: Sequence[str] = ()) -> Iterator[Block]:
        pool, n_read = self._reading.pool, 0
        pa.set_cpu_count(pool.threads)
        names = list(dict.fromkeys([*(column.name for column in columns), *also]))
        fields = {name: i for i, name in enumerate(self.names)}
        coders = {column: ArrayCoder(column, pool) for column in columns}
        size = max(1024, BATCH_CELLS // max(len(names), 16))
        for n_rows, arrays in prefetched(self._read([fields[n] for n in names], size)):
            by_name = dict(zip(names, arrays, strict=True))
            live = [column for column in columns if not column.overflowed]
            stride, width = 64 * (n_blocks(n_rows, 64) | 1), 16 * n_blocks(len(live), 16)
            by_column = np.empty((width, stride), np.uint8)
            with _blamed_on(self.source):
                for column, out in zip(live, by_column, strict=False):
                    coders[column].code(by_name[column.name], out[:n_rows])
            codes, n_tasks = (
                np.empty((n_rows, len(live)), np.uint8),
                n_blocks(n_rows, TRANSPOSE_ROWS),
            )
            work = np.empty((pool.workers(n_tasks), 16 * width + 64), np.uint8)
            arguments = (by_column.ravel(), stride, TRANSPOSE_ROWS, work, codes)
            pool.run("columns_to_rows", n_tasks, *arguments)
            n_read += n_rows

            def texts(name: str, arrays: dict[str, Any] = by_name) -> Texts:
                with _blamed_on(self.source):
                    return texts_of(arrays[name])

            yield Block(codes, live, texts, n_read / self._n_rows if self._n_rows else None)
        if self._n_rows is not None and n_read != self._n_rows:
            raise damaged(self.source, ValueError(f"{n_read:,} of {self._n_rows:,} rows were read"))

    def _read(self, fields: list[int], size: int) -> Iterator[tuple[int, list[Any]]]:
        with _blamed_on(self.source):
            yield from (batch for batch in self._batches(fields, size) if batch[0])


def _sliced(batches: Any, fields: list[int], size: int) -> Iterator[tuple[int, list[Any]]]:
    for batch in batches:
        for start in range(0, batch.num_rows, size):
            piece = batch.slice(start, size)
            yield piece.num_rows, [piece.column(field) for field in fields]


def parquet_part(path: Path, source: str, reading: Reading) -> Part:
    import pyarrow.parquet as pq

    with _blamed_on(source), pq.ParquetFile(path) as file:
        schema, metadata = file.schema_arrow, file.metadata
    leaves = (metadata.schema.column(i) for i in range(metadata.num_columns))
    texts = [i for i, leaf in enumerate(leaves) if leaf.physical_type == "BYTE_ARRAY"]
    repeats_names = len(set(schema.names)) < len(schema)

    def with_dictionaries(group: int) -> list[int]:
        """Arrow cannot read delta-encoded text into a dictionary."""
        chunks = metadata.row_group(group)
        return [i for i in texts if not any("DELTA" in e for e in chunks.column(i).encodings)]

    def batches(fields: list[int], size: int) -> Iterator[tuple[int, list[Any]]]:
        options = {"pre_buffer": False, "buffer_size": 1 << 16, "page_checksum_verification": True}
        names = schema.names
        wanted = None if repeats_names else [names[field] for field in fields]
        for group in range(metadata.num_row_groups):
            encoded = with_dictionaries(group)
            with pq.ParquetFile(
                path, metadata=metadata, read_dictionary=encoded, **options
            ) as file:
                n_rows = metadata.row_group(
                    group
                ).num_rows  # in even batches, with no small last one
                even = n_blocks(max(1, n_rows), max(1, n_rows // size))
                for batch in file.iter_batches(even, [group], wanted, reading.pool.threads > 1):
                    yield batch.num_rows, [batch.column(key) for key in wanted or fields]

    return ColumnarPart(source, {"format": "Parquet"}, schema, metadata.num_rows, batches, reading)


def arrow_part(path: Path, source: str, reading: Reading, is_stream: bool) -> Part:
    def open_reader(file: Any) -> Any:
        return pa.ipc.open_stream(file) if is_stream else pa.ipc.open_file(file)

    def checked(reader: Any) -> Iterator[Any]:
        whole = reader if is_stream else map(reader.get_batch, range(reader.num_record_batches))
        for batch in whole:
            batch.validate(full=True)  # Arrow trusts a file's offsets unless asked not to
            yield batch

    def batches(fields: list[int], size: int) -> Iterator[tuple[int, list[Any]]]:
        with pa.OSFile(str(path)) as file:
            yield from _sliced(checked(open_reader(file)), fields, size)

    with _blamed_on(source), pa.OSFile(str(path)) as file:
        schema = open_reader(file).schema
    return ColumnarPart(source, {"format": "Arrow"}, schema, None, batches, reading)


def table_part(table: Any, source: str, reading: Reading, header: bool = True) -> Part:
    def batches(fields: list[int], size: int) -> Iterator[tuple[int, list[Any]]]:
        return _sliced(table.to_batches(), fields, size)

    form = {"format": "table", "header": header}
    return ColumnarPart(source, form, table.schema, table.num_rows, batches, reading)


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
    with _blamed_on(source):
        try:
            array = np.load(path, mmap_mode="r")
        except ValueError as error:
            if "object" not in str(error).lower():
                raise
            raise InputError(
                f"{source} holds pickled Python objects, which are not read. "
                "Save it with array.astype(str)."
            ) from None
    return array_part(array, source, reading)
