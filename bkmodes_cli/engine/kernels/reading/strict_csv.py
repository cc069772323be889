"""Rewrite loosely formed delimited text as strict CSV, checking each record on the way.

Pyarrow cannot skip padding before a quote, merge runs of spaces, tell an unclosed quote or name a
line, so text that the fast reader refuses comes through here first. Strict CSV has commas, line
feeds, the same number of fields in each record, and quotes around each cell that needs them.
"""

from ..dialect.entry import inline, kernel, step
from ..records import CELL_LIMIT, EMPTY_ROW, I64, LONG_CELL, RAGGED, U8, UNCLOSED_QUOTE, I64x2

TAB, NEWLINE, RETURN, SPACE, QUOTE, COMMA = 9, 10, 13, 32, 34, 44
INCOMPLETE = -1


@inline
def _is_line_end(byte: int) -> bool:
    return (byte == NEWLINE) | (byte == RETURN)


@inline
def _separates(byte: int, delimiter: int) -> bool:
    return (byte == delimiter) | ((delimiter == SPACE) & (byte == TAB))


@inline
def _skip_padding(text: U8, at: int, delimiter: int) -> int:
    while text[at] == SPACE or (text[at] == TAB and delimiter != TAB):
        at += 1
    return at


@step
def _find_cell(text: U8, start: int, delimiter: int) -> tuple[int, int, int]:
    """(end of the cell, 1 if it is quoted, fault). The text ends in a line end."""
    if text[start] == QUOTE:
        at, plain = start + 1, True
        while at < len(text) and (text[at] != QUOTE or text[at + 1] == QUOTE):
            plain &= not (_is_line_end(text[at]) | _separates(text[at], delimiter))
            at += 2 if text[at] == QUOTE else 1
        if at - start > CELL_LIMIT:
            return at, 1, UNCLOSED_QUOTE if at >= len(text) else LONG_CELL
        if at >= len(text):
            return at, 1, INCOMPLETE
        after = text[at + 1 if delimiter == SPACE else _skip_padding(text, at + 1, delimiter)]
        if _is_line_end(after) | _separates(after, delimiter):
            return at + 1, 1, 0
        if not plain:
            return at, 1, UNCLOSED_QUOTE
        # As in `"Red" Rock`: the quotes hide nothing, so they are part of the text.
    at = start
    while not (_is_line_end(text[at]) | _separates(text[at], delimiter)):
        at += 1
    return at, 0, LONG_CELL if at - start > CELL_LIMIT else 0


@step
def _write_cell(text: U8, start: int, stop: int, quoted: int, out: U8, n: int) -> tuple[int, int]:
    """Returns the new length of `out`, and 1 if the cell holds more than white space."""
    wrap = content = 0
    for at in range(start + quoted, stop - quoted):
        byte = text[at]
        wrap |= (byte == QUOTE) | (byte == COMMA) | _is_line_end(byte)
        content |= (byte != SPACE) & (byte != TAB)
    out[n] = QUOTE
    n += wrap
    for at in range(start + quoted, stop - quoted):
        out[n] = out[n + 1] = text[at]
        n += 2 if text[at] == QUOTE and not quoted else 1
    out[n] = QUOTE
    return n + wrap, content


@inline
def _count_lines(text: U8, start: int, stop: int) -> int:
    lines = 0
    for at in range(start, stop):
        paired = text[at] == RETURN and at + 1 < stop and text[at + 1] == NEWLINE
        lines += _is_line_end(text[at]) & (not paired)
    return lines


@kernel
def rewrite(
    task: int,
    worker: int,
    text: U8,
    delimiter: int,
    n_fields: int,
    is_last: int,
    out: U8,
    faults: I64x2,
    totals: I64,
) -> None:
    """Stops before an unfinished record, or when `faults` is full. One task.

    text: whole lines. A `delimiter` that is a space delimits in runs.
    out: 3 bytes for each of `text`. Written.
    faults: any number × 4. Writes (kind, line, fields found, good rows before it) for each record
        that is left out.
    totals: 5. Writes bytes read, bytes written, lines, rows and faults.
    """
    start = n = lines = rows = n_faults = 0
    while start < len(text) and n_faults < len(faults):
        at, written = start, n
        found = content = fault = spans = 0
        while True:
            at = _skip_padding(text, at, delimiter)
            end, quoted, fault = _find_cell(text, at, delimiter)
            if fault:
                break
            written, filled = _write_cell(text, at, end, quoted, out, written)
            out[written] = COMMA
            written += 1
            found += 1
            content |= filled
            spans |= quoted
            at = _skip_padding(text, end, delimiter)
            if _is_line_end(text[at]):
                break
            at += delimiter != SPACE
        if fault == INCOMPLETE and not is_last:
            break
        if fault:  # where the record ends is unknown, so give up its first line
            fault, at = UNCLOSED_QUOTE if fault == INCOMPLETE else fault, start
            while not _is_line_end(text[at]):
                at += 1
        elif not content and n_fields > 1:
            fault = EMPTY_ROW
        elif found != n_fields:
            fault = RAGGED
        at += 2 if text[at] == RETURN and at + 1 < len(text) and text[at + 1] == NEWLINE else 1
        if not fault:
            out[written - 1] = NEWLINE
            n, rows = written, rows + 1
        elif fault != EMPTY_ROW or found > 1:  # a blank line is not worth a word
            faults[n_faults, 0], faults[n_faults, 1] = fault, lines
            faults[n_faults, 2], faults[n_faults, 3] = found, rows
            n_faults += 1
        lines += _count_lines(text, start, at) if spans else 1
        start = at
    totals[0], totals[1], totals[2], totals[3], totals[4] = start, n, lines, rows, n_faults
