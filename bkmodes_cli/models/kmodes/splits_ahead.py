"""Computing splits before `bisection.bisect` asks for them.

A cluster's split depends on its rows alone. So the splits that will probably be needed are computed
many at a time, which keeps all threads busy. A wrong guess only wastes work.
"""

import bisect
import heapq
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bkmodes_cli.arrays import Codes
from bkmodes_cli.engine.rows.packed import Modes, Rows
from bkmodes_cli.engine.rows.segments import Segments, Wave
from bkmodes_cli.models.interface import Journal, State

from .selection import USUAL_FALL, Cluster, Selection

WAVE_CELLS = 1 << 22  # count-table cells in one wave
MIN_FALL = 1e-3
UNLIMITED, MAX_WAVE = 2**62, 4096  # the clusters in all, and in a wave, where K is open


@dataclass(frozen=True)
class SplitsMade(State):
    KEY = "bisect"
    waves: list[tuple[list[str], Codes]]  # the clusters' paths, and each one's last C1 and C2


TwoModes = Callable[[Wave, dict[int, Codes]], Codes]


class SplitsAhead:
    """Gives the halves of a cluster, and splits those that will probably be next along with it."""

    def __init__(
        self, rows: Rows, k: int | None, selection: Selection, journal: Journal, two_modes: TwoModes
    ) -> None:
        self._two_modes, self._selection, self._journal = two_modes, selection, journal
        self._k = k or UNLIMITED
        self._wave_size = min(k or MAX_WAVE, 1 + WAVE_CELLS // rows.n_cells)
        n_slots = k + min(k, 4 * self._wave_size) if k else 2 * self._wave_size  # some are wasted
        self._segments = Segments(rows, n_slots, self._wave_size)
        saved = journal.recall(SplitsMade)
        self._waves = saved.waves if saved else []
        self._settled = {
            p: pair for paths, pairs in self._waves for p, pair in zip(paths, pairs, strict=True)
        }
        (self.root,) = self._new_clusters([""], [0], self._segments.whole)
        self._unsplit: list[tuple[float, str, Cluster]] = []  # a heap, with the highest bar first
        self._ahead: list[float] = []  # the sorted bars of those split, but not yet asked for
        self.root.bar = float(self.root.priority)

    def halves(self, cluster: Cluster, n_clusters: int) -> tuple[Cluster, Cluster]:
        """Split one of the `n_clusters` that there are so far."""
        while cluster.halves is None:
            self._split(self._likely(cluster, splits_left=self._k - n_clusters))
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
            delay = USUAL_FALL / min(max(wave[-1].fall, MIN_FALL), USUAL_FALL)
            delays, delayed_bars = delays + delay, delayed_bars + delay * wave[-1].bar
            bar, n = self._unsplit[0][2].bar, len(wave) + 1
            n_splits = n + 1.5 * (delayed_bars / bar - delays)
            if self._selection.splits_each:
                n_splits = n * self._selection.splits_each
            if n_splits + len(self._ahead) - bisect.bisect_left(self._ahead, bar) > splits_left:
                break
            wave.append(heapq.heappop(self._unsplit)[2])
        return wave

    def _new_clusters(self, paths: list[str], slots: Iterable[int], found: Modes) -> list[Cluster]:
        modes, sizes, costs = found
        clusters = list(map(Cluster, paths, slots, modes, sizes.tolist(), costs.tolist()))
        if divisible := [cluster for cluster in clusters if cluster.cost]:
            self._selection.rate(divisible, self._segments)
        return clusters

    def _given_centers(self, clusters: list[Cluster]) -> dict[int, Codes]:
        """Where not to begin from the paper's centers: a checkpoint's last ones, or any seeds."""
        given = {}
        for i, cluster in enumerate(clusters):
            if cluster.path in self._settled:
                given[i] = self._settled[cluster.path]
            elif cluster.seeds:
                given[i] = cluster.seeds.pop(0)
        return given

    def _split(self, clusters: list[Cluster]) -> None:
        slots = [cluster.slot for cluster in clusters]
        wave = Wave(self._segments, slots)
        centers = self._two_modes(wave, self._given_centers(clusters)).copy()
        half_paths = [cluster.path + side for cluster in clusters for side in "12"]
        half_slots = itertools.chain.from_iterable(zip(slots, wave.new_slots, strict=True))
        halves = self._new_clusters(half_paths, half_slots, wave.separate())
        for cluster, first, second in zip(clusters, halves[::2], halves[1::2], strict=True):
            if first.size and second.size:
                self._adopt(cluster, first, second)
            else:  # seeds that suited only their sample: the cluster waits for a try of its next
                cluster.slot = first.slot if first.size else second.slot
                self._queue(cluster)
        new = [i for i, c in enumerate(clusters) if c.halves and c.path not in self._settled]
        if new:
            self._waves = [*self._waves, ([clusters[i].path for i in new], centers[new])]
            self._journal.note(SplitsMade(self._waves))

    def _adopt(self, cluster: Cluster, first: Cluster, second: Cluster) -> None:
        cluster.halves, cluster.seeds = (first, second), []
        bisect.insort(self._ahead, cluster.bar)
        for half in (first, second):
            if half.priority:
                half.bar = min(cluster.bar, float(half.priority))
                half.fall = (cluster.fall + 1 - half.priority / cluster.priority) / 2
                self._queue(half)

    def _queue(self, cluster: Cluster) -> None:
        heapq.heappush(self._unsplit, (-cluster.bar, cluster.path, cluster))
