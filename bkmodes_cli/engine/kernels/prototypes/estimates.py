"""Distances in float32, which are enough to show that most rows stay in their cluster.

They only ever become bounds, so neither their rounding nor its order can change a result.
"""

from typing import Any

from ..dialect.entry import inline, kernel, step
from ..dialect.floats import at_least, at_most, floats, lane_sum, square_root, to_floats
from ..dialect.machine import count_bits, prefetch
from ..dialect.vectors import join, load, repeat, splat, store, to_bits, where
from ..dialect.views import flat, local_i32, width
from ..records import F32, I32, I64
from ..shared import add_vector
from .lanes import MAX_COUNTED, QUAD_BYTES, quad_at, sum_quads
from .members import rows_of
from .records import (
    AHEAD,
    BLOCK,
    CHUNK,
    GREATEST_ROOT,
    MASKED,
    MIN_ROOT,
    QUAD,
    ROUGH_LANES,
    TASK_ROWS,
    Blocks,
    Centers,
    Mixed,
    RoughRows,
)

TWICE_TASK_ROWS = 2 * TASK_ROWS


@kernel
def roughen(task: int, worker: int, rows: Mixed, out: RoughRows) -> None:
    """Write the rows' `numbers`, `has_gaps` and `n_known`. A task is a run of rows."""
    start, stop = rows_of(task, rows)
    for row in range(start, stop):
        numbers, rough, n_known = rows.numbers[row], out.numbers[row], 0
        for j in range(len(numbers)):
            rough[j] = numbers[j]
            if numbers[j] != numbers[j] and not out.has_gaps[0]:
                out.has_gaps[0] = 1  # any worker may write this same value
        for c in range(0, width(rows.codes), CHUNK):
            n_known += count_bits(to_bits(load(rows.codes[row], c, CHUNK) != MASKED))
        out.n_known[row] = n_known


@inline
def fetch(rows: Mixed, rough: RoughRows, row: int) -> None:
    """Start loading what an estimate needs of a row: both ends, which is all of a short one."""
    prefetch(flat(rows.codes), row * width(rows.codes))
    prefetch(flat(rough.numbers), row * width(rough.numbers))
    prefetch(flat(rough.numbers), (row + 1) * width(rough.numbers) - 1)


@inline
def root_below(estimates: Any, rough: RoughRows) -> Any:
    """Lower bounds of the roots of some distances."""
    roots = at_most(square_root(estimates), GREATEST_ROOT)
    return at_least(roots - roots * rough.errors[0] - rough.errors[1], 0.0)


@inline
def root_above(estimates: Any, rough: RoughRows) -> Any:
    roots = square_root(estimates)
    return roots + roots * rough.errors[0] + rough.errors[1]


@inline
def _squared(differences: Any) -> Any:
    """NaN gives next to nothing. To give 0 would take a second instruction."""
    return at_least(differences * differences, MIN_ROOT * MIN_ROOT)


@step
def estimate_pairs(
    rows: Mixed,
    rough: RoughRows,
    chosen: I64,
    n: int,
    centers: Centers,
    labels: I32,
    others: I32,
    out: F32,
) -> None:
    """Estimate the chosen rows' distances to their own centers, and to those clusters' `others`.

    out: the first are written from 0, and the second from TASK_ROWS.
    """
    mismatches = local_i32(TWICE_TASK_ROWS)
    for i in range(n):
        fetch(rows, rough, chosen[min(i + AHEAD, n - 1)])
        row, one = chosen[i], labels[chosen[i]]
        codes, numbers, other = rows.codes[row], rough.numbers[row], others[one]
        to_one, to_other, c = rough.n_known[row], rough.n_known[row], 0
        while c < len(codes):
            row_codes = load(codes, c, CHUNK)
            to_one -= count_bits(to_bits(row_codes == load(centers.codes[one], c, CHUNK)))
            to_other -= count_bits(to_bits(row_codes == load(centers.codes[other], c, CHUNK)))
            c += CHUNK
        mismatches[i], mismatches[TASK_ROWS + i] = to_one, to_other
        from_one, from_other, j = floats(0.0, 32, ROUGH_LANES), floats(0.0, 32, ROUGH_LANES), 0
        while j < len(numbers):
            some = load(numbers, j, ROUGH_LANES)
            from_one += _squared(some - load(centers.rough_means[one], j, ROUGH_LANES))
            from_other += _squared(some - load(centers.rough_means[other], j, ROUGH_LANES))
            j += ROUGH_LANES
        out[i], out[TASK_ROWS + i] = lane_sum(from_one), lane_sum(from_other)
    for start in range(0, TWICE_TASK_ROWS, TASK_ROWS):
        for i in range(start, start + n, ROUGH_LANES):
            costs = to_floats(load(mismatches, i, ROUGH_LANES)) * rough.gamma[0]
            add_vector(out, i, costs)


@inline
def _quads(rows: Mixed, four: Any, c: int) -> Any:
    low = join(quad_at(rows.codes[four[0]], c), quad_at(rows.codes[four[1]], c))
    return join(low, join(quad_at(rows.codes[four[2]], c), quad_at(rows.codes[four[3]], c)))


@inline
def _in_a_block(values: Any, at: int) -> Any:
    return repeat(load(values, at, 1), BLOCK)


@inline
def _spread(values: Any, four: Any, step: int) -> Any:
    """The values at four rows, which are `step` apart, each in the lanes of a block."""
    low = join(_in_a_block(values, four[0] * step), _in_a_block(values, four[1] * step))
    high = join(_in_a_block(values, four[2] * step), _in_a_block(values, four[3] * step))
    return join(low, high)


@inline
def _differences(rough: RoughRows, four: Any, means: F32, column: int) -> Any:
    center_numbers = _spread(flat(rough.numbers)[column:], four, width(rough.numbers))
    return center_numbers - repeat(load(means, column * BLOCK, BLOCK), 4)


@step
def estimate_block(
    rows: Mixed, rough: RoughRows, chosen: I64, n: int, centers: Blocks, block: int, out: F32
) -> None:
    """Estimate the chosen rows' distances to a block of centers, as rows × BLOCK.

    Four rows go side by side, since one alone would spend most of its time waiting for its sums.
    """
    modes, means, last = centers.codes[block], centers.rough_means[block], n - 1
    n_codes = len(modes) // BLOCK
    for i in range(0, n, 4):
        for ahead in range(i + AHEAD if i else 0, min(i + AHEAD + 4, n)):
            fetch(rows, rough, chosen[ahead])
        four = (
            chosen[i],
            chosen[min(i + 1, last)],
            chosen[min(i + 2, last)],
            chosen[min(i + 3, last)],
        )
        mismatches, c = _spread(rough.n_known, four, 1), 0
        while c < n_codes:
            counts, stop = repeat(splat(0, 8, QUAD_BYTES), 4), min(c + MAX_COUNTED, n_codes)
            while c < stop:
                is_same = _quads(rows, four, c) == repeat(load(modes, c * BLOCK, QUAD_BYTES), 4)
                counts = where(is_same, counts + 1, counts)
                c += QUAD
            mismatches -= sum_quads(counts)
        total = to_floats(mismatches) * rough.gamma[0]
        if rough.has_gaps[0]:
            for j in range(width(rows.numbers)):
                total += _squared(_differences(rough, four, means, j))
        else:
            for j in range(width(rows.numbers)):
                differences = _differences(rough, four, means, j)
                total += differences * differences
        store(out, i * BLOCK, total)
