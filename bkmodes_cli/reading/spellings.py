"""The Python side of the kernels' table of spellings: it decides once which code each one has."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Codes, Int32s
from bkmodes_cli.kernels.records import MOST_SPELLINGS, Spellings
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.store.columns import Column


def _empty_table(n_entries: int, n_bytes: int, singles: Int32s) -> Spellings:
    # A table that is nearly empty has few collisions, and those are mispredicted branches.
    bits = (n_entries * (16 if n_entries <= 1 << 14 else 2) - 1).bit_length()
    return Spellings(
        np.zeros(2 << bits, np.int64),
        bits,
        np.empty((n_entries, 4), np.int64),
        np.zeros(n_bytes, np.uint8),
        np.zeros(2, np.int64),
        singles,
        np.zeros(singles.shape[1], np.int32),
    )


def _codes_of(
    raws: list[bytes], decode: Callable[[bytes], str], places: Any, columns: list[Column]
) -> list[int]:
    """Code spellings that are sorted by their columns' `places`."""
    starts, codes = np.flatnonzero(np.diff(places, prepend=-1)).tolist(), list[int]()
    bounds = itertools.pairwise([*starts, len(raws)])
    for place, (start, stop) in zip(places[starts].tolist(), bounds, strict=True):
        codes += columns[place].codes_of(map(decode, raws[start:stop]), stop - start)
    return codes


class SpellingTable:
    """Maps raw cells to codes. A column that overflows, or has very many, stops being `usable`."""

    def __init__(self, columns: list[Column], pool: Pool) -> None:
        self._columns, self._pool = columns, pool
        n_entries, singles = max(1024, 4 * len(columns)), np.zeros((256, len(columns)), np.int32)
        self.known = _empty_table(n_entries, 64 * n_entries, singles)
        self._codes = np.empty(0, np.uint8)
        self._find_usable()

    def _find_usable(self) -> None:
        overflowed = np.array([column.overflowed for column in self._columns], bool)
        usable = (self.known.per_column < MOST_SPELLINGS) & ~overflowed
        self.usable: Int32s = np.flatnonzero(usable).astype(np.int32)
        self.usable_columns = [self._columns[i] for i in self.usable.tolist()]

    def room_for(self, n_rows: int) -> Codes:
        """Return an array for the codes of the usable columns, in the same memory each time."""
        size = n_rows * len(self.usable)
        if len(self._codes) < size:
            self._codes = np.empty(size * 9 // 8, np.uint8)
        return self._codes[:size].reshape(n_rows, len(self.usable))

    def learn(
        self,
        kernel: str,
        block: Any,
        rows: Any,
        decoder_for: Callable[[list[bytes]], Callable[[bytes], str]],
        *scratch: Any,
    ) -> None:
        """Have a kernel add the new spellings of some rows, and give them their codes."""
        n_before, done = int(self.known.used[0]), np.zeros(1, np.int64)
        while done[0] < len(rows):
            self._pool.run(kernel, 1, block, self.known, rows, *scratch, done)
            if done[0] < len(rows):
                self._grow()
        known, columns = self.known, self._columns
        new = known.entries[n_before : known.used[0]]
        by_column = np.argsort(new[:, 1], kind="stable")  # which keeps a wide table in the cache
        slots, places, starts, lengths = new[by_column].T
        text = known.text[starts.min() : known.used[1]].tobytes()
        bounds = zip((starts - starts.min()).tolist(), lengths.tolist(), strict=True)
        raws = [text[start : start + length] for start, length in bounds]
        codes = np.array(_codes_of(raws, decoder_for(raws), places, columns))
        known.slots[slots + 1] |= codes
        single = lengths == 1
        known.singles[known.text[starts[single]], places[single]] = 256 + codes[single]
        self._find_usable()

    def _grow(self) -> None:
        old = self.known
        n_entries, n_bytes = len(old.entries), len(old.text)
        if old.used[0] == n_entries:
            n_entries *= 4
        else:
            n_bytes *= 4
        self.known = _empty_table(n_entries, n_bytes, old.singles)
        self._pool.run("spellings.copy_spellings", 1, old, self.known)
