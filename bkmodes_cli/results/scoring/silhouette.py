"""The exact mean silhouette of categorical rows, from the clusters' count tables."""

import math
from typing import Any

import numpy as np

from bkmodes_cli.arrays import UNSEEN, Int32s, Int64s, n_blocks
from bkmodes_cli.engine.kernels.records import Terms
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.system.workspace import aligned_zeros
from bkmodes_cli.models.expansion import Expansion
from bkmodes_cli.models.interface import Model

from .observed import Observed

TASK_ROWS = 256
NARROW_COLUMNS = 128  # up to which 16 bits rule out enough clusters


def _terms(tables: list[Int64s], model: Model) -> Terms:
    """Tabulate what each code adds to a row's summed distance to each cluster."""
    schema, ignores = model.schema, (model.ignored != UNSEEN).tolist()
    expansion = Expansion(schema.columns, schema.column_weights, ignores)
    counts = [table.astype(np.float64) for table in tables]
    sizes, cells = counts[0].sum(axis=1), np.zeros((len(tables), 256), np.int32)
    base, terms, n_terms, farthest = np.zeros(len(sizes)), [], 1, 1.0
    for c, table in enumerate(counts):
        common, n = table.sum(axis=0).argmax(), table.shape[1]
        sums = expansion.summed_distances(c, table)
        base += sums[common]
        terms.append(sums - sums[common])
        farthest += (sums / np.maximum(sizes, 1)).max()
        cells[c] = n_terms + np.minimum(np.arange(256), n - 1)
        cells[c, cells[c] == n_terms + common] = 0
        n_terms += n
    stacked = np.concatenate([base[None], *terms])
    is_narrow = len(tables) <= NARROW_COLUMNS
    dtype, span = (np.int16, 2**14) if is_narrow else (np.int32, 2**29)
    rough: Any = aligned_zeros((n_terms, 64 * n_blocks(len(sizes), 64)), dtype)
    rough[:, : len(sizes)] = np.rint(stacked * (span / farthest / np.maximum(sizes, 1)))
    rough[0] += len(tables) + 1  # so that rounding cannot take a sum below 0
    rough[0, len(sizes) :] = rough[0, : len(sizes)][sizes == 0] = 2 * span - 1  # no cluster
    narrow = rough if is_narrow else np.empty((0, 0), np.int16)
    wide = np.empty((0, 0), np.int32) if is_narrow else rough
    return Terms(cells.ravel(), np.ascontiguousarray(stacked.T), narrow, wide, sizes)


def mean_silhouette(
    data: Observed, labels: Int32s, tables: list[Int64s], model: Model, pool: Pool
) -> float | None:
    """Return the rows' mean silhouette, or None with fewer than two clusters.

    `tables` has each column's clusters × categories. A row's summed distance to a cluster is a sum
    over columns, of terms that its codes pick, and is exact up to 2**53. A row that is alone in its
    cluster scores 0. A blank that the model ignores differs from no value.
    """
    if np.count_nonzero(tables[0].sum(axis=1)) < 2:
        return None
    terms, unit, totals = _terms(tables, model), data.one_row(), []
    width = 16 * n_blocks(len(terms.sizes) + 64 + len(tables), 16)
    work = aligned_zeros((pool.threads, width), np.int32)
    for block in data.blocks():
        codes, block_labels = data.codes[block], labels[block]
        out = np.empty((len(codes), 3))
        arguments = (codes, block_labels, TASK_ROWS, terms, work, out)
        pool.run("silhouette.sum_distances", n_blocks(len(codes), TASK_ROWS), *arguments)
        others = terms.sizes[block_labels] - unit
        within, between = out[:, 0] / np.maximum(others, 1), out[:, 1] / out[:, 2]
        larger = np.maximum(within, between)
        scores = (between - within) / np.where(larger > 0, larger, 1) * (others > 0)
        totals.append(float((scores * data.weights_of(block)).sum()))
    return math.fsum(totals) / int(terms.sizes.sum())
