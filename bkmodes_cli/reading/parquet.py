"""Parquet files."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from bkmodes_cli.arrays import n_blocks
from bkmodes_cli.errors import InputError

from .columnar import ColumnarPart, blamed_on
from .parts import Part, Reading
from .times import unwrapped

OPTIONS = {"pre_buffer": False, "buffer_size": 1 << 16, "page_checksum_verification": True}
SIGNATURE_BYTES = 28  # after the plain footer of a file with encrypted columns


@contextlib.contextmanager
def _encryption_named(source: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if "crypt" not in str(error).lower():
            raise
        raise InputError(
            f"{source} is encrypted, in whole or in some columns. Save a decrypted copy with the "
            "program that has its keys."
        ) from None


def _is_signed(path: Path, metadata: Any) -> bool:
    with path.open("rb") as file:
        file.seek(-8, os.SEEK_END)
        footer_bytes = int.from_bytes(file.read(4), "little")
    return bool(footer_bytes - metadata.serialized_size >= SIGNATURE_BYTES)


class _ParquetFile:
    def __init__(self, path: Path, source: str, uses_threads: bool) -> None:
        self._path, self._source, self._uses_threads = path, source, uses_threads
        with _encryption_named(source), pq.ParquetFile(path) as file:
            self.schema, self._metadata = file.schema_arrow, file.metadata
        metadata = self._metadata
        leaves = [metadata.schema.column(i) for i in range(metadata.num_columns)]
        self._text_leaves = [
            i for i, leaf in enumerate(leaves) if leaf.physical_type == "BYTE_ARRAY"
        ]
        if _is_signed(path, metadata):  # asking pyarrow about such a column aborts the process
            self._text_leaves = []
        self._int96_names = {leaf.path for leaf in leaves if leaf.physical_type == "INT96"}
        self._sizes = [metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)]
        self.n_rows = metadata.num_rows or sum(self._sizes)  # some writers leave the total at 0

    def _read(self, group: int, fields: list[int], size: int, **more: Any) -> Iterator[Any]:
        names = self.schema.names
        wanted = None if len(set(names)) < len(names) else [names[field] for field in fields]
        with pq.ParquetFile(self._path, metadata=self._metadata, **OPTIONS, **more) as file:
            for batch in file.iter_batches(size, [group], wanted, self._uses_threads):
                yield batch.num_rows, [batch.column(key) for key in wanted or fields]

    def _group(self, group: int, fields: list[int], size: int) -> Iterator[tuple[int, list[Any]]]:
        n_rows, chunks = self._sizes[group], self._metadata.row_group(group)
        size = n_blocks(max(1, n_rows), max(1, n_rows // size))  # no small last batch
        # Arrow cannot read delta-encoded text into a dictionary.
        encoded = [
            i
            for i in self._text_leaves
            if not any("DELTA" in e for e in chunks.column(i).encodings)
        ]
        names = self.schema.names
        int96 = [place for place, field in enumerate(fields) if names[field] in self._int96_names]
        coarse = self._read(
            group, [fields[p] for p in int96], size, coerce_int96_timestamp_unit="ms"
        )
        for n_read, arrays in self._read(group, fields, size, read_dictionary=encoded):
            for place, milliseconds in zip(int96, next(coarse)[1] if int96 else (), strict=True):
                arrays[place] = unwrapped(arrays[place], milliseconds)
            yield n_read, arrays

    def batches(self, fields: list[int], size: int) -> Iterator[tuple[int, list[Any]]]:
        with _encryption_named(self._source):
            for group in range(len(self._sizes)):
                yield from self._group(group, fields, size)


def parquet_part(path: Path, source: str, reading: Reading) -> Part:
    with blamed_on(source):
        file = _ParquetFile(path, source, reading.pool.threads > 1)
    return ColumnarPart(
        source, {"format": "Parquet"}, file.schema, file.n_rows, file.batches, reading
    )
