"""A hash table from a column and the raw bytes of a cell to its code.

A slot is (key, tag). A cell of up to 7 bytes is its own key, under its length in the top byte; a
longer one has a hash there and is compared with the stored text. A tag is
(column + 1) << 40 | entry << 8 | code.
"""

from ..dialect.entry import inline, kernel, step
from ..dialect.machine import plus, read_word, shift_right, times
from ..dialect.views import copy
from ..records import MAX_SPELLINGS, U8, Spellings
from ..shared import MULTIPLIER, mix


@inline
def _short_key(text: U8, start: int, length: int) -> int:
    return (read_word(text, start) & plus(1 << (8 * length), -1)) | (length << 56)


@inline
def _home(key: int, column: int, bits: int) -> int:
    return shift_right(times(key ^ (column << 20), MULTIPLIER), 64 - bits) << 1


@inline
def key_of(text: U8, start: int, length: int) -> int:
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
def find_slot(known: Spellings, column: int, text: U8, start: int, length: int) -> int:
    """The cell's slot, or the empty one where it belongs."""
    key, slots = key_of(text, start, length), known.slots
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


@step
def _insert(known: Spellings, column: int, text: U8, start: int, length: int) -> bool:
    """Add a spelling if it is new, with code 0. False if there is no room."""
    slot = find_slot(known, column, text, start, length)
    if known.slots[slot + 1]:
        return True
    entry, stored = known.used[0], known.used[1]
    if entry == len(known.entries) or stored + length + 8 > len(known.text):
        return False
    copy(known.text[stored:], text[start:], length)
    known.entries[entry, 0], known.entries[entry, 1] = slot, column
    known.entries[entry, 2], known.entries[entry, 3] = stored, length
    known.slots[slot] = key_of(text, start, length)
    known.slots[slot + 1] = ((column + 1) << 40) | (entry << 8)
    known.used[0], known.used[1] = entry + 1, stored + length
    known.per_column[column] += 1
    return True


@inline
def learn(known: Spellings, column: int, text: U8, start: int, length: int) -> bool:
    """As `_insert`, unless the column has too many. One byte is known without a search."""
    if known.per_column[column] >= MAX_SPELLINGS:
        return True
    if length == 1 and known.singles[text[start], column]:
        return True
    has_room = _insert(known, column, text, start, length)
    if length == 1 and has_room:
        known.singles[text[start], column] = 256
    return has_room


@kernel
def copy_spellings(task: int, worker: int, old: Spellings, new: Spellings) -> None:
    """Move to a larger hash table. One task.

    new: empty. Written.
    """
    for e in range(old.used[0]):
        _insert(new, old.entries[e, 1], old.text, old.entries[e, 2], old.entries[e, 3])
        new.slots[new.entries[e, 0] + 1] = old.slots[old.entries[e, 0] + 1]
