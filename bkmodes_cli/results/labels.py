"""Labels files: a line for each data row, written a block at a time."""

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bkmodes_cli.arrays import Int32s, n_blocks
from bkmodes_cli.errors import InputError
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.tables.array_file import ArrayFile
from bkmodes_cli.tables.selection import unique_names
from bkmodes_cli.tables.spreadsheet import csv_line

FORMATS = ("csv", "parquet", "npy")
TASK_ROWS = 1 << 15
LONGEST_PAIR = 22

Extras = list[tuple[str, Any]]  # names, with arrays of integers or Arrow arrays of text


def labels_name(file_format: str) -> str:
    return f"labels.{file_format}"


def check_format(file_format: str, has_text: bool, choices: tuple[str, ...] = FORMATS) -> None:
    if file_format not in choices:
        raise InputError(f"--labels-format is {file_format!r}; choose {', '.join(choices)}.")
    if file_format == "npy" and has_text:
        raise InputError(
            "A .npy file cannot hold --keep columns. Use --labels-format csv or parquet."
        )


class LabelsWriter:
    """Columns are cluster, distance, then any extras."""

    def __init__(self, target: Path | BinaryIO, file_format: str, pool: Pool) -> None:
        self._format, self._pool = file_format, pool
        self.holds_text = file_format != "npy"
        self._shape = (0, 2)
        self._parquet: Any = None
        self._file: Any = target
        if isinstance(target, Path):
            self._file = ArrayFile(target, np.int32) if file_format == "npy" else target.open("wb")
        self._owns_file = isinstance(target, Path)

    def write(self, labels: Int32s, distances: Int32s, extras: Extras) -> None:
        if not len(labels):
            return
        names = unique_names(["cluster", "distance", *(name for name, _ in extras)])
        arrays = [labels, distances, *(array for _, array in extras)]
        if self._format == "npy":
            self._file.append(np.column_stack(arrays))
        elif self._format == "parquet":
            self._write_parquet(names, arrays)
        else:
            if not self._shape[0]:
                self._file.write(csv_line(names).encode())
            if extras:
                from .arrow_csv import csv_lines

                self._file.write(csv_lines(arrays))
            else:
                self._write_pairs(labels, distances)
        self._shape = (self._shape[0] + len(labels), len(names))

    def _write_pairs(self, labels: Int32s, distances: Int32s) -> None:
        n_tasks = n_blocks(len(labels), TASK_ROWS)
        text = np.empty((n_tasks, TASK_ROWS * LONGEST_PAIR), np.uint8)
        lengths = np.empty(n_tasks, np.int64)
        self._pool.run("write_pairs", n_tasks, labels, distances, TASK_ROWS, text, lengths)
        for part, length in zip(text, lengths.tolist(), strict=True):
            self._file.write(part[:length].data)

    def _write_parquet(self, names: list[str], arrays: list[Any]) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        table = pa.table(arrays, names)
        self._parquet = self._parquet or pq.ParquetWriter(self._file, table.schema)
        self._parquet.write_table(table)

    def close(self) -> None:
        try:
            if self._parquet:
                self._parquet.close()
            if self._format == "npy":
                self._file.finish(self._shape)
            else:
                self._file.flush()
        finally:
            if self._owns_file:
                self._file.close()
