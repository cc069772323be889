"""Bai, Liang, Dang and Cao 2012: pick an exemplar, then the best mode of the rows around it.

Their density is minus the mean distance to all rows. Times the total weight W that is the count
density less a constant, so every sum here is in integers, with distances times W.
"""

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.rows.layout import count_labelled
from bkmodes_cli.rows.nearest_distances import NearestDistances, densities
from bkmodes_cli.rows.packed import Rows

from .context import Context


def _neighbourhood_modes(sample: Rows, exemplar: Codes) -> Codes:
    """The modes of the rows within distance 1, 2, ... of the exemplar."""
    around = NearestDistances(sample, 1)
    around.add(exemplar)
    distances = np.maximum(1, around.distances[: sample.packed.n_rows])
    shells = np.cumsum(np.bincount(distances) > 0, dtype=np.int32) - 1
    tables = np.zeros((shells[-1] + 1, sample.n_cells), np.int64)
    count_labelled(sample.packed, shells[distances], tables, sample.pool)
    return sample.summarise(np.cumsum(tables, axis=0)).modes


def choose(context: Context) -> Codes:
    rows, sample = context.rows, context.rows.like(context.sample())
    counts, density, weight = rows.counts(), densities(rows), rows.total_weight
    overall = rows.summarise(counts[None]).modes

    def next_center(nearest: NearestDistances) -> Codes:
        known, is_first = nearest.centers, not nearest.n_centers
        if is_first:  # the overall mode stands in for the centers, but a row may equal it
            known, nearest = overall, NearestDistances(rows, 1)
            nearest.add(overall)
            nearest.distances += 1
        exemplar = nearest.best(density, bonus=weight)
        modes = _neighbourhood_modes(sample, exemplar)
        apart = np.array([np.count_nonzero(known != mode, axis=1).min() for mode in modes])
        drift = np.count_nonzero(modes != exemplar, axis=1)
        scores = counts[modes + rows.offsets[:-1]].sum(axis=1) + weight * (apart - drift)
        (new,) = ((apart > 0) | is_first).nonzero()
        return modes[new[[scores[new].argmax()]]] if len(new) else exemplar

    return context.grow(next_center)
