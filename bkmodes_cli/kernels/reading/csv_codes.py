"""The fast CSV reader: split lines and look up each cell's code in one pass.

It takes only regular text: a record on each line, the right number of fields, no all-empty row, and
quotes only around whole cells. It never interprets a cell. The raw bytes, with quotes and padding,
are the key into a hash table, and Python decides once for each new spelling which code it has.

A slot is (key, tag). A cell of up to 7 bytes is its own key, under its length in the top byte; a
longer one has a hash there and is compared with the stored text. A tag is
(column + 1) << 40 | entry << 8 | code.
"""

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import count_bits, lowest_bit, plus, read_word, shift_right, times
from ..dialect.vectors import load, to_bits
from ..dialect.views import copy, flat, width
from ..records import (
    CELL_LIMIT,
    CODED,
    HAS_NEW_SPELLINGS,
    I32,
    I64,
    IRREGULAR,
    MOST_SPELLINGS,
    U8,
    UNKNOWN,
    CsvBlock,
    I32x2,
    Spellings,
    U8x2,
)
from ..rows.hashing import MULTIPLIER, mix

TAB, NEWLINE, RETURN, SPACE, QUOTE = 9, 10, 13, 32, 34
BATCH = 64  # rows that are coded a column at a time, so that branches see similar cells
BLANKS = sum(1 << byte for byte in (TAB, RETURN, SPACE, QUOTE))


@inline
def _first_bits(n: int) -> int:
    return shift_right(-1, 64 - min(n, 64))


@kernel
def count_lines(task: int, worker: int, text: U8, bounds: I64, counts: I64) -> None:
    """Count line feeds. A task is a piece of the text.

    text: bytes, readable for 64 past the last piece.
    bounds: pieces + 1 positions.
    counts: one for each piece. Written.
    """
    total, stop = 0, bounds[task + 1]
    for at in range(bounds[task], stop, 64):
        total += count_bits(to_bits(load(text, at, 64) == NEWLINE) & _first_bits(stop - at))
    counts[task] = total


@inline
def _running_parity(bits: int) -> int:
    for step_size in range(6):
        bits ^= bits << (1 << step_size)
    return bits


@inline
def _note_two(ends: I32, at: int, edges: int) -> int:
    rest = edges & plus(edges, -1)
    ends[0], ends[1] = at + lowest_bit(edges), at + lowest_bit(rest)
    return rest & plus(rest, -1)


@step
def _find_ends(text: U8, start: int, stop: int, delimiter: int, ends: I32) -> int:
    """Put start - 1 and then each cell's end into `ends`. Returns how many; 0 if irregular."""
    ends[0] = start - 1
    n, faults = 1, 0
    inside = closed_before = return_before = 0
    edge_before = 1
    for at in range(start, stop, 64):
        chunk, real = load(text, at, 64), _first_bits(stop - at)
        newlines, returns = to_bits(chunk == NEWLINE) & real, to_bits(chunk == RETURN) & real
        quotes = to_bits(chunk == QUOTE) & real
        edges = (to_bits(chunk == delimiter) & real) | newlines
        faults |= ((returns << 1) | return_before) & ~newlines
        return_before = shift_right(returns, 63)
        if quotes | inside | closed_before:
            quoted = _running_parity(quotes) ^ inside
            opening, closing = quotes & quoted, quotes & ~quoted
            edges &= ~quoted
            after_close = (closing << 1) | closed_before
            faults |= newlines & quoted
            faults |= opening & ~((edges << 1) | edge_before | after_close)
            faults |= after_close & ~(edges | opening | returns)
            inside, closed_before = quoted >> 63, shift_right(closing, 63)
        edge_before = shift_right(edges, 63)
        i, n = n, n + count_bits(edges)
        while i < n:  # in eights, overshooting, so that the branch is predictable
            edges = _note_two(ends[i + 2 :], at, _note_two(ends[i:], at, edges))
            edges = _note_two(ends[i + 6 :], at, _note_two(ends[i + 4 :], at, edges))
            i += 8
    return 0 if faults else n


@inline
def _short_key(text: U8, start: int, length: int) -> int:
    return (read_word(text, start) & plus(1 << (8 * length), -1)) | (length << 56)


@inline
def _home(key: int, column: int, bits: int) -> int:
    return shift_right(times(key ^ (column << 20), MULTIPLIER), 64 - bits) << 1


@inline
def _key(text: U8, start: int, length: int) -> int:
    if length < 8:
        return _short_key(text, start, length)
    state = length
    for i in range(start, start + length - 8, 8):
        state = mix(state, read_word(text, i))
    return mix(state, read_word(text, start + length - 8)) | (-1 << 56)


@inline
def _same_text(known: Spellings, entry: int, text: U8, start: int, length: int) -> bool:
    if known.entries[entry, 3] != length:
        return False
    stored = known.text[known.entries[entry, 2] :]
    for i in range(0, length - 8, 8):
        if read_word(stored, i) != read_word(text, start + i):
            return False
    return read_word(stored, length - 8) == read_word(text, start + length - 8)


@inline
def _find_slot(known: Spellings, column: int, text: U8, start: int, length: int) -> int:
    """The cell's slot, or the empty one where it belongs."""
    key, slots = _key(text, start, length), known.slots
    mask = len(slots) - 2
    slot = _home(key, column, known.bits)
    while True:
        tag = slots[slot + 1]
        if slots[slot] == key and tag >> 40 == column + 1:
            if length < 8 or _same_text(known, (tag >> 8) & 0xFFFFFFFF, text, start, length):
                return slot
        elif tag == 0:
            return slot
        slot = (slot + 2) & mask


@inline
def _is_blank(text: U8, at: int, delimiter: int) -> bool:
    while text[at] == delimiter or (text[at] <= QUOTE and (BLANKS >> text[at]) & 1):
        at += 1
    return text[at] == NEWLINE


@inline
def _code_column(
    text: U8,
    ends: I32,
    n_fields: int,
    n_rows: int,
    known: Spellings,
    column: int,
    out: U8,
    gap: int,
) -> int:
    """One column of some rows. Returns a bit for each row whose spelling is new.

    The first loop is for the commonest cells, known single bytes, and has no branch.
    """
    singles, others, at = known.singles[column], 0, 0
    for row in range(n_rows):
        start = ends[at] + 1
        code = singles[text[start]]
        out[row * gap] = code
        others |= ((ends[at + 1] - start != 1) | (code == UNKNOWN)) << row
        at += n_fields
    new = 0
    while others:
        row = lowest_bit(others)
        others &= plus(others, -1)
        start = ends[row * n_fields] + 1
        tag = known.slots[
            _find_slot(known, column, text, start, ends[row * n_fields + 1] - start) + 1
        ]
        out[row * gap] = tag
        new |= (tag == 0) << row
    return new


@kernel
def code_pieces(
    task: int,
    worker: int,
    block: CsvBlock,
    known: Spellings,
    work: I32x2,
    codes: U8x2,
    new_rows: I32,
    states: U8,
) -> None:
    """Code the rows of a piece, unless it is CODED already. A task is a piece.

    work: workers × the longest piece's bytes, and 64 more. Scratch.
    codes: rows × the block's `fields`. Written.
    new_rows: one for each row. Writes where the row starts if it has a new spelling, else -1.
    states: one for each piece. Updated.
    """
    if states[task] == CODED:
        return
    states[task] = IRREGULAR
    text, n_fields = block.text, block.n_fields
    first, last = block.first_rows[task], block.first_rows[task + 1]
    n = _find_ends(text, block.bounds[task], block.bounds[task + 1], block.delimiter, work[worker])
    if n != (last - first) * n_fields + 1:
        return
    state, ends = CODED, work[worker]
    for row in range(first, last):
        before, end = ends[(row - first) * n_fields], ends[(row + 1 - first) * n_fields]
        if text[end] != NEWLINE or end - before > CELL_LIMIT:
            return
        if n_fields > 1 and _is_blank(text, before + 1, block.delimiter):
            return
    for row in range(first, last, BATCH):
        own, n_rows, new = ends[(row - first) * n_fields :], min(BATCH, last - row), 0
        for i in range(len(block.fields)):
            cells, out = own[block.fields[i] :], flat(codes[row:])[i:]
            new |= _code_column(
                text, cells, n_fields, n_rows, known, block.columns[i], out, width(codes)
            )
        for i in range(n_rows):
            new_rows[row + i] = own[i * n_fields] + 1 if (new >> i) & 1 else -1
        state = HAS_NEW_SPELLINGS if new else state
    states[task] = state


@step
def _insert(known: Spellings, column: int, text: U8, start: int, length: int) -> bool:
    """Add a spelling if it is new, with code 0. False if there is no room."""
    slot = _find_slot(known, column, text, start, length)
    if known.slots[slot + 1]:
        return True
    entry, stored = known.used[0], known.used[1]
    if entry == len(known.entries) or stored + length + 8 > len(known.text):
        return False
    copy(known.text[stored:], text[start:], length)
    known.entries[entry, 0], known.entries[entry, 1] = slot, column
    known.entries[entry, 2], known.entries[entry, 3] = stored, length
    known.slots[slot] = _key(text, start, length)
    known.slots[slot + 1] = ((column + 1) << 40) | (entry << 8)
    known.used[0], known.used[1] = entry + 1, stored + length
    known.per_column[column] += 1
    return True


@kernel
def learn_spellings(
    task: int, worker: int, block: CsvBlock, known: Spellings, starts: I32, ends: I32, done: I64
) -> None:
    """Add the spellings of some rows, in order, while there is room. One task.

    known: Updated. New spellings have code 0.
    starts: where each row starts in the text.
    ends: fields + 1. Scratch.
    done: one number. Updated, to the rows that are finished.
    """
    text = block.text
    for r in range(done[0], len(starts)):
        at, quoted, n = starts[r], False, 0
        ends[0] = at - 1
        while n < block.n_fields:
            quoted ^= text[at] == QUOTE
            ends[n + 1] = at
            n += (text[at] == NEWLINE) | ((text[at] == block.delimiter) & (not quoted))
            at += 1
        for i in range(len(block.fields)):
            column, start = block.columns[i], ends[block.fields[i]] + 1
            length = ends[block.fields[i] + 1] - start
            full = known.per_column[column] >= MOST_SPELLINGS
            if not full and not _insert(known, column, text, start, length):
                return
        done[0] = r + 1


@kernel
def copy_spellings(task: int, worker: int, old: Spellings, new: Spellings) -> None:
    """Move to a larger hash table. One task.

    new: empty. Written.
    """
    for e in range(old.used[0]):
        _insert(new, old.entries[e, 1], old.text, old.entries[e, 2], old.entries[e, 3])
        new.slots[new.entries[e, 0] + 1] = old.slots[old.entries[e, 0] + 1]
