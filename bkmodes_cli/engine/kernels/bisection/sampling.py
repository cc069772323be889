"""Drawing a sample of each of many clusters, by weight.

The weight line is cut into *stretches* of 2 ** level units, and one point is drawn in each. A
cluster's sample is its rows under those points. So a row's draws follow from its place in the input
alone, however the rows were merged, rearranged or shared among ranks.
"""

from ..dialect.entry import inline, kernel
from ..dialect.machine import atomic_add, quotient
from ..dialect.views import width
from ..records import I64, I64x2
from ..shared import mix
from .records import Samples, WeightLine


@inline
def _point(seed: int, level: int, stretch: int) -> int:
    return (stretch << level) + (mix(mix(seed, stretch), level) & ((1 << level) - 1))


@inline
def _add(samples: Samples, cluster: int, place: int, draw: int) -> None:
    at = atomic_add(samples.sizes, cluster, 1)
    if at < width(samples.places):
        samples.places[cluster, at], samples.draws[cluster, at] = place, draw


@inline
def _draw_row(
    line: WeightLine, row: int, seed: int, level: int, samples: Samples, cluster: int, place: int
) -> None:
    """Add the row at `place` once for each point that falls on input row `row`."""
    if not len(line.bounds):
        unit = line.first + row
        if _point(seed, level, unit >> level) == unit:
            _add(samples, cluster, place, unit >> level)
        return
    start, stop = line.first + line.bounds[row], line.first + line.bounds[row + 1]
    for stretch in range(start >> level, ((stop - 1) >> level) + 1):
        if start <= _point(seed, level, stretch) < stop:
            _add(samples, cluster, place, stretch)


@kernel
def draw_samples(
    task: int,
    worker: int,
    line: WeightLine,
    numbers: I64,
    spans: I64x2,
    levels: I64,
    n_parts: int,
    seed: int,
    samples: Samples,
) -> None:
    """Sample clusters of the working copy. A task is one of `n_parts` of a cluster.

    numbers: the packed row at each place of the working copy.
    spans: clusters × 2. Where each one's rows start and stop.
    levels: one for each cluster.
    samples: Adds to `sizes`, and writes the others as far as they have room.
    """
    cluster = quotient(task, n_parts)
    part, level = task - cluster * n_parts, levels[cluster]
    first, n_rows = spans[cluster, 0], spans[cluster, 1] - spans[cluster, 0]
    start = first + quotient(n_rows * part, n_parts)
    stop = first + quotient(n_rows * (part + 1), n_parts)
    if not len(line.members):
        for place in range(start, stop):
            _draw_row(line, numbers[place], seed, level, samples, cluster, place)
        return
    for place in range(start, stop):
        packed = numbers[place]
        for member in range(line.member_starts[packed], line.member_starts[packed + 1]):
            _draw_row(line, line.members[member], seed, level, samples, cluster, place)


@kernel
def list_members(task: int, worker: int, inverse: I64, line: WeightLine) -> None:
    """Order the input rows by their packed row. One task.

    inverse: each input row's packed row, or -1.
    line: Writes `members`, and `member_starts`, which must be zeros.
    """
    starts = line.member_starts
    for row in range(len(inverse)):
        if inverse[row] >= 0:
            starts[inverse[row]] += 1
    for packed in range(1, len(starts)):
        starts[packed] += starts[packed - 1]
    for row in range(len(inverse) - 1, -1, -1):  # each end counts down to its start
        if inverse[row] >= 0:
            starts[inverse[row]] -= 1
            line.members[starts[inverse[row]]] = row
