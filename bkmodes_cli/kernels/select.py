"""Choosing rows: by the highest score, or at random in proportion to one."""

from .dialect.entry import inline, kernel
from .records import FAR, I32, I64, MASS_BLOCK, I64x2, Packed


@kernel
def score_rows(task: int, worker: int, rows: Packed, by_byte: I64x2, scores: I64) -> None:
    """Each row's sum, over its packed bytes, of by_byte[byte, value]."""
    start, stop = task * rows.task_rows, min((task + 1) * rows.task_rows, rows.n_rows)
    for i in range(start, stop):
        scores[i] = 0
    for b in range(len(rows.data)):
        packed, values = rows.data[b], by_byte[b]
        for i in range(start, stop):
            scores[i] += values[packed[i]]


@kernel
def best_rows(
    task: int,
    worker: int,
    n_rows: int,
    task_rows: int,
    scores: I64,
    distances: I32,
    bonus: int,
    lowest: I32,
    out: I64x2,
) -> None:
    """out[task] = (value, earliest row) of the highest value among rows of positive distance.

    The value is score × distance, or score + bonus × distance if there is a bonus. With no scores
    it is the distance. If `lowest` is not empty, it ranks the rows instead, from the bottom.
    """
    highest = winner = -1
    for i in range(task * task_rows, min((task + 1) * task_rows, n_rows)):
        score = scores[i] if len(scores) else 1
        value = score + bonus * distances[i] if bonus else score * distances[i]
        value = FAR - lowest[i] if len(lowest) else value
        if value > highest and distances[i] > 0:
            highest, winner = value, i
    out[task, 0], out[task, 1] = highest, winner


@inline
def _mass(i: int, weights: I64, inverse: I64, distances: I32, ceiling: int) -> int:
    """Of row i of the input, whose distinct row is inverse[i]."""
    mass = weights[i] if len(weights) else 1
    if mass and len(distances):
        mass *= min(distances[inverse[i] if len(inverse) else i], ceiling)
    return mass


@kernel
def sum_masses(
    task: int,
    worker: int,
    n_rows: int,
    weights: I64,
    inverse: I64,
    distances: I32,
    ceiling: int,
    sums: I64,
) -> None:
    total = 0
    for i in range(task * MASS_BLOCK, min((task + 1) * MASS_BLOCK, n_rows)):
        total += _mass(i, weights, inverse, distances, ceiling)
    sums[task] = total


@kernel
def locate_masses(
    task: int,
    worker: int,
    weights: I64,
    inverse: I64,
    distances: I32,
    ceiling: int,
    before: I64,
    first_targets: I64,
    targets: I64,
) -> None:
    """Replace each sorted target by the row at which the running mass passes it."""
    total, i = before[task], task * MASS_BLOCK
    for t in range(first_targets[task], first_targets[task + 1]):
        while total <= targets[t]:
            total += _mass(i, weights, inverse, distances, ceiling)
            i += 1
        targets[t] = i - 1
