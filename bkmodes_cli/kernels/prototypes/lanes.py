"""One row's distances: to one center, or to many at once.

A distance is gamma × mismatches, plus each squared difference in the order of the columns. Each
lane does the same operations in the same order, so the width of a CPU's vectors cannot matter.
"""

from typing import Any

from ..dialect.entry import inline, step
from ..dialect.floats import floats, reinterpret
from ..dialect.machine import count_bits, lowest_bit
from ..dialect.vectors import load, splat, store, to_bits, where, widen
from ..dialect.views import local_f64, local_u8
from ..records import F64
from .records import CHUNK, MASKED, Centers, Mixed

INFINITY = float("inf")
TWO_TO_52, ITS_BITS = 2.0**52, 0x4330000000000000


@inline
def _as_floats(counts: Any) -> Any:
    """Turn counts into floats without the conversion from int64, which only AVX-512 has."""
    return reinterpret(widen(counts, 64) | ITS_BITS) - TWO_TO_52


@inline
def distance(rows: Mixed, row: int, centers: Centers, center: int) -> float:
    """A row's distance to one center, with the very bits that `measure` gives."""
    codes, numbers, n_mismatches = rows.codes[row], rows.numbers[row], 0
    modes, means = centers.row_codes[center], centers.row_means[center]
    for c in range(0, len(codes), CHUNK):
        own = load(codes, c, CHUNK)
        n_mismatches += count_bits(to_bits((own != load(modes, c, CHUNK)) & (own != MASKED)))
    total = n_mismatches * centers.gamma[0]
    for j in range(len(numbers)):
        difference = means[j] - numbers[j]
        total += difference * difference if difference == difference else 0.0
    return total


@step
def measure(rows: Mixed, row: int, centers: Centers, first: int, n: int, out: F64) -> None:
    """out[:n] are the distances to n centers from `first`, and eight infinities follow."""
    codes, numbers, matched = rows.codes[row], rows.numbers[row], local_u8(64)
    n_columns, n_known = len(centers.codes), 0
    for c in range(0, len(codes), CHUNK):
        n_known += count_bits(to_bits(load(codes, c, CHUNK) != MASKED))
    for lane in range(0, n, 16):
        store(out, lane, floats(n_known, 64, 16))
    for block in range(0, n, 64):
        for start in range(0, n_columns, 255):  # matches are counted in bytes
            matches = splat(0, 8, 64)
            for c in range(start, min(start + 255, n_columns)):
                is_same = load(centers.codes[c], first + block, 64) == codes[c]
                matches = where(is_same, matches + 1, matches)
            store(matched, 0, matches)
            for lane in range(block, min(block + 64, n), 16):
                store(out, lane, load(out, lane, 16) - _as_floats(load(matched, lane - block, 16)))
    for lane in range(0, n, 16):
        total = load(out, lane, 16) * centers.gamma[0]
        for j in range(len(numbers)):
            if numbers[j] == numbers[j]:  # it is not NaN
                difference = load(centers.means[j], first + lane, 16) - numbers[j]
                total += difference * difference
        store(out, lane, total)
    store(out, n, floats(INFINITY, 64, 8))


@inline
def least(distances: F64, n: int) -> float:
    lanes, lowest = local_f64(8), floats(INFINITY, 64, 8)
    for lane in range(0, n, 8):
        some = load(distances, lane, 8)
        lowest = where(some < lowest, some, lowest)
    store(lanes, 0, lowest)
    low, high = min(lanes[0], lanes[1]), min(lanes[2], lanes[3])
    return min(min(low, high), min(min(lanes[4], lanes[5]), min(lanes[6], lanes[7])))


@step
def take_nearest(distances: F64, k: int) -> tuple[int, float]:
    """The place of the first least distance, and that distance, which becomes infinite."""
    best, place = least(distances, k), 0
    for lane in range(0, k, 8):
        found = to_bits(load(distances, lane, 8) == best)
        if found:
            place = lane + lowest_bit(found)
            break
    distances[place] = INFINITY
    return place, best
