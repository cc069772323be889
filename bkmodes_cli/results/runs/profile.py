"""profile.json: what a report needs from the data, worked out while the fit still has it.

It has each column's `overall` shares. Each cluster has its `traits` by excess alone (column, code,
share, overall share), its `nearest` row (from 1), and the percent `shares` of its center's values.
`separation` is (column, tau). `map_clusters`, their squared `map_distances` and the sampled
`map_rows` are for the map. K-prototypes adds `numbers`, with each cluster's means and spreads, and
a choice of K adds the classes' `divisions`.
"""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np

from bkmodes_cli import documents
from bkmodes_cli.arrays import Codes, Floats, Int32s, Int64s, n_blocks
from bkmodes_cli.documents import Document
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.models.interface import ClusterCounts, Labels, Model

MAX_CLUSTERS = 1000  # the largest
MAX_COLUMNS = 500  # the first
N_TRAITS = 6
MIN_EXCESS = 0.005  # of a trait's share over its overall share
ROW_BITS = 43  # which leaves 20 for a distance
TASK_ROWS, MAX_TASKS = 1 << 14, 32
FLOAT_SHIFT = 11
NO_ROW = 2**63 - 1
NEVER_NEAREST = 2**31 - 1  # a distance


def as_keys(distances: Any) -> Int32s:
    """A float keeps its order, and three digits, in 20 bits."""
    if distances.dtype.kind != "f":
        return distances
    return np.minimum(distances, 1e38).astype(np.float32).view(np.int32) >> FLOAT_SHIFT


def _from_key(key: int) -> float:
    return float(f"{np.int32(key << FLOAT_SHIFT).view(np.float32):.3g}")


def nearest_rows(blocks: Iterable[Labels], k: int, first_row: int, pool: Pool) -> Int64s:
    """For each cluster, distance << ROW_BITS | number of its earliest nearest row; or NO_ROW."""
    keys = np.full((pool.workers(MAX_TASKS), k), NO_ROW)
    for block in blocks:
        labels, distances = (np.ascontiguousarray(array, np.int32) for array in block[:2])
        size = max(TASK_ROWS, n_blocks(len(labels), MAX_TASKS))
        arguments = (labels, distances, size, first_row, ROW_BITS, keys)
        pool.run("examples.find_nearest", n_blocks(len(labels), size), *arguments)
        first_row += len(labels)
    return keys.min(axis=0)


def largest_clusters(sizes: Int64s) -> Int64s:
    """Return the clusters that a report describes, the largest first."""
    return np.argsort(-sizes, kind="stable")[:MAX_CLUSTERS]


def example_rows(nearest: Int64s, sizes: Int64s) -> Int64s:
    """The sorted numbers of the rows that `describe_clusters` shows."""
    keys = nearest[largest_clusters(sizes)]
    return np.sort(keys[keys != NO_ROW] & ((1 << ROW_BITS) - 1))


def describe_clusters(
    model: Model,
    by_cluster: ClusterCounts,
    nearest: Int64s,
    examples: dict[int, Codes],
    has_floats: bool,
) -> Document:
    """`nearest` is from `nearest_rows`. `examples` has those rows, by number."""
    n_categories = by_cluster.n_categories[:MAX_COLUMNS]
    firsts = np.cumulative_sum(n_categories, include_initial=True)
    column = np.repeat(np.arange(len(n_categories)), n_categories)
    code = np.arange(firsts[-1]) - firsts[column]
    cells, is_counted = by_cluster.starts[column] + code, code != model.ignored[column]
    sizes = by_cluster.tables[:, cells[: firsts[1]]].sum(axis=1)

    def shares_of(table: Int64s) -> Floats:
        """Among the cells of each column that are not ignored."""
        weights = table[cells] * is_counted
        return weights / np.maximum(1, np.add.reduceat(weights, firsts[:-1]))[column]

    overall = shares_of(by_cluster.overall)
    clusters = []
    for cluster in largest_clusters(sizes).tolist():
        shares, key = shares_of(by_cluster.tables[cluster]), int(nearest[cluster])
        excess, center_cells = shares - overall, firsts[:-1] + model.centers[cluster, :MAX_COLUMNS]
        notable = np.flatnonzero(excess >= MIN_EXCESS)
        traits = [
            [int(column[i]), int(code[i]), round(float(shares[i]), 4), round(float(overall[i]), 4)]
            for i in notable[np.argsort(-excess[notable], kind="stable")[:N_TRAITS]].tolist()
        ]
        distance, row = divmod(key, 1 << ROW_BITS)
        example = None
        if key != NO_ROW:
            values = examples[row][:MAX_COLUMNS].tolist()
            example = {
                "row": row + 1,
                "distance": _from_key(distance) if has_floats else distance,
                "codes": values,
            }
        percents = np.rint(100 * shares[center_cells]).astype(int).tolist()
        clusters.append(
            {"cluster": cluster, "traits": traits, "nearest": example, "shares": percents}
        )
    by_column = [np.round(overall[a:b], 4).tolist() for a, b in itertools.pairwise(firsts)]
    return {**documents.stamp("profile"), "overall": by_column, "clusters": clusters}
