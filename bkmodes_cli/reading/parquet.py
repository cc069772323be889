"""Parquet files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from bkmodes_cli.arrays import n_blocks

from .columnar import ColumnarPart, blamed_on
from .parts import Part, Reading


def parquet_part(path: Path, source: str, reading: Reading) -> Part:
    with blamed_on(source), pq.ParquetFile(path) as file:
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
                n_rows = metadata.row_group(group).num_rows
                even = n_blocks(max(1, n_rows), max(1, n_rows // size))  # no small last batch
                for batch in file.iter_batches(even, [group], wanted, reading.pool.threads > 1):
                    yield batch.num_rows, [batch.column(key) for key in wanted or fields]

    return ColumnarPart(source, {"format": "Parquet"}, schema, metadata.num_rows, batches, reading)
