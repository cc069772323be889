"""Computing splits before `bisection.bisect` asks for them.

A cluster's split depends on its rows alone. So the splits that will probably be needed are computed
many at a time, which keeps all threads busy. A wrong guess only wastes work.
"""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from bkmodes_cli.arrays import Codes, Floats, Int64s
from bkmodes_cli.models.interface import Journal, State
from bkmodes_cli.rows.packed import Rows, Summary
from bkmodes_cli.rows.segments import Segments, Wave

WAVE_CELLS = 1 << 22  # count-table cells in one wave
SPLITS_BY_MEAN = 4
USUAL_FALL, LEAST_FALL = 0.3, 1e-3  # shares of its priority that a split takes off a cluster


@dataclass(eq=False, slots=True)
class Cluster:
    path: str  # its side in each split above it
    slot: int  # in the `Segments`, until it is split
    mode: Codes
    size: int
    cost: int
    fall: float = USUAL_FALL  # a running mean over the splits above it
    halves: tuple["Cluster", "Cluster"] | None = None


@dataclass(frozen=True)
class SplitsMade(State):
    KEY = "bisect"
    waves: list[tuple[list[str], Codes]]  # the clusters' paths, and each one's last C1 and C2


TwoModes = Callable[[Wave, dict[int, Codes]], Codes]
SELECTIONS: dict[str, Callable[[Cluster], int]] = {
    "cost": lambda cluster: cluster.cost,
    "size": lambda cluster: cluster.size if cluster.cost else 0,
    "mean": lambda cluster: (cluster.cost << 128) // cluster.size,  # which orders them exactly
}


def _clusters(paths: list[str], slots: Iterable[int], summary: Summary) -> list[Cluster]:
    modes, sizes, costs = summary
    return list(map(Cluster, paths, slots, modes, sizes.tolist(), costs.tolist()))


def _n_above(ahead: Floats, priorities: Floats) -> Int64s:
    ahead.sort()
    return len(ahead) - ahead.searchsorted(priorities)


def _count_likely(unsplit: Floats, falls: Floats, ahead: Floats, n_splits: int) -> int:
    """How many unsplit clusters, given in falling priority, the next n_splits will reach.

    A cluster takes about 1.5 × priority / bar splits to get its parts below a bar. One from which
    splits have only peeled a few rows takes so many more.
    """
    delays = USUAL_FALL / falls.clip(LEAST_FALL, USUAL_FALL)
    excess = (delays * unsplit).cumsum() / unsplit - delays.cumsum()
    needed = 1.5 * excess + np.arange(1, len(unsplit) + 1) + _n_above(ahead, unsplit)
    return int(needed.searchsorted(n_splits, side="right"))


def _count_likely_by_mean(unsplit: Floats, ahead: Floats, n_splits: int) -> int:
    """As `_count_likely`. A mean hardly falls with a split, so each cluster needs several."""
    needed = SPLITS_BY_MEAN * np.arange(1, len(unsplit) + 1) + _n_above(ahead, unsplit)
    return int(needed.searchsorted(n_splits, side="right"))


class SplitsAhead:
    """Gives the halves of a cluster, and splits those that will probably be next along with it."""

    def __init__(
        self, rows: Rows, k: int, select: str, journal: Journal, two_modes: TwoModes
    ) -> None:
        self._two_modes, self._select, self._journal = two_modes, select, journal
        self._wave_size = min(k, 1 + WAVE_CELLS // rows.n_cells)
        self._segments = Segments(rows, 2 * k, self._wave_size)  # some guesses are wrong
        saved = journal.recall(SplitsMade)
        self._waves = saved.waves if saved else []
        self._settled = {
            p: pair for paths, pairs in self._waves for p, pair in zip(paths, pairs, strict=True)
        }
        (self.root,) = _clusters([""], [0], self._segments.whole)
        self._priority = SELECTIONS[select]
        # With each cluster, the lowest priority on the way to it: splits are made in that order.
        self._unsplit = {self.root: float(self._priority(self.root))}
        self._ahead: dict[Cluster, float] = {}  # split, but not yet asked for

    def halves(self, cluster: Cluster, splits_left: int) -> tuple[Cluster, Cluster]:
        while cluster.halves is None:
            self._split(self._likely(cluster, splits_left))
        del self._ahead[cluster]
        return cluster.halves

    def _likely(self, needed: Cluster, splits_left: int) -> list[Cluster]:
        """The unsplit clusters that will probably be among the remaining splits."""
        most_others = min(splits_left, self._wave_size) - 1
        clusters, priorities = list(self._unsplit), np.fromiter(self._unsplit.values(), float)
        order = (-priorities).argsort(kind="stable")[: most_others + 1]
        best = [clusters[i] for i in order.tolist()]
        ahead = np.fromiter(self._ahead.values(), float)
        if self._select == "mean":
            n_likely = _count_likely_by_mean(priorities[order], ahead, splits_left)
        else:
            falls = np.array([cluster.fall for cluster in best])
            n_likely = _count_likely(priorities[order], falls, ahead, splits_left)
        others = [cluster for cluster in best[:n_likely] if cluster is not needed]
        return [needed, *others[:most_others]]

    def _split(self, clusters: list[Cluster]) -> None:
        slots = [cluster.slot for cluster in clusters]
        wave = Wave(self._segments, slots)
        paths = [cluster.path for cluster in clusters]
        known = {i: self._settled[path] for i, path in enumerate(paths) if path in self._settled}
        centers = self._two_modes(wave, known).copy()
        half_paths = [path + side for path in paths for side in "12"]
        half_slots = itertools.chain.from_iterable(zip(slots, wave.new_slots, strict=True))
        halves = _clusters(half_paths, half_slots, wave.separate())
        for cluster, first, second in zip(clusters, halves[::2], halves[1::2], strict=True):
            cluster.halves = first, second
            self._ahead[cluster] = lowest = self._unsplit.pop(cluster)
            whole = float(self._priority(cluster))
            for half in (first, second):
                if half.cost:
                    own = float(self._priority(half))
                    half.fall = (cluster.fall + 1 - own / whole) / 2
                    self._unsplit[half] = min(lowest, own)
        if len(known) < len(paths):
            self._waves = [*self._waves, (paths, centers)]
            self._journal.note(SplitsMade(self._waves))
