"""Hashing rows of codes, and finding the distinct ones."""

from ..dialect.entry import inline, kernel
from ..dialect.machine import atomic_add, compare_and_swap, plus, read_word
from ..records import I64, U8, U8x2
from ..shared import mix, weight_of


@inline
def _last_word(row: U8) -> int:
    if len(row) >= 8:
        return read_word(row, len(row) - 8)
    word = 0
    for i in range(len(row)):
        word |= row[i] << (8 * i)
    return word


@inline
def _hash(row: U8) -> int:
    state = len(row)
    for i in range(0, len(row) - 8, 8):
        state = mix(state, read_word(row, i))
    return mix(mix(state, _last_word(row)), 0)


@kernel
def hash_rows(
    task: int, worker: int, codes: U8x2, task_rows: int, first_row: int, hashes: I64, total: I64
) -> None:
    """Hash each row. A task is `task_rows` rows.

    codes: rows × columns, the first of which has the number `first_row`.
    hashes: one for each row, or empty. Written.
    total: one number. Adds the hashes, keyed by row number. That sum is a store's fingerprint, so
        docs/reference/formats.md fixes this function.
    """
    keyed = 0
    for i in range(task * task_rows, min((task + 1) * task_rows, len(codes))):
        value = _hash(codes[i])
        keyed = plus(keyed, mix(value, first_row + i))
        if len(hashes):
            hashes[i] = value
    atomic_add(total, 0, keyed)


@inline
def _equal(a: U8, b: U8) -> bool:
    difference = _last_word(a) ^ _last_word(b)
    for i in range(0, len(a) - 8, 8):
        difference |= read_word(a, i) ^ read_word(b, i)
    return difference == 0


@kernel
def find_slots(
    task: int, worker: int, codes: U8x2, task_rows: int, weights: I64, hashes: I64, table: I64
) -> None:
    """Enter rows in a hash table. A task is `task_rows` rows.

    codes: rows × columns.
    weights: one for each row, or empty.
    hashes: one for each row. Writes the row's slot in its place, or -1 if its weight is zero.
    table: a power of two of zeros. Writes in each slot 1 + the earliest of its equal rows.
    """
    mask = len(table) - 1
    for i in range(task * task_rows, min((task + 1) * task_rows, len(codes))):
        slot = hashes[i] & mask
        if len(weights) and weights[i] == 0:
            slot = -1
        while slot >= 0:
            held = table[slot]
            if held and not _equal(codes[held - 1], codes[i]):
                slot = (slot + 1) & mask
            elif 0 < held <= i or compare_and_swap(table, slot, held, i + 1) == held:
                break
        hashes[i] = slot


@kernel
def number_rows(
    task: int, worker: int, slots: I64, table: I64, weights: I64, firsts: I64, sums: I64
) -> None:
    """Number the distinct rows, in order of first appearance. One task.

    slots, table: from `find_slots`. Writes each row's number in place of its slot.
    weights: one for each row, or empty.
    firsts, sums: one for each distinct row. Writes its first row, and its total weight.
    """
    n = 0
    for i in range(len(slots)):
        if slots[i] >= 0:
            first = table[slots[i]] - 1
            if first == i:
                firsts[n], sums[n], slots[i] = i, 0, n
                n += 1
            else:
                slots[i] = slots[first]
            sums[slots[i]] += weight_of(weights, i)
