"""Generated tables. A row depends only on the seed and its number, so they stream in blocks."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Codes, Int64s, distinct, n_blocks
from bkmodes_cli.errors import InputError
from bkmodes_cli.progress import Progress
from bkmodes_cli.randomness import Random

from .spreadsheet import csv_cell

BLOCK_CELLS = 1 << 23
PUF_ROWS, PUF_BITS = 4_995_137, 64
STEPS = 1 << 16  # resolution of the probabilities of values and of noise

Blocks = Iterator[tuple[Codes, Int64s | None]]  # values, and each row's true cluster


@dataclass(frozen=True)
class Planted:
    n_rows: int = 100_000
    n_columns: int = 20
    categories: tuple[int, ...] = (6,)  # repeated over the columns
    n_clusters: int = 10
    noise: float = 0.2  # the chance that a cell is drawn afresh
    skew: float = 0.0  # Zipf exponent of cluster sizes and of values' frequencies
    duplicates: float = 0.0  # the chance that a row repeats an earlier one

    def n_categories(self) -> Int64s:
        return np.resize(np.array(self.categories), self.n_columns)


PRESETS = {
    "census1990": Planted(
        2_458_284, 68, (8, 3, 2, 5, 10, 3, 6, 2, 4, 17, 3, 5, 2, 7, 13, 3, 6), 200, 0.25, 1.0
    ),
    "kdd99": Planted(
        4_898_430, 35, (3, 70, 11, 2, 100, 4, 2, 30, 100, 2, 23, 3), 200, 0.08, 1.2, 0.9
    ),
}


def _zipf_bounds(n: int, skew: float, steps: int) -> Int64s:
    """Of `steps` equally likely numbers, item i gets those from bound i - 1 up to bound i."""
    weights = np.cumsum(np.arange(1.0, n + 1) ** -skew)
    return np.rint(weights / weights[-1] * (steps - n)).astype(np.int64) + np.arange(1, n + 1)


def _shorts(random: Random, rows: Int64s, n: int) -> Any:
    """n 16-bit numbers for each of these rows."""
    n_words = n_blocks(n, 4)
    words = random.words_at(rows[:, None] * n_words + np.arange(n_words))
    return words.astype("<u8", copy=False).view("<u2")[:, :n]


class _Values:
    """Draws cells by each column's frequencies."""

    def __init__(self, shape: Planted) -> None:
        counts, kinds = np.unique(shape.n_categories(), return_inverse=True)
        bounds = (_zipf_bounds(int(n), shape.skew, STEPS) for n in counts)
        tables = [np.searchsorted(bound, np.arange(STEPS), side="right") for bound in bounds]
        self._table = np.concatenate(tables).astype(np.uint8)
        self._starts = (kinds * STEPS).astype(np.int32)

    def draw(self, random: Random, rows: Int64s) -> Codes:
        return self._table[_shorts(random, rows, len(self._starts)) + self._starts]


def _planted_centers(shape: Planted, values: _Values, random: Random) -> Codes:
    for n in (shape.n_clusters, 4 * shape.n_clusters, 64 * shape.n_clusters):
        centers = distinct(values.draw(random, np.arange(n)))
        if len(centers) >= shape.n_clusters:
            return centers[: shape.n_clusters]
    raise InputError(
        f"There is no room for {shape.n_clusters} different centers. "
        "Ask for more --columns or --categories, or for fewer --clusters or less --skew."
    )


def _originals(rows: Int64s, n_before: int, share: float, random: Random) -> Int64s:
    """Number the rows' contents. A repeat favours early rows, as repeats in real logs do."""
    words = random.words_at(rows)
    is_new = (words % STEPS >= round(share * STEPS)) | (rows == 0)
    n_known = n_before + np.cumsum(is_new)
    earlier = (words >> np.uint64(24)).astype(np.int64) % n_known
    halvings = (words >> np.uint64(16)).astype(np.int64) % 16
    return np.where(is_new, n_known - 1, earlier >> halvings)


def planted(shape: Planted, seed: int) -> Blocks:
    random, values = Random(seed, "planted"), _Values(shape)
    centers = _planted_centers(shape, values, random.branch("centers"))
    bounds = _zipf_bounds(shape.n_clusters, shape.skew, 1 << 32)
    size, n_originals = n_blocks(BLOCK_CELLS, shape.n_columns), 0
    for start in range(0, shape.n_rows, size):
        rows = np.arange(start, min(start + size, shape.n_rows))
        rows = _originals(rows, n_originals, shape.duplicates, random.branch("repeats"))
        n_originals = max(n_originals, int(rows.max()) + 1)
        lots = (random.branch("clusters").words_at(rows) >> np.uint64(32)).astype(np.int64)
        truth = np.searchsorted(bounds, lots, side="right")
        noisy = _shorts(random.branch("noise"), rows, shape.n_columns) < round(shape.noise * STEPS)
        kept = centers[truth]
        yield kept + (values.draw(random.branch("values"), rows) - kept) * noisy, truth


def puf(n_rows: int, seed: int) -> Blocks:
    """Challenges to a 64-stage PUF: uniform random bits."""
    random, size = Random(seed, "puf"), BLOCK_CELLS // PUF_BITS
    for start in range(0, n_rows, size):
        words = random.words(min(size, n_rows - start)).astype("<u8")
        yield np.unpackbits(words.view(np.uint8)).reshape(-1, PUF_BITS), None


def write_table(
    path: Path, suffix: str, blocks: Blocks, n_rows: int, truth: str | None, progress: Progress
) -> None:
    """Parquet, or CSV with the delimiter and compression that the suffix implies."""
    import pyarrow as pa
    from pyarrow import csv, parquet

    compression = {".gz": "gzip", ".bz2": "bz2", ".zst": "zstd"}.get(Path("x" + suffix).suffix)
    delimiter = "\t" if ".tsv" in suffix else ","
    with contextlib.ExitStack() as cleanup:
        sink = cleanup.enter_context(pa.output_stream(path.open("wb"), compression))
        writer, n_written = None, 0
        for values, labels in blocks:
            columns = {f"c{c + 1}": column for c, column in enumerate(values.T.copy())}
            table = pa.table(columns | ({truth: labels} if truth else {}))
            if writer is None and suffix.endswith((".parquet", ".pq")):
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
