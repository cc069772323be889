"""Entropies in fixed point, for Jiang's methods. A float logarithm could differ between CPUs."""

from decimal import Context

import numpy as np

from bkmodes_cli.arrays import Int64s
from bkmodes_cli.rows.packed import Rows

UNITS = 1024  # in a nat
MOST_WEIGHT = 4


def surprises(rows: Rows) -> Int64s:
    """-ln of each category's share of the rows."""
    exact, (counts, inverse) = Context(prec=20), np.unique(rows.counts(), return_inverse=True)
    logs = (exact.ln(exact.divide(rows.total_weight, max(n, 1))) for n in counts.tolist())
    return np.array([int(exact.multiply(log, UNITS)) for log in logs], np.int64)[inverse]


def column_weights(rows: Rows) -> Int64s:
    """From 1 to MOST_WEIGHT, rising with the entropy of the partition that a column makes."""
    terms = rows.counts().astype(object) * surprises(rows).astype(object)
    entropies = np.add.reduceat(terms, rows.offsets[:-1])
    highest = max(1, entropies.max())
    return (1 + (2 * (MOST_WEIGHT - 1) * entropies + highest) // (2 * highest)).astype(np.int64)
