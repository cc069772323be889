"""Columns that are needed as text: kept ids, weights, and those that are coded only at the end.

Bins, lumps and items depend on all of a column's values, so its text waits in a scratch file.
"""

import contextlib
import itertools
import json
import shutil
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bkmodes_cli.arrays import Int64s
from bkmodes_cli.documents import Document
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.reading.cells import PADDING, Cells, Texts
from bkmodes_cli.reading.parts import Block, ReadContext
from bkmodes_cli.store.columns import Column, Spelling
from bkmodes_cli.store.files import DESCRIBED, KEPT, WEIGHTS

from .bins import Counted, read_numbers
from .codebook import SET
from .codes_file import CodesFile, DeferredCodes
from .lumps import lumped_column
from .plans import Plans
from .settling import Settler, codes_in
from .weights import WeightsFile

if TYPE_CHECKING:
    from .sets import SetEncoder

Blocks = Callable[[], Iterator[Texts]]  # a column's cells, as often as they are asked for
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


def _counted(blocks: Blocks) -> Iterator[Counted]:
    def first_row(indices: Any, rows_before: int, place: int) -> int:
        return rows_before + 1 + int(np.argmax(indices == place))

    n_rows = 0
    for values, indices in blocks():
        counts = np.bincount(indices, minlength=len(values))
        yield Counted(values, counts, partial(first_row, indices, n_rows))
        n_rows += len(indices)


class SideColumns:
    def __init__(
        self,
        plans: Plans,
        spelling: Spelling,
        directory: Path,
        reading: ReadContext,
        cleanup: contextlib.ExitStack,
        is_survey: bool,
    ) -> None:
        self._plans, self._pool, self._weight = plans, reading.pool, plans.weight
        self.numbers: dict[str, Path] = {}  # of each numeric column, as raw floats
        self._scratch = Path(
            cleanup.enter_context(tempfile.TemporaryDirectory(dir=reading.scratch))
        )
        self._spools: dict[str, Spool] = {}
        self._n_coded: dict[str, int] = {}
        self.defer([name for name, plan in plans.by_name.items() if plan.needs_all_values])
        self._writers: dict[str, Any] = {}  # of the columns that stay text, by file
        for file, names in ((KEPT, plans.kept), (DESCRIBED, plans.described)):
            if names:
                from bkmodes_cli.store.kept import KeptWriter  # which imports pyarrow

                self._writers[file] = KeptWriter(directory / file, names)
                cleanup.callback(self._writers[file].close)
        self._weights = None
        if self._weight:
            self._weights = WeightsFile(directory / WEIGHTS, self._weight, spelling, is_survey)
            cleanup.callback(self._weights.close)

    def names(self) -> list[str]:
        as_text = [*self._plans.kept, *self._plans.described, *filter(None, [self._weight])]
        return [*as_text, *self._spools]

    def defer(self, names: list[str], n_coded: int = 0) -> None:
        """Spool these columns from the next block on, which follows that many rows."""
        for name in names:
            self._n_coded[name] = n_coded
            self._spools[name] = Spool(self._scratch / str(len(self._spools)), self._pool)

    def add(self, block: Block, first_row: int) -> None:
        pool = self._pool
        for name, spool in self._spools.items():
            spool.add(block.cells(name, pool))
        for writer in self._writers.values():
            writer.add([block.cells(name, pool).trimmed(pool).as_arrow() for name in writer.names])
        if self._weights and self._weight:
            self._weights.add_cells(block.cells(self._weight, pool), first_row, pool)

    def _coded_texts(self, column: Column, codes: CodesFile) -> Iterator[Texts]:
        """Yield the rows before those in its spool, which are among the codes if it overflowed."""
        n_left = self._n_coded[column.name]
        for block, columns in codes.read_back() if n_left else ():
            yield Texts(column.categories, block[:, columns.index(column)])
            if not (n_left := n_left - len(block)):
                break

    def _all_texts(self, column: Column, codes: CodesFile) -> Iterator[Texts]:
        return itertools.chain(self._coded_texts(column, codes), self._spools[column.name])

    @property
    def deferred(self) -> list[str]:
        return list(self._spools)

    def hand_over(self, deferred: list[Column], codes: CodesFile, folder: Path) -> Document:
        """Put a later share's text in `folder`, and return what else `take_over` needs."""
        self.defer(
            [column.name for column in deferred if column.name not in self._spools], codes.n_rows
        )
        for number, column in enumerate(deferred):
            whole = Spool(folder / str(number), self._pool)
            for texts in self._coded_texts(column, codes):
                whole.add(Cells.of(texts, self._pool))
            whole.extend(self._spools[column.name])
        for writer in self._writers.values():
            writer.finish()
        return self._weights.hand_over() if self._weights else {}

    def take_over(self, folder: Path, of_weights: Document) -> None:
        for number, spool in enumerate(self._spools.values()):
            spool.extend(Spool(folder / str(number), self._pool))
        for file, writer in self._writers.items():
            writer.extend(folder / file)
        if self._weights:
            self._weights.take_over(folder / WEIGHTS, of_weights)

    def finish(self, reading: ReadContext) -> Document | None:
        """Close the files of kept columns and weights. Returns what a store says of the latter."""
        for writer in self._writers.values():
            writer.finish()
        if not self._weights:
            return None
        return {"column": self._weight, **self._weights.finish(reading)}

    def _write_codes(self, column: Column, texts: Blocks) -> DeferredCodes:
        """Code a settled column into a scratch file, and write its numbers if it has any."""
        path = self._spools[column.name].path.with_suffix(".codes")
        with path.open("wb") as file:
            file.writelines(codes_in(column, values)[rows].tobytes() for values, rows in texts())
        if column.is_numeric:
            self.numbers[column.name] = path.with_suffix(".numbers")
            with self.numbers[column.name].open("wb") as file:
                file.writelines(read_numbers(column, block, 0)[1].data for block in texts())
        return DeferredCodes.in_file([column], path)

    def settle(
        self,
        columns: list[Column],
        codes: CodesFile,
        weights: Int64s,
        settler: Settler,
        sets: "SetEncoder | None",
    ) -> dict[str, DeferredCodes]:
        """Settle and code the spooled columns. One that keeps too many values is left out."""
        settled = {}
        for column in (column for column in columns if column.name in self._spools):
            plan, texts = self._plans[column.name], partial(self._all_texts, column, codes)
            if sets and plan.role == SET:
                settled[column.name] = sets.encode(column, plan.separator, texts, weights)
                continue
            final = settler.settle(column, plan, partial(_counted, texts))
            if final.overflowed and plan.pools:
                is_top = plan.if_many == "top"
                final = lumped_column(column, texts, weights, self._scratch, is_top)
            if not final.overflowed:
                final.unit, final.by_value = column.unit, column.by_value
                settled[column.name] = self._write_codes(final, texts)
        return settled
