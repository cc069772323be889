"""Drawing a generated table in blocks of rows, and writing it."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Codes, Int64s, n_blocks
from bkmodes_cli.data.reading.spreadsheet import csv_cell
from bkmodes_cli.progress import Progress
from bkmodes_cli.randomness import Random

BLOCK_CELLS = 1 << 23
STEPS = 1 << 16  # resolution of the probabilities of values and of noise
COMPRESSIONS = {".gz": "gzip", ".bz2": "bz2", ".zst": "zstd"}
PARQUET_ENDINGS = (".parquet", ".pq")
KNOWN_ENDINGS = (".csv", ".tsv", ".txt", *PARQUET_ENDINGS, *COMPRESSIONS)

Blocks = Iterator[tuple[Codes, Int64s | None]]  # values, and each row's true cluster


def row_blocks(n_rows: int, n_columns: int) -> Iterator[Int64s]:
    size = n_blocks(BLOCK_CELLS, n_columns)
    return (np.arange(start, min(start + size, n_rows)) for start in range(0, n_rows, size))


def zipf_bounds(n: int, skew: float, steps: int) -> Int64s:
    """Divide `steps` equally likely numbers by Zipf's law: item i gets those up to bound i."""
    weights = np.cumsum(np.arange(1.0, n + 1) ** -skew)
    return np.rint(weights / weights[-1] * (steps - n)).astype(np.int64) + np.arange(1, n + 1)


def random_uint16(random: Random, rows: Int64s, n: int) -> Any:
    """Draw n 16-bit numbers for each of these rows."""
    n_words = n_blocks(n, 4)
    words = random.words_at(rows[:, None] * n_words + np.arange(n_words))
    return words.astype("<u8", copy=False).view("<u2")[:, :n]


def write_table(
    path: Path, suffix: str, blocks: Blocks, n_rows: int, truth: str | None, progress: Progress
) -> None:
    """Write Parquet, or CSV with the delimiter and compression that the suffix implies."""
    import pyarrow as pa
    from pyarrow import csv, parquet

    compression = COMPRESSIONS.get(Path("x" + suffix).suffix)
    delimiter = "\t" if ".tsv" in suffix else ","
    with contextlib.ExitStack() as cleanup:
        sink = cleanup.enter_context(pa.output_stream(path.open("wb"), compression))
        writer, n_written = None, 0
        for values, labels in blocks:
            columns = {f"c{c + 1}": column for c, column in enumerate(values.T.copy())}
            table = pa.table(columns | ({truth: labels} if truth else {}))
            if writer is None and suffix.endswith(PARQUET_ENDINGS):
                writer = cleanup.enter_context(parquet.ParquetWriter(sink, table.schema))
            elif writer is None:
                sink.write(delimiter.join(map(csv_cell, table.column_names)).encode() + b"\n")
                options = csv.WriteOptions(include_header=False, delimiter=delimiter)
                writer = cleanup.enter_context(
                    csv.CSVWriter(sink, table.schema, write_options=options)
                )
            writer.write_table(table)
            n_written += len(values)
            progress.advance("Generating", n_written, n_rows)
