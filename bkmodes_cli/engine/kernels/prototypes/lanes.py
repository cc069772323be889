"""One row's distances: to one center, or to a block of them at once.

A distance is gamma × mismatches, plus each squared difference in the order of the columns. Each
lane does the same operations in the same order, so the width of a CPU's vectors cannot matter.
"""

from typing import Any

from ..dialect.entry import inline, step
from ..dialect.floats import add_in_order, at_least, floats, lane_min, like, to_doubles
from ..dialect.machine import count_bits, lowest_bit
from ..dialect.vectors import (
    lane_numbers,
    lesser,
    load,
    regroup,
    repeat,
    splat,
    store,
    to_bits,
    where,
)
from ..records import F64, U8
from .records import BLOCK, CHUNK, MASKED, QUAD, Blocks, Centers, Mixed

INFINITY = float("inf")
QUAD_BYTES = BLOCK * QUAD
MAX_COUNTED = 63 * QUAD  # columns whose mismatches fit in a byte


@inline
def squared(differences: Any) -> Any:
    """NaN gives 0."""
    return at_least(differences * differences, 0.0)


@inline
def distance(rows: Mixed, row: int, centers: Centers, center: int) -> float:
    """A row's distance to one center, with the very bits that `to_block` gives."""
    codes, numbers, n_mismatches = rows.codes[row], rows.numbers[row], 0
    modes, means = centers.codes[center], centers.means[center]
    c = 0
    while c < len(codes):
        row_codes = load(codes, c, CHUNK)
        n_mismatches += count_bits(
            to_bits((row_codes != load(modes, c, CHUNK)) & (row_codes != MASKED))
        )
        c += CHUNK
    total = n_mismatches * centers.gamma[0]
    j, rest = 0, len(numbers) % 4
    while j < len(numbers) - rest:
        total = add_in_order(total, squared(load(means, j, 4) - load(numbers, j, 4)))
        j += 4
    if j and rest:  # the last four, of which some have been added
        last = squared(load(means, j + rest - 4, 4) - load(numbers, j + rest - 4, 4))
        return add_in_order(total, where(lane_numbers(64, 4) > 3 - rest, last, like(last, 0.0)))
    while j < len(numbers):
        difference = means[j] - numbers[j]
        total += difference * difference if difference == difference else 0.0
        j += 1
    return total


@inline
def quad_at(codes: U8, c: int) -> Any:
    """Four codes of a row, once for each center of a block."""
    return regroup(repeat(regroup(load(codes, c, QUAD), 32), BLOCK), 8)


@inline
def sum_quads(counts: Any) -> Any:
    """Add each center's four counts, whose sum must fit in a byte."""
    return (regroup(counts, 32) * 0x01010101) >> 24


@inline
def to_block(rows: Mixed, row: int, centers: Blocks, block: int) -> Any:
    """A row's distances to a block of centers, as a vector."""
    codes, numbers = rows.codes[row], rows.numbers[row]
    modes, means = centers.codes[block], centers.means[block]
    n_mismatches, c, n_codes = splat(0, 32, BLOCK), 0, len(modes) // BLOCK
    while c < n_codes:
        counts, stop = splat(0, 8, QUAD_BYTES), min(c + MAX_COUNTED, n_codes)
        while c < stop:
            row_codes = quad_at(codes, c)
            differs = (row_codes != load(modes, c * BLOCK, QUAD_BYTES)) & (row_codes != MASKED)
            counts = where(differs, counts + 1, counts)
            c += QUAD
        n_mismatches += sum_quads(counts)
    vacant = to_doubles(load(centers.vacant, block * BLOCK, BLOCK))
    total = to_doubles(n_mismatches) * centers.gamma[0] + vacant
    for j in range(len(numbers)):
        if numbers[j] == numbers[j]:
            difference = like(total, numbers[j]) - load(means, j * BLOCK, BLOCK)
            total += difference * difference
    return total


@inline
def without(distances: Any, lane: int) -> Any:
    """A block's distances, with infinity in this lane if there is one."""
    return where(lane_numbers(32, BLOCK) == lane, like(distances, INFINITY), distances)


@step
def measure(rows: Mixed, row: int, centers: Blocks, first: int, stop: int, out: F64) -> float:
    """Write a row's distances to a run of blocks, at their centers' places. Returns the least."""
    lowest = floats(INFINITY, 64, BLOCK)
    for block in range(first, stop):
        distances = to_block(rows, row, centers, block)
        store(out, block * BLOCK, distances)
        lowest = lesser(distances, lowest)
    return lane_min(lowest)


@inline
def place_of(distances: F64, first: int, wanted: float) -> int:
    """The first place of a distance, from a block at or before it."""
    at = first * BLOCK
    found = to_bits(load(distances, at, BLOCK) == wanted)
    while not found and at + BLOCK < len(distances):
        at += BLOCK
        found = to_bits(load(distances, at, BLOCK) == wanted)
    return at + lowest_bit(found) if found else first * BLOCK


@inline
def least_but(distances: F64, first: int, stop: int, place: int) -> float:
    """The least distance in a run of blocks, apart from the one at `place`."""
    lowest = floats(INFINITY, 64, BLOCK)
    for block in range(first, stop):
        some = load(distances, block * BLOCK, BLOCK)
        lowest = lesser(without(some, place - block * BLOCK), lowest)
    return lane_min(lowest)
