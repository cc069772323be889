"""The fast CSV reader: split lines and look up each cell's code in one pass.

It takes only regular text: the right number of fields in each record, no all-empty row, and
quotes only around whole cells. It never interprets a cell. The raw bytes, with quotes and padding,
are the key into a hash table, and Python decides once for each new spelling which code it has.
"""

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import (
    count_bits,
    first_bits,
    lowest_bit,
    shift_right,
    without_lowest_bit,
)
from ..dialect.vectors import load, to_bits
from ..dialect.views import flat, width
from ..records import (
    CELL_LIMIT,
    CODED,
    HAS_NEW_SPELLINGS,
    I32,
    I64,
    IRREGULAR,
    U8,
    CsvBlock,
    I32x2,
    I64x2,
    Spellings,
    U8x2,
)
from .spellings import find_slot, learn

TAB, NEWLINE, RETURN, SPACE, QUOTE = 9, 10, 13, 32, 34
BATCH = 64  # rows that are coded a column at a time, so that branches see similar cells
BLANKS = sum(1 << byte for byte in (TAB, RETURN, SPACE, QUOTE))


@inline
def _running_parity(bits: int) -> int:
    for step_size in range(6):
        bits ^= bits << (1 << step_size)
    return bits


@kernel
def count_lines(task: int, worker: int, text: U8, bounds: I64, counts: I64x2) -> None:
    """Count line feeds, and see how they lie to the quotes. A task is a piece of the text.

    text: bytes, readable for 64 past the last piece.
    bounds: pieces + 1 positions.
    counts: pieces × 3. Writes the line feeds; those after an odd number of the piece's quotes; and
        1 if it has an odd number in all.
    """
    total = n_quoted = inside = 0
    stop = bounds[task + 1]
    for at in range(bounds[task], stop, 64):
        chunk, real = load(text, at, 64), first_bits(stop - at)
        newlines, quotes = to_bits(chunk == NEWLINE) & real, to_bits(chunk == QUOTE) & real
        total += count_bits(newlines)
        if quotes | inside:
            quoted = _running_parity(quotes) ^ inside
            n_quoted, inside = n_quoted + count_bits(newlines & quoted), quoted >> 63
    counts[task, 0], counts[task, 1], counts[task, 2] = total, n_quoted, inside & 1


@inline
def _note_two(ends: I32, at: int, edges: int) -> int:
    rest = without_lowest_bit(edges)
    ends[0], ends[1] = at + lowest_bit(edges), at + lowest_bit(rest)
    return without_lowest_bit(rest)


@step
def _find_ends(text: U8, start: int, stop: int, delimiter: int, ends: I32) -> int:
    """Put start - 1 and then each cell's end into `ends`. Returns how many; 0 if irregular."""
    ends[0] = start - 1
    n, faults = 1, 0
    inside = closed_before = return_before = 0
    edge_before = 1
    for at in range(start, stop, 64):
        chunk, real = load(text, at, 64), first_bits(stop - at)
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
    singles, others, at = flat(known.singles)[column:], 0, 0
    for row in range(n_rows):
        start = ends[at] + 1
        single = singles[text[start] * width(known.singles)]
        out[row * gap] = single
        others |= ((ends[at + 1] - start != 1) | (single == 0)) << row
        at += n_fields
    new = 0
    while others:
        row = lowest_bit(others)
        others = without_lowest_bit(others)
        start = ends[row * n_fields] + 1
        tag = known.slots[
            find_slot(known, column, text, start, ends[row * n_fields + 1] - start) + 1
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
    spans: I64x2,
    new_rows: I32,
    states: U8,
) -> None:
    """Code the rows of a piece, unless it is CODED already. A task is a piece.

    work: workers × the longest piece's bytes, and 64 more. Scratch.
    codes: rows × the block's `fields`. Written.
    spans: (2 × the block's `wanted`) × rows. Writes where each such cell starts, and ends.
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
    for i in range(len(block.wanted)):
        for row in range(first, last):
            cell = (row - first) * n_fields + block.wanted[i]
            spans[2 * i, row], spans[2 * i + 1, row] = ends[cell] + 1, ends[cell + 1]
    for row in range(first, last, BATCH):
        batch_ends, n_rows, new = ends[(row - first) * n_fields :], min(BATCH, last - row), 0
        for i in range(len(block.fields)):
            cells, out = batch_ends[block.fields[i] :], flat(codes[row:])[i:]
            new |= _code_column(
                text, cells, n_fields, n_rows, known, block.columns[i], out, width(codes)
            )
        for i in range(n_rows):
            new_rows[row + i] = batch_ends[i * n_fields] + 1 if (new >> i) & 1 else -1
        state = HAS_NEW_SPELLINGS if new else state
    states[task] = state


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
            n += ((text[at] == NEWLINE) | (text[at] == block.delimiter)) & (not quoted)
            at += 1
        for i in range(len(block.fields)):
            column, start = block.columns[i], ends[block.fields[i]] + 1
            length = ends[block.fields[i] + 1] - start
            if not learn(known, column, text, start, length):
                return
        done[0] = r + 1
