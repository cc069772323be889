"""A column's text, waiting in scratch files until all of it is known."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bkmodes_cli.native.pool import Pool
from bkmodes_cli.reading.cells import PADDING, Cells, Texts

# Of a block that is read back. Only its different values become Python objects.
MOST_ROWS, MOST_BYTES, MOST_VALUES = 1 << 20, 1 << 25, 1 << 17


class Spool:
    """Its blocks depend on the cells alone, and not on how they were added."""

    def __init__(self, path: Path, pool: Pool) -> None:
        self.path, self._pool = path, pool
        self._lengths, self._text = path.with_suffix(".lengths"), path.with_suffix(".text")
        self._lengths.touch()
        self._text.touch()

    @property
    def n_rows(self) -> int:
        return self._lengths.stat().st_size // 4

    def add(self, cells: Cells) -> None:
        with self._lengths.open("ab") as lengths, self._text.open("ab") as text:
            lengths.write(np.diff(cells.ends).astype(np.int32).data)
            text.write(cells.content.data)

    def extend(self, other: "Spool") -> None:
        for own, more in ((self._lengths, other._lengths), (self._text, other._text)):
            with own.open("ab") as target, more.open("rb") as source:
                shutil.copyfileobj(source, target, 1 << 20)

    def cells_from(self, row: int, byte: int) -> Cells:
        lengths = np.fromfile(self._lengths, np.int32, MOST_ROWS, offset=4 * row)
        ends = np.cumulative_sum(lengths, dtype=np.int64, include_initial=True)
        ends = ends[: 1 + max(1, int(np.searchsorted(ends, MOST_BYTES)))]
        text = np.empty(ends[-1] + PADDING, np.uint8)
        with self._text.open("rb") as file:
            file.seek(byte)
            file.readinto(text[:-PADDING].data)
        return Cells(text, ends)

    def _number_values(self, path: Path) -> None:
        row, byte, n_rows = 0, 0, self.n_rows
        with path.open("wb") as file:
            while row < n_rows:
                cells = self.cells_from(row, byte)
                values, indices = cells.texts(self._pool, most=MOST_VALUES)
                file.write(json.dumps([values, len(indices)]).encode() + b"\n")
                file.write(indices.data)
                row, byte = row + len(indices), byte + int(cells.ends[len(indices)])

    def __iter__(self) -> Iterator[Texts]:
        """No more cells may be added after this."""
        if not (path := self.path.with_suffix(".values")).exists():
            self._number_values(path)
        with path.open("rb") as file:
            while line := file.readline():
                values, n_rows = json.loads(line)
                yield Texts(values, np.frombuffer(file.read(4 * n_rows), np.int32))
