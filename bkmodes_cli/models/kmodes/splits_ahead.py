"""Computing splits before `bisection.bisect` asks for them.

A cluster's split depends on its rows alone. So the splits that will probably be needed are computed
many at a time, which keeps all threads busy. A wrong guess only wastes work.
"""

import bisect
import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bkmodes_cli.arrays import Codes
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
    bar: float = math.inf  # the lowest priority on the way to it: splits are made in that order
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
        self._unsplit: list[tuple[float, str, Cluster]] = []  # a heap, with the highest bar first
        self._ahead: list[float] = []  # the sorted bars of those split, but not yet asked for
        self.root.bar = float(self._priority(self.root))

    def halves(self, cluster: Cluster, splits_left: int) -> tuple[Cluster, Cluster]:
        while cluster.halves is None:
            self._split(self._likely(cluster, splits_left))
        del self._ahead[bisect.bisect_left(self._ahead, cluster.bar)]
        return cluster.halves

    def _likely(self, needed: Cluster, splits_left: int) -> list[Cluster]:
        """The needed cluster, and the unsplit ones that the remaining splits will probably reach.

        A cluster takes about 1.5 × (its bar / a lower bar - 1) + 1 splits to get its parts down to
        that, and so many more if splits have only been peeling a few rows off it. A mean hardly
        falls with a split, so then each cluster needs several.
        """
        wave, delays, delayed_bars = [needed], 0.0, 0.0
        while len(wave) < min(splits_left, self._wave_size):
            while self._unsplit and (self._unsplit[0][2].halves or self._unsplit[0][2] is needed):
                heapq.heappop(self._unsplit)
            if not self._unsplit:
                break
            delay = USUAL_FALL / min(max(wave[-1].fall, LEAST_FALL), USUAL_FALL)
            delays, delayed_bars = delays + delay, delayed_bars + delay * wave[-1].bar
            bar, n = self._unsplit[0][2].bar, len(wave) + 1
            n_splits = n + 1.5 * (delayed_bars / bar - delays)
            if self._select == "mean":
                n_splits = n * SPLITS_BY_MEAN
            if n_splits + len(self._ahead) - bisect.bisect_left(self._ahead, bar) > splits_left:
                break
            wave.append(heapq.heappop(self._unsplit)[2])
        return wave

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
            bisect.insort(self._ahead, cluster.bar)
            whole = float(self._priority(cluster))
            for half in (first, second):
                if half.cost:
                    own = float(self._priority(half))
                    half.bar = min(cluster.bar, own)
                    half.fall = (cluster.fall + 1 - own / whole) / 2
                    heapq.heappush(self._unsplit, (-half.bar, half.path, half))
        if len(known) < len(paths):
            self._waves = [*self._waves, (paths, centers)]
            self._journal.note(SplitsMade(self._waves))
