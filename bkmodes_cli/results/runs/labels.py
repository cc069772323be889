"""Labels files, with a line for each data row: writing a run's, and reading any tool's."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bkmodes_cli.arrays import NO_INT32S, Floats, Int32s, Int64s, in_millionths, n_blocks
from bkmodes_cli.data.reading.cells import Texts
from bkmodes_cli.data.reading.options import TextOptions
from bkmodes_cli.data.reading.parts import Part, ReadContext
from bkmodes_cli.data.reading.sources import open_parts
from bkmodes_cli.data.reading.spreadsheet import csv_line
from bkmodes_cli.data.store.array_file import ArrayFile
from bkmodes_cli.data.store.selection import listing, unique_names
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.system.workspace import aligned_zeros, map_next
from bkmodes_cli.errors import InputError
from bkmodes_cli.models.interface import ColumnType, LabelColumn, Labels
from bkmodes_cli.progress import Progress

FORMATS = ("csv", "parquet", "npy")
TASK_ROWS = 1 << 14
GROUP_CELLS = 1 << 21  # of a Parquet row group
USUAL_NAMES = ("cluster", "label", "labels", "cluster_id", "clusters")


def labels_name(file_format: str) -> str:
    return f"labels.{file_format}"


def check_format(file_format: str, has_text: bool, choices: tuple[str, ...] = FORMATS) -> None:
    if file_format not in choices:
        raise InputError(f"--labels-format is {file_format!r}; choose {', '.join(choices)}.")
    if file_format == "npy" and has_text:
        raise InputError(
            "A .npy file cannot hold --keep columns. Use --labels-format csv or parquet."
        )


def check_run_format(file_format: str, has_text: bool) -> None:
    """Refuse a format that a run's labels cannot have. Unlike a prediction, it may have none."""
    check_format(file_format, has_text, (*FORMATS, "none"))


def with_row(
    block: Labels, numbers: Int64s, bad_rows: str | None
) -> tuple[Labels, list[LabelColumn]]:
    """Add the column `row`, and return the block and the start of its carried columns.

    Where the user has not asked to skip rows, `row` comes last, so that it moves no other column.
    """
    if bad_rows == "skip":
        return block, [LabelColumn("row", numbers)]
    return block._replace(asked=[*block.asked, LabelColumn("row", numbers)]), []


def _kernel_can_write(distances: Any, further: Sequence[LabelColumn]) -> bool:
    """Whether the lines have only a cluster, a whole distance and perhaps one probability."""
    types = [column.type for column in further]
    return distances.dtype.kind != "f" and types in ([], [ColumnType.PROBABILITY])


class LabelsWriter:
    """Writes a labels file, block by block.

    Its columns are cluster, distance, the model's own, those carried, and those asked for.
    With `maps`, threads write plain lines straight into the target, a path on a local disk.
    """

    def __init__(
        self, target: Path | BinaryIO, file_format: str, pool: Pool, maps: bool = False
    ) -> None:
        self._format, self._pool, self._maps = file_format, pool, maps
        self._shape = (0, 2)
        self._parquet: Any = None
        self._groups: Any = None
        self._file: Any = target
        if isinstance(target, Path):
            mode = "w+b" if maps else "wb"
            self._file = ArrayFile(target, np.int32) if file_format == "npy" else target.open(mode)
        self._owns_file = isinstance(target, Path)

    def write(self, block: Labels, carried: Sequence[LabelColumn] = ()) -> None:
        """Append a block's lines. `carried` comes from the data: row numbers and kept columns."""
        if not len(block.clusters):
            return
        first = [LabelColumn("cluster", block.clusters), LabelColumn("distance", block.distances)]
        further = [*block.of_model, *carried, *block.asked]
        names = unique_names([column.name for column in (*first, *further)])
        arrays = [column.values for column in (*first, *further)]
        if self._format == "npy":
            if any(array.dtype.kind == "f" for array in arrays):
                self._file.dtype = np.dtype(np.float64)
            self._file.append(np.column_stack(arrays))
        elif self._format == "parquet":
            self._write_parquet(names, arrays)
        else:
            if not self._shape[0]:
                self._file.write(csv_line(names).encode())
            if _kernel_can_write(block.distances, further):
                self._write_lines(*arrays)
            else:
                from .arrow_csv import csv_lines

                self._file.write(csv_lines([*first, *further]))
        self._shape = (self._shape[0] + len(block.clusters), len(names))

    def _write_lines(
        self, labels: Int32s, distances: Int32s, probabilities: Floats | None = None
    ) -> None:
        millionths = NO_INT32S if probabilities is None else in_millionths(probabilities)
        lines = (labels, distances, millionths, TASK_ROWS)
        n_tasks = n_blocks(len(labels), TASK_ROWS)
        lengths = np.empty(n_tasks, np.int64)
        self._pool.run("label_text.measure_lines", n_tasks, *lines, lengths)
        starts = np.cumulative_sum(lengths, include_initial=True)
        size = int(starts[-1])
        text = map_next(self._file, size) if self._maps else aligned_zeros((size,), np.uint8)
        self._pool.run("label_text.write_lines", n_tasks, *lines, starts, text)
        if not self._maps:
            self._file.write(text.data)

    def _write_parquet(self, names: list[str], arrays: list[Any]) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        from bkmodes_cli.data.store.kept import Rebatcher

        batch = pa.record_batch(arrays, names)
        if not self._parquet:
            self._parquet = pq.ParquetWriter(self._file, batch.schema)
            self._groups = Rebatcher(
                self._parquet.write_table, max(1024, GROUP_CELLS // len(names))
            )
        self._groups.add(batch)

    def close(self) -> None:
        try:
            if self._parquet:
                self._groups.flush()
                self._parquet.close()
            if self._format == "npy":
                self._file.finish(self._shape)
            else:
                self._file.flush()
        finally:
            if self._owns_file:
                self._file.close()


class Numbering:
    """Numbers the values of a column of any cardinality, in order of first appearance."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def of(self, texts: Texts) -> Int32s:
        numbers = self.numbers
        table = [numbers.setdefault(value.strip(), len(numbers)) for value in texts.values]
        return np.array(table, np.int32)[texts.indices]


def find_labels(run: Path) -> Path | None:
    paths = (run / labels_name(file_format) for file_format in FORMATS)
    return next((path for path in paths if path.exists()), None)


def _label_column(part: Part) -> str:
    names = [name for name in part.names if name not in part.indexes]
    named = [name for name in names if name.lower() in USUAL_NAMES]
    if not named and len(names) > 1 and part.form["format"] != "NumPy":
        raise InputError(
            f"{part.source} has the columns {listing(names)}. Name the one with labels `cluster`."
        )
    return (named or names)[0]


def _as_table(path: Path, scratch: Path) -> Path:
    """Save a one-dimensional array, as other tools write labels, as a table of one column."""
    with contextlib.suppress(OSError, ValueError, EOFError):
        if path.suffix == ".npy" and (array := np.load(path, mmap_mode="r")).ndim == 1:
            np.save(path := scratch / "column.npy", array[:, None])
    return path


def read_labels(path: Path, reading: ReadContext, header: bool | None) -> tuple[Any, list[str]]:
    """Read any tool's labels: a number for each row, and the label that each number stands for."""
    quiet = ReadContext(reading.pool, reading.scratch, Progress(), TextOptions(header=header))
    numbering, n_rows = Numbering(), 0
    spool = reading.scratch / "labels.npy"
    spool.unlink(missing_ok=True)  # it may still be mapped
    file = ArrayFile(spool, np.int32)
    for part in open_parts([_as_table(path, reading.scratch)], quiet):
        name = _label_column(part)
        for block in part.blocks([], [name]):
            file.append(numbering.of(block.texts(name)))
            n_rows += len(block.codes)
    file.finish((n_rows,))
    if not n_rows:
        raise InputError(f"{path} holds no labels. Check that it is the right file.")
    return np.load(spool, mmap_mode="r"), list(numbering.numbers)
