"""Bit-sliced distances for one tile of rows.

A *plane* is TILE bits, one for each row. A number for each row is stored as consecutive planes,
lowest bit first. For each category that some center uses, `fill_bitmaps` makes the plane of the
rows that do not have it. A center's distances are the sum of one such plane for each column, which
carry-save adders give for the whole tile in about five operations a column.
"""

from typing import Any

from ..dialect.entry import inline, step
from ..dialect.machine import prefetch
from ..dialect.vectors import TILE, WORDS, from_bits, load, splat, store, to_bits, where, widen
from ..dialect.views import local_i64
from ..records import I32, I64, MAX_PLANES, I32x2, Plan, U8x2

NUMBER = MAX_PLANES * WORDS  # words that hold any number for each row
GROUP = 248  # terms whose sum fits the eight planes that stay in registers


@inline
def plane(planes: I64, p: int) -> Any:
    return load(planes, p * WORDS, WORDS)


@inline
def filled(word: int) -> Any:
    return splat(word, 64, WORDS)


@inline
def fill(planes: I64, n_planes: int, word: int) -> None:
    for p in range(n_planes):
        store(planes, p * WORDS, filled(word))


@step
def fill_bitmaps(data: U8x2, start: int, tests: I32x2, bitmaps: I64) -> None:
    store(bitmaps, 0, filled(0))
    for t in range(len(tests)):
        packed = data[tests[t, 0]][start:]
        mask, value = splat(tests[t, 1], 8, 64), splat(tests[t, 2], 8, 64)
        out = bitmaps[(t + 1) * WORDS :]
        line = t & (WORDS - 1)  # a byte's tests take turns to fetch the lines of its next tile
        prefetch(packed, TILE + 64 * line)
        for w in range(0, WORDS, 4):
            out[w] = to_bits((load(packed, w * 64, 64) & mask) != value)
            out[w + 1] = to_bits((load(packed, w * 64 + 64, 64) & mask) != value)
            out[w + 2] = to_bits((load(packed, w * 64 + 128, 64) & mask) != value)
            out[w + 3] = to_bits((load(packed, w * 64 + 192, 64) & mask) != value)


@step
def _excuse_masks(data: U8x2, start: int, masks: I32x2, bitmaps: I64) -> None:
    """A masked cell is a mismatch with none of its column's categories."""
    known = local_i64(WORDS)
    for v in range(len(masks)):
        packed = data[masks[v, 0]][start:]
        mask, value = splat(masks[v, 1], 8, 64), splat(masks[v, 2], 8, 64)
        for w in range(WORDS):
            known[w] = to_bits((load(packed, w * 64, 64) & mask) != value)
        for slot in range(masks[v, 3], masks[v, 4]):
            store(bitmaps, slot * WORDS, plane(bitmaps, slot) & plane(known, 0))


@inline
def _add(a: Any, b: Any, c: Any) -> tuple[Any, Any]:
    """Full adder: (carry, sum)."""
    odd = a ^ b
    return (a & b) | (odd & c), odd ^ c


@inline
def _add_four(bitmaps: I64, terms: I32, ones: Any, twos: Any) -> tuple[Any, Any, Any]:
    a, ones = _add(load(bitmaps, terms[0], WORDS), load(bitmaps, terms[1], WORDS), ones)
    b, ones = _add(load(bitmaps, terms[2], WORDS), load(bitmaps, terms[3], WORDS), ones)
    fours, twos = _add(a, b, twos)
    return fours, ones, twos


@inline
def _add_group(bitmaps: I64, terms: I32, n_terms: int, initial: I64, out: I64) -> None:
    p0, p1, p2, p3 = plane(initial, 0), plane(initial, 1), plane(initial, 2), plane(initial, 3)
    p4, p5, p6, p7 = plane(initial, 4), plane(initial, 5), plane(initial, 6), plane(initial, 7)
    t = 0
    while t < n_terms:
        a, p0, p1 = _add_four(bitmaps, terms[t:], p0, p1)
        b = filled(0)
        if t + 4 < n_terms:
            b, p0, p1 = _add_four(bitmaps, terms[t + 4 :], p0, p1)
        carry, p2 = _add(a, b, p2)
        if t + 12 < n_terms:
            a, p0, p1 = _add_four(bitmaps, terms[t + 8 :], p0, p1)
            b, p0, p1 = _add_four(bitmaps, terms[t + 12 :], p0, p1)
            eights, p2 = _add(a, b, p2)
            carry, p3 = _add(carry, eights, p3)
            t += 16
        else:
            carry, p3 = p3 & carry, p3 ^ carry
            t += 8
        carry, p4 = p4 & carry, p4 ^ carry
        carry, p5 = p5 & carry, p5 ^ carry
        carry, p6 = p6 & carry, p6 ^ carry
        p7 ^= carry
    store(out, 0, p0)
    store(out, WORDS, p1)
    store(out, 2 * WORDS, p2)
    store(out, 3 * WORDS, p3)
    store(out, 4 * WORDS, p4)
    store(out, 5 * WORDS, p5)
    store(out, 6 * WORDS, p6)
    store(out, 7 * WORDS, p7)


@step
def add_many(bitmaps: I64, terms: I32, n_terms: int, initial: I64, out: I64, n_planes: int) -> None:
    """out = initial + the planes that start at the first terms, whose number is a multiple of 4."""
    part = local_i64(NUMBER)
    for p in range(max(n_planes, 8)):
        store(out, p * WORDS, plane(initial, p))
    for start in range(0, n_terms, GROUP):
        fill(part, max(n_planes, 8), 0)
        _add_group(bitmaps, terms[start:], min(GROUP, n_terms - start), part, part)
        carry = filled(0)
        for p in range(n_planes):
            carry, total = _add(plane(out, p), plane(part, p), carry)
            store(out, p * WORDS, total)


@step
def prepare(data: U8x2, start: int, plan: Plan, bitmaps: I64, shared: I64) -> None:
    """Make a tile's bitmaps, and the part of the distance that all centers have in common."""
    fill_bitmaps(data, start, plan.tests, bitmaps)
    if len(plan.masks):
        _excuse_masks(data, start, plan.masks, bitmaps)
    fill(shared, max(plan.n_planes, 8), 0)
    add_many(bitmaps, plan.shared, len(plan.shared), shared, shared, plan.n_planes)


@inline
def measure(plan: Plan, center: int, bitmaps: I64, shared: I64, out: I64) -> None:
    """The distances from a prepared tile to one center."""
    terms = plan.terms[center]
    if plan.n_planes <= 8:
        _add_group(bitmaps, terms, len(terms), shared, out)
    else:
        add_many(bitmaps, terms, len(terms), shared, out, plan.n_planes)


@inline
def less(a: I64, b: I64, n_planes: int) -> Any:
    """The rows where a < b. The highest plane in which they differ decides."""
    result = filled(0)
    for p in range(n_planes):
        other = plane(b, p)
        differs = plane(a, p) ^ other
        result = (differs & other) | (~differs & result)
    return result


@inline
def blend(mask: Any, chosen: I64, target: I64, n_planes: int) -> None:
    """target = chosen, in the rows of `mask`."""
    for p in range(n_planes):
        old = plane(target, p)
        store(target, p * WORDS, old ^ ((old ^ plane(chosen, p)) & mask))


@step
def unpack(planes: I64, n_planes: int, out: I32) -> None:
    """Planes to one int32 for each row."""
    zeros = splat(0, 8, 64)
    for row in range(0, TILE, 64):
        number = splat(0, 32, 64)
        for low in range(0, n_planes, 8):
            byte = zeros
            for p in range(low, min(low + 8, n_planes)):
                bits = from_bits(planes[p * WORDS + (row >> 6)])
                byte |= where(bits, splat(1 << (p - low), 8, 64), zeros)
            number |= widen(byte, 32) << low
        store(out, row, number)
