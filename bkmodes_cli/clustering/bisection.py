"""Bisecting K-Modes (Thapaliya and Zhuang): split the worst cluster until there are K.

A cluster's split depends on its rows alone. So the splits that will probably be needed are computed
ahead, many at a time, and then applied in the order of rule 6. A wrong guess only wastes work.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from bkmodes_cli.arrays import NO_INT64S, Codes, Int64s
from bkmodes_cli.progress import Progress
from bkmodes_cli.rows.segments import Span, Wave, count_all, make_buffers, whole
from bkmodes_cli.rows.table import Rows

from .journal import Journal
from .tree import SplitTree

WAVE_CELLS = 1 << 22  # count-table cells in one wave


@dataclass(eq=False, slots=True)
class Cluster:
    span: Span
    table: Int64s
    mode: Codes
    size: int
    cost: int
    halves: tuple["Cluster", "Cluster"] | None = None


Priority = Callable[[Cluster], int | Fraction]
SELECTIONS: dict[str, Priority] = {
    "cost": lambda cluster: cluster.cost,
    "size": lambda cluster: cluster.size if cluster.cost else 0,
    "mean": lambda cluster: Fraction(cluster.cost, cluster.size),
}


def two_modes(rows: Rows, wave: Wave, tables: Int64s, centers: Codes) -> Int64s:
    """Rule 5 for each cluster of a wave, from `centers`, which it updates. Returns the halves."""
    halves = np.empty((len(tables), 2, rows.n_cells), np.int64)
    active = np.arange(len(tables))
    while len(active):
        pairs = np.empty((len(active), 2, rows.n_cells), np.int64)
        pairs[:, 1] = wave.choose_sides(active, centers)
        np.subtract(tables[active], pairs[:, 1], out=pairs[:, 0])
        modes = rows.summarise(pairs.reshape(-1, rows.n_cells)).modes.reshape(len(active), 2, -1)
        # With the same centers again no row would change side, so that pass is saved.
        moved = (modes != centers[active]).any(axis=(1, 2))
        centers[active] = modes
        halves[active[~moved]] = pairs[~moved]
        active = active[moved]
    return halves.reshape(-1, rows.n_cells)


def _clusters(rows: Rows, spans: list[Span], tables: Int64s) -> list[Cluster]:
    modes, sizes, costs = rows.summarise(tables)
    return list(map(Cluster, spans, tables, modes, sizes.tolist(), costs.tolist()))


class Splitter:
    """Computes splits ahead of need."""

    def __init__(self, rows: Rows, select: str, journal: Journal) -> None:
        self._rows, self._select, self._journal = rows, select, journal
        self._buffers = make_buffers(rows)
        self._waves: list[Codes] = []
        self._recalled: list[Codes] = (journal.recall("bisect") or {"waves": []})["waves"]
        (self.root,) = _clusters(rows, [whole(rows)], count_all(rows)[None])
        self._unsplit = {self.root: None}  # dictionaries, as ordered sets
        self._ahead: dict[Cluster, None] = {}

    def halves(self, cluster: Cluster, splits_left: int) -> tuple[Cluster, Cluster]:
        while cluster.halves is None:
            self._split(self._likely(cluster, splits_left))
        del self._ahead[cluster]
        return cluster.halves

    def _likely(self, needed: Cluster, splits_left: int) -> list[Cluster]:
        """The unsplit clusters that will probably be among the remaining splits."""
        priority = SELECTIONS[self._select]
        others = (cluster for cluster in self._unsplit if cluster is not needed)
        others_sorted = sorted(others, key=priority, reverse=True)
        n = (splits_left - len(self._ahead)) // 4
        if self._select != "mean":
            # A cluster takes about priority / bar splits to get all of its parts below the bar.
            unsplit = np.array([priority(cluster) for cluster in (needed, *others_sorted)])
            ahead = np.array([priority(cluster) for cluster in self._ahead])
            bar, high = 1, int(unsplit[0])
            while high - bar > bar // 16:
                middle = (bar + high + 1) // 2
                enough = (unsplit // middle).sum() + (ahead >= middle).sum() >= splits_left
                bar, high = (middle, high) if enough else (bar, middle - 1)
            n = int((unsplit[1:] >= bar).sum())
        n = min(n, splits_left - 1, WAVE_CELLS // self._rows.n_cells)
        return [needed, *others_sorted[: max(n, 0)]]

    def _split(self, clusters: list[Cluster]) -> None:
        rows = self._rows
        wave = Wave(rows, self._buffers, [cluster.span for cluster in clusters])
        if len(self._waves) < len(self._recalled):
            centers = self._recalled[len(self._waves)].copy()  # settled, so one pass redoes it
        else:
            modes = np.stack([cluster.mode for cluster in clusters])
            centers = np.stack([modes, wave.farthest(modes)], axis=1)
        tables = two_modes(rows, wave, np.stack([cluster.table for cluster in clusters]), centers)
        halves = _clusters(rows, [span for pair in wave.separate() for span in pair], tables)
        for cluster, first, second in zip(clusters, halves[::2], halves[1::2], strict=True):
            cluster.halves, cluster.table = (first, second), NO_INT64S
            self._ahead[cluster] = self._unsplit.pop(cluster)
        self._unsplit.update((half, None) for half in halves if half.cost)
        self._waves.append(centers)
        if len(self._waves) > len(self._recalled):
            self._journal.note("bisect", {"waves": list(self._waves)})


def bisect(rows: Rows, k: int, select: str, progress: Progress, journal: Journal) -> SplitTree:
    """Rule 6. There must be at least k distinct rows."""
    splitter, priority = Splitter(rows, select, journal), SELECTIONS[select]
    nodes, parents = [splitter.root], []
    waiting = [(-priority(splitter.root), 0, splitter.root)]
    for new_index in range(1, k):
        _, index, cluster = heapq.heappop(waiting)
        if cluster.halves is None:
            progress.advance("Bisecting", new_index, k)
        first, second = splitter.halves(cluster, k - new_index)
        heapq.heappush(waiting, (-priority(first), index, first))
        heapq.heappush(waiting, (-priority(second), new_index, second))
        nodes += (first, second)
        parents.append(index)
    return SplitTree(
        np.array(parents, np.int64),
        np.stack([node.mode for node in nodes]),
        np.array([node.size for node in nodes], np.int64),
        np.array([node.cost for node in nodes], np.int64),
    )
