"""Huang 1998: spread frequent categories over the centers, then move each to its nearest row."""

import numpy as np

from bkmodes_cli.arrays import Codes

from .context import Context


def _spread(context: Context) -> Codes:
    """A category gets as many of the K places as its share of rows, in shuffled order."""
    rows, k, counts = context.rows, context.k, context.rows.counts()
    marks = [(2 * i + 1) * rows.total_weight // (2 * k) for i in range(k)]
    targets = np.empty((k, rows.n_columns), np.uint8)
    for c, own in enumerate(np.split(counts, rows.offsets[1:-1])):
        ranked = np.argsort(-own, kind="stable")
        places = ranked[np.searchsorted(np.cumsum(own[ranked]), marks, side="right")]
        targets[:, c] = places[context.random.permutation(k)]
    return targets


def choose(context: Context) -> Codes:
    targets = _spread(context)
    return context.grow(lambda nearest: nearest.closest(targets[nearest.n_centers]))
