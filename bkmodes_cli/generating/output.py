"""Writing a generated table."""

import contextlib
from pathlib import Path

from bkmodes_cli.progress import Progress
from bkmodes_cli.reading.spreadsheet import csv_cell

from .drawing import Blocks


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
