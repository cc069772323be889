"""The exact mean silhouette of categorical rows, from the clusters' count tables."""

import math

import numpy as np

from bkmodes_cli.arrays import Int32s, Int64s, n_blocks
from bkmodes_cli.models.expansion import Expansion
from bkmodes_cli.native.pool import Pool

from .observed import Observed

TASK_ROWS = 256


def mean_silhouette(
    data: Observed, labels: Int32s, tables: list[Int64s], expansion: Expansion, pool: Pool
) -> float | None:
    """`tables` has each column's clusters × categories. None with fewer than two clusters.

    A row's summed distance to a cluster is a sum over columns, of terms that its codes pick.
    A row that is alone in its cluster scores 0. The sums are floats, and exact up to 2**53.
    """
    counts = [table.astype(np.float64) for table in tables]
    sizes, unit = counts[0].sum(axis=1), data.one_row()
    if np.count_nonzero(sizes) < 2:
        return None
    cells = np.zeros((len(tables), 256), np.int32)
    base, terms, n_terms = np.zeros(len(sizes)), [], 1
    for c, table in enumerate(counts):
        common, n = table.sum(axis=0).argmax(), table.shape[1]
        sums = expansion.summed_distances(c, table)
        base += sums[common]
        terms.append(sums - sums[common])
        cells[c] = n_terms + np.minimum(np.arange(256), n - 1)
        cells[c, cells[c] == n_terms + common] = 0
        n_terms += n
    stacked = np.ascontiguousarray(np.concatenate([base[None], *terms]))
    work, totals = np.empty((pool.threads, len(sizes) + 16)), []
    for block in data.blocks():
        codes, own = data.codes[block], labels[block]
        out = np.empty((len(codes), 3))
        arguments = (codes, own, TASK_ROWS, cells.ravel(), stacked, sizes, work, out)
        pool.run("silhouette.sum_distances", n_blocks(len(codes), TASK_ROWS), *arguments)
        others = sizes[own] - unit
        within, between = out[:, 0] / np.maximum(others, 1), out[:, 1] / out[:, 2]
        larger = np.maximum(within, between)
        scores = (between - within) / np.where(larger > 0, larger, 1) * (others > 0)
        totals.append(float((scores * data.weights_of(block)).sum()))
    return math.fsum(totals) / int(sizes.sum())
