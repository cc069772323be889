"""Reading a store's kept columns."""

import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa


class KeptReader:
    """A store's kept columns, so many rows at a time."""

    def __init__(self, path: Path) -> None:
        self._batches = pa.ipc.open_stream(pa.OSFile(str(path)))
        self._waiting = self._batches.schema.empty_table()

    def take(self, n_rows: int) -> Any:
        while len(self._waiting) < n_rows:
            batch = self._batches.read_next_batch()
            batch.validate(full=True)
            self._waiting = pa.concat_tables([self._waiting, pa.table(batch)])
        table, self._waiting = self._waiting.slice(0, n_rows), self._waiting.slice(n_rows)
        return table


def kept_checksums(path: Path) -> list[int]:
    """Of each column, the CRC-32 of its lengths and of its text, however it is cut into batches."""
    with pa.OSFile(str(path)) as file:
        batches = pa.ipc.open_stream(file)
        lengths, texts = [0] * len(batches.schema), [0] * len(batches.schema)
        for batch in (batch for batch in batches if len(batch)):
            for c, column in enumerate(batch.columns):
                _, bounds, text = column.buffers()
                offsets = np.frombuffer(bounds, np.int64, len(column) + 1, 8 * column.offset)
                lengths[c] = zlib.crc32(np.diff(offsets).data, lengths[c])
                texts[c] = zlib.crc32(memoryview(text or b"")[offsets[0] : offsets[-1]], texts[c])
    return lengths + texts
