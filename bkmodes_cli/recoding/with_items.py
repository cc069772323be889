"""New data's sets, as the columns of the items that a model has."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from bkmodes_cli.reading.cells import Texts
from bkmodes_cli.reading.parts import Block, Part, Wrapper, no_cells
from bkmodes_cli.store.columns import Column

from .sets import BLOCK_CELLS, ItemCoder


def item_coders(columns: list[Column]) -> list[ItemCoder]:
    by_source: dict[str, list[Column]] = {}
    for column in columns:
        if column.item:
            by_source.setdefault(column.item.source, []).append(column)
    return [*map(ItemCoder, by_source.values())]


def _in_pieces(block: Block, size: int) -> Iterator[Block]:
    """A short line of text can be a long row of items."""
    n_rows, whole = len(block.codes), functools.cache(block.texts)
    for start in range(0, max(1, n_rows), size):
        stop = start + size if start + size < n_rows else n_rows + 1  # and what is skipped after

        def texts(name: str, rows: slice = slice(start, stop)) -> Texts:
            return whole(name).of_rows(rows)

        skipped = [
            skip._replace(rows_before=skip.rows_before - start)
            for skip in block.skipped
            if start <= skip.rows_before < stop
        ]
        yield block._replace(
            codes=block.codes[start:stop], texts=texts, skipped=skipped, ready_cells=no_cells
        )


class WithItems(Wrapper):
    def __init__(self, inner: Part, coders: list[ItemCoder]) -> None:
        self._coders, self._own = coders, [column for coder in coders for column in coder.columns]
        super().__init__(inner, [column.name for column in self._own])
        self.positions = inner.positions

    def blocks(self, columns: list[Column], also: Sequence[str] = ()) -> Iterator[Block]:
        own = set(self._own)
        others = [column for column in columns if column not in own]
        for whole in self._inner.blocks(others, [*also, *(coder.source for coder in self._coders)]):
            for block in _in_pieces(whole, BLOCK_CELLS // len(own) + 1):
                items = (coder.code(block.texts(coder.source)) for coder in self._coders)
                codes = np.column_stack([block.codes, *items])
                yield block._replace(codes=codes, columns=block.columns + self._own)
