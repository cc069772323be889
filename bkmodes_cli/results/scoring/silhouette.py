"""The exact mean silhouette of categorical rows, from the clusters' count tables."""

import math
from typing import Any, NamedTuple

import numpy as np

from bkmodes_cli.arrays import UNSEEN, Floats, Int32s, Int64s, n_blocks
from bkmodes_cli.engine.communicator import Resources
from bkmodes_cli.engine.kernels.records import Terms
from bkmodes_cli.engine.system.workspace import Workspace, aligned_zeros
from bkmodes_cli.models.expansion import Expansion
from bkmodes_cli.models.interface import Model
from bkmodes_cli.progress import Progress

from .observed import Observed

TASK_ROWS, TASK_CELLS = 256, 1 << 16
PANEL = 64  # clusters whose rough terms lie side by side
NARROW_COLUMNS = 128  # up to which 16 bits rule out enough clusters
FEW_CLUSTERS = 12  # which beyond that many columns are all tried, sooner than a panel is summed
BLOCK_TERMS = 1 << 18  # that are worked out at a time


class CountTables(NamedTuple):
    """Each cluster's weight in each cell. A column's last cell is for values the model lacks."""

    counts: Int64s  # clusters × cells
    offsets: Int32s  # each column's first cell, and last the number of cells

    @property
    def sizes(self) -> Int64s:
        return self.counts[:, : self.offsets[1]].sum(axis=1)

    def by_column(self) -> list[Int64s]:
        return np.split(self.counts, self.offsets[1:-1], axis=1)


def _commonest_cells(tables: CountTables) -> Int64s:
    """Find each column's first cell of the greatest weight."""
    totals, firsts = tables.counts.sum(axis=0), tables.offsets[:-1]
    greatest = np.repeat(np.maximum.reduceat(totals, firsts), np.diff(tables.offsets))
    candidates = np.flatnonzero(totals == greatest)
    return candidates[np.searchsorted(candidates, firsts)]


def _rough_terms(
    exact: Floats, sizes: Floats, farthest: float, n_columns: int, workspace: Workspace
) -> Any:
    """Divide the terms by their clusters' sizes, and round them to integers, panel by panel."""
    dtype, span = (np.int16, 2**14) if n_columns <= NARROW_COLUMNS else (np.int32, 2**29)
    rough = workspace.zeros((n_blocks(len(sizes), PANEL), exact.shape[1], PANEL), dtype)
    rough[:, 0] = 2 * span - 1  # the mean of no cluster
    for cluster in np.flatnonzero(sizes).tolist():
        terms = np.rint(exact[cluster] * (span / farthest / sizes[cluster]))
        terms[0] += n_columns + 1  # so that rounding cannot take a sum below 0
        rough[cluster // PANEL, :, cluster % PANEL] = terms
    return rough.reshape(len(rough), -1)


def _terms(tables: CountTables, model: Model, workspace: Workspace) -> Terms:
    """Tabulate what each code adds to a row's summed distance to each cluster."""
    schema, ignores = model.schema, (model.ignored != UNSEEN).tolist()
    expansion = Expansion(schema.columns, schema.column_weights, ignores)
    (k, n_cells), offsets = tables.counts.shape, tables.offsets
    sizes, commonest = tables.sizes.astype(np.float64), _commonest_cells(tables)
    exact, greatest_means = workspace.zeros((k, 1 + n_cells), np.float64), np.zeros(n_cells)
    for start in range(0, k, step := n_blocks(BLOCK_TERMS, n_cells)):
        clusters = slice(start, start + step)
        sums = expansion.summed_distances(tables.counts[clusters], offsets)
        of_commonest = sums[:, commonest]
        exact[clusters, 0] = of_commonest.cumsum(axis=1)[:, -1]  # which adds in a fixed order
        exact[clusters, 1:] = sums - np.repeat(of_commonest, np.diff(offsets), axis=1)
        means = sums / np.maximum(sizes[clusters, None], 1)
        np.maximum(greatest_means, means.max(axis=0), out=greatest_means)
    farthest = 1 + np.maximum.reduceat(greatest_means, offsets[:-1]).sum()
    narrow, wide = np.empty((0, 0), np.int16), np.empty((0, 0), np.int32)
    if len(commonest) <= NARROW_COLUMNS:
        narrow = _rough_terms(exact, sizes, farthest, len(commonest), workspace)
    elif k > FEW_CLUSTERS:
        wide = _rough_terms(exact, sizes, farthest, len(commonest), workspace)
    return Terms(1 + offsets, 1 + commonest.astype(np.int32), exact, narrow, wide, sizes)


def mean_silhouette(
    data: Observed,
    labels: Int32s,
    tables: CountTables,
    model: Model,
    resources: Resources,
    progress: Progress,
) -> float | None:
    """Return the rows' mean silhouette, or None with fewer than two clusters.

    A row's summed distance to a cluster is a sum over columns, of terms that its codes pick, and is
    exact up to 2**53. A row that is alone in its cluster scores 0. A blank that the model ignores
    differs from no value.
    """
    if np.count_nonzero(tables.sizes) < 2:
        return None
    terms, unit, totals = _terms(tables, model, resources.workspace), data.one_row(), []
    pool, row_words = resources.pool, len(terms.narrow) + len(terms.wide) + len(terms.firsts)
    task_rows = min(TASK_ROWS, n_blocks(TASK_CELLS, len(terms.commonest)))
    width = 2 * PANEL + 16 * n_blocks(task_rows * row_words, 16)
    work = aligned_zeros((pool.threads, width), np.int32)
    for block in data.blocks():
        progress.advance("Silhouette", block.start, len(labels))
        codes, block_labels = data.codes[block], labels[block]
        out = np.empty((len(codes), 3))
        arguments = (codes, block_labels, task_rows, terms, work, out)
        pool.run("silhouette.sum_distances", n_blocks(len(codes), task_rows), *arguments)
        others = terms.sizes[block_labels] - unit
        within, between = out[:, 0] / np.maximum(others, 1), out[:, 1] / out[:, 2]
        larger = np.maximum(within, between)
        scores = (between - within) / np.where(larger > 0, larger, 1) * (others > 0)
        totals.append(float((scores * data.weights_of(block)).sum()))
    return math.fsum(totals) / int(terms.sizes.sum())
