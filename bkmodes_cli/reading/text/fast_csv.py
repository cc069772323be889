"""The Python side of the fast CSV reader (`csv_codes`): it owns the table of spellings."""

from collections.abc import Callable

import numpy as np

from bkmodes_cli.arrays import Codes, Int32s, Int64s
from bkmodes_cli.kernels.records import (
    CODED,
    IRREGULAR,
    MOST_SPELLINGS,
    UNKNOWN,
    CsvBlock,
    Spellings,
)
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.store.columns import Column

PIECE_BYTES = 1 << 15
PADDING = 64  # readable bytes that the kernels need after the text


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
        np.zeros(len(singles), np.int32),
    )


def _cut(text: bytearray, size: int) -> Int64s:
    bounds = [0]
    while bounds[-1] < size:
        bounds.append(text.find(b"\n", min(bounds[-1] + PIECE_BYTES, size - 1), size) + 1)
    return np.array(bounds, np.int64)


class FastCsv:
    """Codes the regular blocks of one file."""

    def __init__(
        self, pool: Pool, n_fields: int, fields: dict[Column, int], decode: Callable[[bytes], str]
    ) -> None:
        self._pool, self._n_fields, self._decode = pool, n_fields, decode
        self._columns = list(fields)
        self._fields = np.array(list(fields.values()), np.int32)
        self._known = _empty_table(1024, 1 << 16, np.full((len(fields), 256), UNKNOWN, np.int32))
        self._codes = np.empty(0, np.uint8)

    def code(self, text: bytearray, size: int, delimiter: str) -> tuple[Codes, list[Column]] | None:
        """The codes of text[:size], whole lines, or None if they are not regular.

        A column with very many spellings is not among those returned.
        """
        view, bounds = np.frombuffer(text, np.uint8), _cut(text, size)
        n_pieces = len(bounds) - 1
        first_rows = np.zeros(n_pieces + 1, np.int64)
        self._pool.run("csv_codes.count_lines", n_pieces, view, bounds, first_rows[1:])
        np.cumsum(first_rows, out=first_rows)
        n_rows = int(first_rows[-1])
        if n_rows * self._n_fields > size:  # too few bytes for that many separators
            return None
        longest = int(np.diff(bounds).max())
        work = np.empty((self._pool.workers(n_pieces), longest + PADDING), np.int32)
        new_rows, states = np.empty(n_rows, np.int32), np.empty(n_pieces, np.uint8)
        usable = None
        while True:
            # Learning can give a column too many spellings, and then the block starts over.
            before, usable = usable, self._usable_columns()
            if before is None or len(usable) != len(before):
                states.fill(IRREGULAR)
                if len(self._codes) < n_rows * len(usable):
                    self._codes = np.empty(n_rows * len(usable) * 9 // 8, np.uint8)
            codes = self._codes[: n_rows * len(usable)].reshape(n_rows, len(usable))
            fields = self._fields[usable]
            block = CsvBlock(
                view, bounds, first_rows, ord(delimiter), self._n_fields, fields, usable
            )
            self._pool.run(
                "csv_codes.code_pieces", n_pieces, block, self._known, work, codes, new_rows, states
            )
            if (states == IRREGULAR).any():
                return None
            if (states == CODED).all():
                return codes, [self._columns[i] for i in usable.tolist()]
            self._learn(block, new_rows[new_rows >= 0])

    def _usable_columns(self) -> Int32s:
        overflowed = np.array([column.overflowed for column in self._columns], bool)
        usable = (self._known.per_column < MOST_SPELLINGS) & ~overflowed
        return np.flatnonzero(usable).astype(np.int32)

    def _learn(self, block: CsvBlock, starts: Int32s) -> None:
        n_before = int(self._known.used[0])
        ends, done = np.empty(self._n_fields + 1, np.int32), np.zeros(1, np.int64)
        while True:
            self._pool.run("csv_codes.learn_spellings", 1, block, self._known, starts, ends, done)
            if done[0] == len(starts):
                break
            self._grow()
        known, text = self._known, memoryview(self._known.text)
        entries = known.entries[n_before : known.used[0]]
        codes = [
            self._code_of(self._columns[column], bytes(text[start : start + length]))
            for _, column, start, length in entries.tolist()
        ]
        known.slots[entries[:, 0] + 1] |= (found := np.array(codes, np.int64))
        single = entries[:, 3] == 1
        known.singles[entries[single, 1], known.text[entries[single, 2]]] = found[single]

    def _code_of(self, column: Column, raw: bytes) -> int:
        if column.overflowed:
            return 0
        if raw.startswith(b'"'):
            raw = raw.removesuffix(b"\r")[1:-1].replace(b'""', b'"')
        return column.code_of(self._decode(raw))

    def _grow(self) -> None:
        old = self._known
        n_entries, n_bytes = len(old.entries), len(old.text)
        if old.used[0] == n_entries:
            n_entries *= 4
        else:
            n_bytes *= 4
        self._known = _empty_table(n_entries, n_bytes, old.singles)
        self._pool.run("csv_codes.copy_spellings", 1, old, self._known)
