"""Reading a store's kept columns."""

from pathlib import Path
from typing import Any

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
