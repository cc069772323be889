"""Columns that are needed as text: kept ids, weights, and those that are coded only at the end.

Bins, lumps and items depend on all of a column's values, so its text waits in a scratch file.
"""

import contextlib
import itertools
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bkmodes_cli.arrays import NO_INT64S, Codes, Int64s
from bkmodes_cli.documents import Document
from bkmodes_cli.reading.cells import Cells, Texts
from bkmodes_cli.reading.parts import Block, ReadContext
from bkmodes_cli.store.columns import Column, Spelling
from bkmodes_cli.store.files import KEPT, WEIGHTS
from bkmodes_cli.store.numbers import notation_of

from .bins import bin_codes, binned_column, contents, strict_tallies, tally
from .codes_file import CodesFile, Late
from .lumps import lump_codes, lumped_column
from .measurements import N_BINS, is_measured
from .numeric import read_numbers
from .options import NUMBERS, ColumnOptions
from .roles import Roles
from .spool import Spool
from .weights import WeightsFile

if TYPE_CHECKING:
    from .splitter import Splitter

Blocks = Callable[[], Iterator[Texts]]  # a column's cells, as often as they are asked for


def _codes_of(block: Texts, column: Column) -> Codes:
    by_value = lump_codes if column.edges is None else bin_codes
    return by_value(column, block.values)[block.indices]


class SideColumns:
    def __init__(
        self,
        roles: Roles,
        spelling: Spelling,
        directory: Path,
        reading: ReadContext,
        cleanup: contextlib.ExitStack,
        prefers_comma: bool,
    ) -> None:
        self._roles, self._prefers_comma, self._pool = roles, prefers_comma, reading.pool
        self.numbers: dict[str, Path] = {}  # of each numeric column, as raw floats
        self._scratch = Path(
            cleanup.enter_context(tempfile.TemporaryDirectory(dir=reading.scratch))
        )
        self._spools: dict[str, Spool] = {}
        self._n_coded: dict[str, int] = {}
        self.maybe_measured: set[str] = set()  # among the deferred
        self.defer([*roles.bins, *roles.split, *roles.numeric])
        self._kept: Any = None
        if roles.kept:
            from bkmodes_cli.store.kept import KeptWriter  # which imports pyarrow

            self._kept = KeptWriter(directory / KEPT, roles.kept)
            cleanup.callback(self._kept.close)
        self._weights = None
        if roles.weight:
            self._weights = WeightsFile(directory / WEIGHTS, roles.weight, spelling)
            cleanup.callback(self._weights.close)

    def names(self) -> list[str]:
        roles = self._roles
        return [*roles.kept, *self._spools, *([roles.weight] if roles.weight else [])]

    def defer(self, names: list[str], n_coded: int = 0) -> None:
        """Spool these columns from the next block on, which follows that many rows."""
        for name in names:
            self._n_coded[name] = n_coded
            self._spools[name] = Spool(self._scratch / str(len(self._spools)), self._pool)

    def add(self, block: Block, first_row: int) -> None:
        pool = self._pool
        for name, spool in self._spools.items():
            spool.add(block.cells(name, pool))
        if self._kept:
            self._kept.add(
                [block.cells(n, pool).trimmed(pool).as_arrow() for n in self._roles.kept]
            )
        if self._weights and self._roles.weight:
            self._weights.add_cells(block.cells(self._roles.weight, pool), first_row, pool)

    def _coded_texts(self, column: Column, codes: CodesFile) -> Iterator[Texts]:
        """The rows before those in its spool: a column that overflowed has them among the codes."""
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
        """Of a later share, whose directory is `folder`: all that `take_over` needs."""
        self.defer(
            [column.name for column in deferred if column.name not in self._spools], codes.n_rows
        )
        for number, column in enumerate(deferred):
            whole = Spool(folder / str(number), self._pool)
            for texts in self._coded_texts(column, codes):
                whole.add(Cells.of(texts, self._pool))
            whole.extend(self._spools[column.name])
        if self._kept:
            self._kept.finish()
        return self._weights.hand_over() if self._weights else {}

    def take_over(self, folder: Path, of_weights: Document) -> None:
        for number, spool in enumerate(self._spools.values()):
            spool.extend(Spool(folder / str(number), self._pool))
        if self._kept:
            self._kept.extend(folder / KEPT)
        if self._weights:
            self._weights.take_over(folder / WEIGHTS, of_weights)

    def _binned(self, column: Column, texts: Blocks, options: ColumnOptions) -> Column | None:
        name, roles = column.name, self._roles
        option = "--bin" if name in roles.bins else "--numeric" if name in roles.numeric else None
        if not (option or name in self.maybe_measured):
            return None
        notation = notation_of((block.values for block in texts()), self._prefers_comma)
        column = replace(column, notation=notation)
        tallies = partial(tally, column=column)
        first_pass = strict_tallies(option, column, texts()) if option else map(tallies, texts())
        held = contents(first_pass, column.spelling, self._scratch)
        if not (option or is_measured(held)):
            return None
        is_numeric = option == "--numeric" or (not option and options.measurements == NUMBERS)
        binned = binned_column(column, roles.bins.get(name, N_BINS), held, map(tallies, texts()))
        return replace(binned, is_numeric=is_numeric)

    def _final(self, column: Column, texts: Blocks, options: ColumnOptions) -> Column | None:
        binned = self._binned(column, texts, options)
        if binned or not options.pools:
            return binned
        is_top = options.high_cardinality == "top"
        return lumped_column(column, texts, self._all_weights(), self._scratch, is_top)

    def _write_numbers(self, column: Column, texts: Blocks) -> None:
        self.numbers[column.name], n_rows = (
            self._spools[column.name].path.with_suffix(".numbers"),
            0,
        )
        with self.numbers[column.name].open("wb") as file:
            for block in texts():
                file.write(read_numbers(column, block, n_rows)[1].data)
                n_rows += len(block.indices)

    def _all_weights(self) -> Int64s:
        return np.load(self._weights.path, mmap_mode="r") if self._weights else NO_INT64S

    def _coded(self, column: Column, codes: CodesFile, options: ColumnOptions) -> Late | None:
        texts = partial(self._all_texts, column, codes)
        if (final := self._final(column, texts, options)) is None:
            return None
        final.unit, final.by_value = column.unit, column.by_value
        if final.is_numeric:
            self._write_numbers(final, texts)
        path = self._spools[column.name].path.with_suffix(".codes")
        with path.open("wb") as file:
            file.writelines(_codes_of(block, final).tobytes() for block in texts())
        return Late.in_file([final], path)

    def settle(
        self,
        columns: list[Column],
        codes: CodesFile,
        options: ColumnOptions,
        splitter: "Splitter | None",
    ) -> dict[str, Late]:
        """What becomes of each deferred column, if anything does. The weights must be finished."""
        if self._kept:
            self._kept.finish()
        settled: dict[str, Late | None] = {}
        for column in (column for column in columns if column.name in self._spools):
            if splitter and column.name in self._roles.split:
                blocks = partial(iter, self._spools[column.name])
                settled[column.name] = splitter.split(column, blocks, self._all_weights())
            else:
                settled[column.name] = self._coded(column, codes, options)
        return {name: late for name, late in settled.items() if late}

    def finish_weights(self, reading: ReadContext) -> Document | None:
        if not self._weights:
            return None
        return {"column": self._roles.weight, "decimals": self._weights.finish(reading)}
