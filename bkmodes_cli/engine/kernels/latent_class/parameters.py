"""The M step: from counts to probabilities, and from those to scores."""

from typing import Any

from ..dialect.entry import inline, kernel
from ..dialect.floats import at_least, floats, log2, to_integers
from ..dialect.vectors import load, store, where
from ..dialect.views import width
from ..records import F64, I32, F64x2
from .records import MAX_BITS, MIN_PROBABILITY, NO_SCORE, OCTET, Scores

WHOLE = 2.0**52  # floats from here on have no fraction


@inline
def _as_saved(probabilities: Any) -> Any:
    """Round to twelve decimals, which is what model.json holds."""
    return (at_least(probabilities, MIN_PROBABILITY) * 1e12 + WHOLE - WHOLE) / 1e12


@kernel
def estimate(
    task: int, worker: int, counts: F64x2, offsets: I32, prior: F64, k: int, out: F64x2
) -> None:
    """Each class's probabilities, and its share. A task is an octet of the k classes.

    counts: (cells + 1) × padded classes.
    offsets: columns + 1. Each column's first cell.
    prior: cells + 1. What is added to each count. A cell that has 0 is left out.
    out: like `counts`, zero. Written.
    """
    first, n_cells = task * OCTET, len(counts) - 1
    for c in range(len(offsets) - 1):
        total = floats(0, 64, OCTET)
        for cell in range(offsets[c], offsets[c + 1]):
            if prior[cell]:
                total += load(counts[cell], first, OCTET) + prior[cell]
        scale = floats(1, 64, OCTET) / total
        for cell in range(offsets[c], offsets[c + 1]):
            if prior[cell]:
                count = load(counts[cell], first, OCTET) + prior[cell]
                store(out[cell], first, _as_saved(count * scale))
    size = 0.0
    for other in range(k):
        size += counts[n_cells, other] + prior[n_cells]
    sizes = load(counts[n_cells], first, OCTET) + prior[n_cells]
    store(out[n_cells], first, _as_saved(sizes / size))


@kernel
def tabulate(
    task: int,
    worker: int,
    probabilities: F64x2,
    offsets: I32,
    prior: F64,
    k: int,
    out: Scores,
    penalties: F64,
) -> None:
    """Scores from probabilities. A task is an octet of the k classes.

    A class's likeliest cell in each column gets 0, and the base makes up for that. So a row's
    score has rounding errors only from the columns in which it is unlike the class.

    probabilities: (cells + 1) × padded classes. A cell that has 0 is left out of a row's score.
    offsets: columns + 1. Each column's first cell.
    prior: cells + 1.
    out: zero. Written.
    penalties: one for each padded class. Writes the score of the prior's counts, in bits.
    """
    first, n_cells = task * OCTET, len(probabilities) - 1
    unit, zeros = float(1 << out.fraction_bits), floats(0, 64, OCTET)
    base = zeros - log2(at_least(load(probabilities[n_cells], first, OCTET), MIN_PROBABILITY))
    penalty = base * prior[n_cells]
    for c in range(len(offsets) - 1):
        highest = floats(MIN_PROBABILITY, 64, OCTET)
        for cell in range(offsets[c], offsets[c + 1]):
            octet = load(probabilities[cell], first, OCTET)
            highest = where(octet > highest, octet, highest)
        least = zeros - log2(highest)
        base += least
        for cell in range(offsets[c], offsets[c + 1]):
            bits = zeros
            if probabilities[cell, 0]:
                bits -= log2(at_least(load(probabilities[cell], first, OCTET), MIN_PROBABILITY))
            penalty += bits * prior[cell]
            positive = to_integers((bits - least + MAX_BITS) * unit + 0.5, 32)  # so that it rounds
            store(out.table[cell], first, positive - (MAX_BITS << out.fraction_bits))
    store(out.base, first, to_integers(base * unit + 0.5, 32))
    store(penalties, first, penalty)
    if first + OCTET >= k:
        for padding in range(k, width(out.table)):
            out.base[padding] = NO_SCORE
            for cell in range(n_cells if padding < first + OCTET else 0):
                out.table[cell, padding] = 0
