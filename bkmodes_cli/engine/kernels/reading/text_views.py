"""Arrow's string views, which is how Polars holds text, to codes.

A view is four int32: the length, and then either up to 12 bytes of text, or its first 4 bytes, the
number of a buffer and a position in that.
"""

from ..dialect.entry import inline, kernel
from ..dialect.machine import read_word, shift_right
from ..records import I64, U8, Spellings, TextViews
from .spellings import find_slot, learn

LOW_HALF, MAX_INLINE = 0xFFFFFFFF, 12


@inline
def _length(texts: TextViews, row: int) -> int:
    """A null is as an empty text."""
    bit = texts.first_bit + row
    if len(texts.present) and not (texts.present[bit >> 3] >> (bit & 7)) & 1:
        return 0
    return read_word(texts.memory, texts.first_view + 16 * row) & LOW_HALF


@inline
def _start(texts: TextViews, row: int, length: int) -> int:
    view = texts.first_view + 16 * row
    if length <= MAX_INLINE:
        return view + 4
    place = read_word(texts.memory, view + 8)
    return texts.buffers[place & LOW_HALF] + shift_right(place, 32)


@kernel
def code_texts(
    task: int, worker: int, texts: TextViews, known: Spellings, out: U8, is_new: U8
) -> None:
    """Look up each text, as one of column 0. One task.

    out: a code for each text. Written.
    is_new: one for each text. Only those marked here are coded. Updated, to mark those without a
        code.
    """
    for row in range(len(out)):
        if is_new[row]:
            length = _length(texts, row)
            slot = find_slot(known, 0, texts.memory, _start(texts, row, length), length)
            out[row], is_new[row] = known.slots[slot + 1], known.slots[slot + 1] == 0


@kernel
def learn_texts(
    task: int, worker: int, texts: TextViews, known: Spellings, rows: I64, done: I64
) -> None:
    """Add the texts of some rows, in order, while there is room. One task.

    known: Updated. New texts have code 0.
    rows: their numbers.
    done: one number. Updated, to the rows that are finished.
    """
    for r in range(done[0], len(rows)):
        length = _length(texts, rows[r])
        if not learn(known, 0, texts.memory, _start(texts, rows[r], length), length):
            return
        done[0] = r + 1
