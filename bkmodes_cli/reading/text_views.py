"""Long columns of Arrow's string views, coded where they lie."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from bkmodes_cli.arrays import NO_CODES, Codes
from bkmodes_cli.kernels.records import TextViews
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.store.columns import Column

from .spellings import SpellingTable

LEAST_ROWS = 1 << 15  # for which a column's table of spellings is worth its memory
LEARNT_ROWS = 1 << 12  # at a time: the rest will mostly have the same texts
VIEW_BYTES = 16


def _record(array: Any) -> TextViews:
    """Valid while the array lives. A kernel takes no list of buffers, so one span covers them."""
    present, views, *buffers = array.buffers()
    filled = [buffer for buffer in (views, *buffers) if buffer is not None and buffer.size]
    low = min(buffer.address for buffer in filled)
    high = max(buffer.address + buffer.size for buffer in filled)
    memory = np.frombuffer((ctypes.c_uint8 * (high - low)).from_address(low), np.uint8)
    return TextViews(
        memory,
        views.address - low + VIEW_BYTES * array.offset,
        np.array([buffer.address - low if buffer else 0 for buffer in buffers], np.int64),
        np.frombuffer(present, np.uint8) if array.null_count else NO_CODES,
        array.offset,
    )


class ViewCoder:
    def __init__(self, column: Column, decode: Callable[[bytes], str], pool: Pool) -> None:
        self._table, self._decode, self._pool = SpellingTable([column], pool), decode, pool

    def code(self, array: Any, out: Codes) -> bool:
        """False if the column has very many spellings, or has overflowed."""
        table, texts, is_new = self._table, _record(array), np.ones(len(out), np.uint8)
        while len(table.usable):
            self._pool.run("text_views.code_texts", 1, texts, table.known, out, is_new)
            if not len(rows := np.flatnonzero(is_new)):
                return True
            table.learn("text_views.learn_texts", texts, rows[:LEARNT_ROWS], lambda _: self._decode)
        return False
