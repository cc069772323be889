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
from bkmodes_cli.rows.segments import Segments, Span, Wave
from bkmodes_cli.rows.table import Rows

from .journal import Journal
from .tree import SplitTree

WAVE_CELLS = 1 << 22  # count-table cells in one wave


@dataclass(eq=False, slots=True)
class Cluster:
    path: str  # its side in each split above it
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


def two_modes(wave: Wave, centers: Codes) -> Codes:
    """Rule 5 for each cluster of a wave. Returns the centers at which they settle."""
    active = np.arange(len(centers))
    while len(active):
        wave.choose_sides(active, centers)
        previous, centers = centers, wave.side_modes(active)
        # With the same centers again no row would change side, so that pass is saved.
        (active,) = (centers != previous).any(axis=(1, 2)).nonzero()
    return centers


def _clusters(rows: Rows, paths: list[str], spans: list[Span], tables: Int64s) -> list[Cluster]:
    modes, sizes, costs = rows.summarise(tables)
    own_tables = map(np.copy, tables)  # a view would keep its whole wave's tables alive
    return list(map(Cluster, paths, spans, own_tables, modes, sizes.tolist(), costs.tolist()))


def _count_likely(unsplit: Int64s, ahead: Int64s, n_splits: int) -> int:
    """How many unsplit clusters, given in falling priority, the next n_splits will reach.

    A cluster takes about 1.5 × priority / bar splits to get its parts below a bar.
    """
    rounding = np.arange(1, len(unsplit) + 1) / 2  # what rounding down takes off, on average
    needed = 1.5 * np.cumsum(unsplit, dtype=float) / unsplit - rounding
    needed += len(ahead) - np.searchsorted(np.sort(ahead), unsplit)
    return int(np.searchsorted(needed, n_splits, side="right"))


class Splitter:
    """Computes splits ahead of need."""

    def __init__(self, rows: Rows, select: str, journal: Journal) -> None:
        self._rows, self._select, self._journal = rows, select, journal
        self._segments = Segments(rows)
        saved = journal.recall("bisect")
        self._waves: list[tuple[list[str], Codes]] = saved["waves"] if saved else []
        self._settled = {
            p: pair for paths, pairs in self._waves for p, pair in zip(paths, pairs, strict=True)
        }
        (self.root,) = _clusters(rows, [""], [self._segments.whole], rows.counts()[None])
        self._priority = SELECTIONS[select]
        self._unsplit = {self.root: self._priority(self.root)}
        self._ahead: dict[Cluster, int | Fraction] = {}  # split, but not yet asked for

    def halves(self, cluster: Cluster, splits_left: int) -> tuple[Cluster, Cluster]:
        while cluster.halves is None:
            self._split(self._likely(cluster, splits_left))
        del self._ahead[cluster]
        return cluster.halves

    def _likely(self, needed: Cluster, splits_left: int) -> list[Cluster]:
        """The unsplit clusters that will probably be among the remaining splits."""
        most = min(splits_left - 1, WAVE_CELLS // self._rows.n_cells)
        clusters, priorities = list(self._unsplit), np.array(list(self._unsplit.values()))
        order = np.argsort(-priorities, kind="stable")
        if self._select == "mean":
            n = (splits_left - len(self._ahead)) // 4
        else:
            ahead = np.fromiter(self._ahead.values(), np.int64)
            n = _count_likely(priorities[order], ahead, splits_left) - 1
        others = (clusters[i] for i in order[: max(min(n, most), 0) + 1].tolist())
        return [needed, *(other for other in others if other is not needed)][: most + 1]

    def _split(self, clusters: list[Cluster]) -> None:
        rows = self._rows
        tables = np.array([cluster.table for cluster in clusters])
        wave = Wave(self._segments, [cluster.span for cluster in clusters], tables)
        modes = np.array([cluster.mode for cluster in clusters])
        centers = np.stack([modes, wave.farthest(modes)], axis=1)
        paths = [cluster.path for cluster in clusters]
        for i, path in enumerate(paths):
            if path in self._settled:  # from a checkpoint: one pass redoes the split
                centers[i] = self._settled[path]
        centers = two_modes(wave, centers)
        halves = _clusters(
            rows, [p + side for p in paths for side in "12"], wave.separate(), wave.side_tables()
        )
        for cluster, first, second in zip(clusters, halves[::2], halves[1::2], strict=True):
            cluster.halves, cluster.table = (first, second), NO_INT64S
            self._ahead[cluster] = self._unsplit.pop(cluster)
        self._unsplit.update((half, self._priority(half)) for half in halves if half.cost)
        if not self._settled.keys() >= set(paths):
            self._waves = [*self._waves, (paths, centers)]
            self._journal.note("bisect", {"waves": self._waves})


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
        np.array([node.mode for node in nodes]),
        np.array([node.size for node in nodes], np.int64),
        np.array([node.cost for node in nodes], np.int64),
    )
