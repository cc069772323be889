"""Judging classes by their counts: how much to smooth each column, and which classes to merge."""

from typing import Any

from ..dialect.entry import inline, kernel, step
from ..dialect.floats import LOG2_E, at_least, floats, log2
from ..dialect.vectors import load, store
from ..records import F64, I32, F64x2
from .records import N_STRENGTHS, OCTET

TRACE = 1e-6  # of a row: a smaller count is taken as none


@step
def _log_gamma(x: Any) -> Any:
    """ln Γ(x) less a constant, within 1e-7: Stirling's series at x + 4, where it is good."""
    y = x + 4.0
    inverse = floats(1, 64, N_STRENGTHS) / y
    series = ((inverse * inverse * (1 / 1260) - 1 / 360) * inverse * inverse + 1 / 12) * inverse
    skipped = x * (x + 1.0) * (x + 2.0) * (x + 3.0)
    return ((y - 0.5) * log2(y) - log2(skipped)) * (1 / LOG2_E) - y + series


@inline
def _rising(start: Any, counts: F64, k: int) -> Any:
    """The sum over classes of ln Γ(start + count) − ln Γ(start)."""
    total, at_start = floats(0, 64, N_STRENGTHS), _log_gamma(start)
    for i in range(k):
        if counts[i] > TRACE:
            total += _log_gamma(start + counts[i]) - at_start
    return total


@kernel
def weigh_strengths(
    task: int,
    worker: int,
    counts: F64x2,
    offsets: I32,
    overall: F64,
    strengths: F64,
    task_columns: int,
    work: F64x2,
    out: F64x2,
) -> None:
    """The Dirichlet-multinomial evidence of each column's counts. A task is `task_columns` columns.

    counts: (cells + 1) × classes.
    offsets: columns + 1. Each column's first cell.
    overall: each cell's share of its column, which is the prior's mean; 0 if it is left out.
    strengths: N_STRENGTHS.
    work: workers × classes. Scratch.
    out: columns × N_STRENGTHS. Writes the natural log of the evidence.
    """
    sizes, strength = work[worker], load(strengths, 0, N_STRENGTHS)
    for c in range(task * task_columns, min((task + 1) * task_columns, len(out))):
        total = floats(0, 64, N_STRENGTHS)
        for i in range(len(sizes)):
            sizes[i] = 0
        for cell in range(offsets[c], offsets[c + 1]):
            if overall[cell]:
                total += _rising(strength * overall[cell], counts[cell], len(sizes))
                for i in range(len(sizes)):
                    sizes[i] += counts[cell, i]
        store(out[c], 0, total - _rising(strength, sizes, len(sizes)))


@inline
def _n_log_n(counts: Any) -> Any:
    return counts * log2(at_least(counts, TRACE))


@kernel
def score_unions(
    task: int, worker: int, counts: F64x2, offsets: I32, overall: F64, out: F64x2
) -> None:
    """The log2-likelihood of two classes' counts, were they one class. A task is the first class.

    It leaves out a term that is in proportion to the number of rows.

    counts: (cells + 1) × padded classes.
    offsets: columns + 1. Each column's first cell.
    overall: for each cell, 0 if it is left out.
    out: classes × padded classes. Writes at least the diagonal and what is above it.
    """
    sizes = counts[len(counts) - 1]
    for first in range(task & -OCTET, len(sizes), OCTET):
        total = _n_log_n(load(sizes, first, OCTET) + sizes[task])
        for c in range(len(offsets) - 1):
            answered = floats(0, 64, OCTET)
            for cell in range(offsets[c], offsets[c + 1]):
                if overall[cell]:
                    both = load(counts[cell], first, OCTET) + counts[cell, task]
                    total += _n_log_n(both)
                    answered += both
            total -= _n_log_n(answered)
        store(out[task], first, total)
