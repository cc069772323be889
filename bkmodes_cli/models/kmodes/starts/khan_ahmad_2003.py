"""Khan and Ahmad 2003: take the row with the closest neighbours, clear a disc, repeat."""

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.rows.ranking import distance_matrix

from .context import Context

# The discs' radii, in quarters of the distance to the neighbour. The paper has only the first,
# which in many columns soon clears every row; the rows outside the next smaller discs then return.
SCALES = (8, 4, 2, 1, 0)


def choose(context: Context) -> Codes:
    sample = context.sample()
    distances = distance_matrix(context.rows, sample, sample)
    chosen: list[int] = []
    radii: list[int] = []
    for scale in SCALES:
        outside = (4 * distances[chosen] > scale * np.array(radii)[:, None]).all(axis=0)
        (left,) = outside.nonzero()
        while len(left) and len(chosen) < context.k:
            context.progress.advance("Condensing", len(chosen), context.k)
            nth = min(len(chosen) + 2, len(left) - 1)  # a row is its own 0th neighbour
            reach = np.partition(distances[left][:, left], nth, axis=1)[:, nth]
            chosen.append(int(left[reach.argmin()]))
            radii.append(int(reach.min()))
            left = left[4 * distances[chosen[-1], left] > scale * radii[-1]]
    return context.completed(sample[chosen])
