"""More of profile.json: which columns tell the clusters apart, and how far apart they are."""

import numpy as np

from bkmodes_cli import portable
from bkmodes_cli.arrays import Codes, Floats, Int32s, Int64s, n_blocks
from bkmodes_cli.documents import Document
from bkmodes_cli.models.interface import ClusterCounts

MAX_RANKED = 100
MAP_CLUSTERS = 300  # the largest
MAP_ROWS = 600
MAP_CELLS = 4000  # of the most telling columns
N_NEIGHBOURS = 2
SCALE = 1000  # shares are whole thousandths, so that products of them are exact in any order
BLOCK_COUNTS = 1 << 18


def tau(within: Floats, overall: Floats, firsts: Int64s) -> Floats:
    """Return Goodman and Kruskal's tau: the share of a column's variation that clusters explain.

    For each cell, `within` is the chance that two rows of one cluster both have it, and `overall`
    is its share. Column i owns the cells from `firsts[i]`.
    """

    def by_column(chances: Floats) -> Floats:
        """Return the chance that two rows agree in each column. Sums are whole, and so exact."""
        return np.add.reduceat(np.rint(chances * 2**48).astype(np.int64), firsts[:-1]) / 2**48

    agree_within, agree_overall = by_column(within), by_column(overall * overall)
    variation = np.where(1 - agree_overall > 1e-12, 1 - agree_overall, np.inf)
    return np.clip((agree_within - agree_overall) / variation, 0, 1)


def separations(counts: ClusterCounts, sizes: Int64s) -> Floats:
    """Return each column's tau, with a blank counted as a value."""
    cells, firsts = counts.of_columns(np.arange(len(counts.starts)))
    within, step = np.zeros(counts.tables.shape[1]), n_blocks(BLOCK_COUNTS, counts.tables.shape[1])
    for start in range(0, len(sizes), step):
        tables = counts.tables[start : start + step].astype(np.float64)
        within += portable.total(
            tables * tables / np.maximum(sizes[start : start + step], 1)[:, None], 0
        )
    total = int(sizes.sum())
    return tau(within[cells] / total, counts.overall[cells] / total, firsts)


def _in_thousandths(squared: Floats) -> Int64s:
    """Cut millionths down to whole thousandths."""
    return (squared / SCALE).astype(np.int64)


def _neighbours(indicators: Floats, labels: Int64s, shares: Floats) -> Int64s:
    """List each row's cluster, the next nearest ones, and how much farther away those are."""
    each = np.arange(len(labels))
    distances = (shares * shares).sum(axis=1) - 2 * indicators @ shares.T  # less a constant
    to_home, others, farther = distances[each, labels], [labels], []
    for _ in range(min(N_NEIGHBOURS, len(shares) - 1)):
        distances[each, others[-1]] = np.inf
        others.append(distances.argmin(axis=1))
        farther.append(_in_thousandths(distances[each, others[-1]] - to_home))
    return np.column_stack([*others, *farther])


def map_columns(counts: ClusterCounts, taus: Floats) -> Int64s:
    """Choose the columns that the map is drawn from: the most telling ones."""
    ranked = np.argsort(-taus, kind="stable")
    return ranked[: np.count_nonzero(np.cumsum(counts.n_categories[ranked]) <= MAP_CELLS)]


def describe_separation(
    counts: ClusterCounts, sizes: Int64s, taus: Floats, rows: Codes, labels: Int32s
) -> Document:
    """Measure how far apart the clusters lie, for the map and for a sample of `rows`.

    The rows have only the `map_columns`. Distances are squared, between vectors of shares, and in
    thousandths.
    """
    ranked, columns = np.argsort(-taus, kind="stable"), map_columns(counts, taus)
    clusters = np.argsort(-sizes, kind="stable")[: min(MAP_CLUSTERS, np.count_nonzero(sizes))]
    cells, firsts = counts.of_columns(columns)
    shares = np.rint(SCALE * (counts.tables[np.ix_(clusters, cells)] / sizes[clusters, None]))
    products = shares @ shares.T
    apart = _in_thousandths(products.diagonal()[:, None] + products.diagonal() - 2 * products)

    places = np.full(len(sizes), -1)
    places[clusters] = np.arange(len(clusters))
    is_on_map = places[labels] >= 0
    indicators = np.zeros((np.count_nonzero(is_on_map), len(cells)))
    np.put_along_axis(indicators, firsts[:-1] + rows[is_on_map], SCALE, axis=1)
    return {
        "separation": [[c, round(float(taus[c]), 4)] for c in ranked[:MAX_RANKED].tolist()],
        "map_clusters": clusters.tolist(),
        "map_distances": [row[:i].tolist() for i, row in enumerate(apart)],
        "map_rows": _neighbours(indicators, places[labels][is_on_map], shares).tolist(),
    }
