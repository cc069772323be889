"""Rows kept together by cluster, so that many clusters can be split at once."""

from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import NO_INT64S, Codes, Int64s
from bkmodes_cli.kernels.records import PIECE_ROWS, Buffers, Pieces
from bkmodes_cli.system.workspace import aligned_zeros

from .table import Rows

PIECE_CELLS = 1 << 21


class Span(NamedTuple):
    """Where this member's rows of a cluster lie."""

    start: int
    stop: int
    source: int


def whole(rows: Rows) -> Span:
    return Span(0, rows.packed.n_rows, 0)


def make_buffers(rows: Rows) -> Buffers:
    zeros, packed = rows.resources.workspace.zeros, rows.packed
    spare = (zeros(a.shape, a.dtype) for _ in range(2) for a in (packed.data, packed.weights))
    return Buffers(packed, *spare)


def count_all(rows: Rows) -> Int64s:
    """The count table of all rows: between two equal centers, every row goes to D2."""
    nothing = np.empty((0, 0), np.uint8)
    wave = Wave(rows, Buffers(rows.packed, nothing, NO_INT64S, nothing, NO_INT64S), [whole(rows)])
    return wave.choose_sides(np.arange(1), np.zeros((1, 2, rows.n_columns), np.uint8))[0]


def _running_totals(values: Int64s) -> Int64s:
    return np.cumulative_sum(values, include_initial=True)


class Wave:
    """Clusters that are being split together. Every row starts in D1."""

    def __init__(self, rows: Rows, buffers: Buffers, spans: list[Span]) -> None:
        self._rows, self._buffers = rows, buffers
        self._spans = starts, stops, sources = np.array(spans, np.int64).T
        size = 64 * max(1, min(PIECE_ROWS, PIECE_CELLS // rows.n_columns) // 64)
        n_pieces = -(-(stops - starts) // size)
        self._first_piece = _running_totals(n_pieces)
        cluster = np.repeat(np.arange(len(spans)), n_pieces)
        start = starts[cluster] + size * (np.arange(len(cluster)) - self._first_piece[cluster])
        stop = np.minimum(start + size, stops[cluster])
        first_word = _running_totals(-(-(stop - start) // 64))
        self._pieces = Pieces(cluster, start, stop, sources[cluster], first_word)
        self._sides = rows.resources.workspace.zeros((int(first_word[-1]),), np.int64)
        self._n_second = np.zeros(len(cluster), np.int64)
        self._tables = np.zeros((len(spans), rows.n_cells), np.int64)
        workers = rows.pool.workers(len(cluster))
        self._work = aligned_zeros((workers, 16 * (rows.n_columns // 4 + 1)), np.int32)

    def farthest(self, modes: Codes) -> Codes:
        """Each cluster's row that is farthest from its mode; on a tie, the earliest."""
        rows, cluster = self._rows, self._pieces.cluster
        found = np.empty((len(cluster), rows.n_columns + 1), np.int32)
        arguments = (self._buffers, self._pieces, modes, self._work, found)
        rows.pool.run("farthest_rows", len(cluster), *arguments)
        own = _best_of_each(cluster, found[:, 0])
        cluster, distances = rows.team.gather(cluster[own]), rows.team.gather(found[own, 0])
        return rows.team.gather(found[own, 1:].astype(np.uint8))[_best_of_each(cluster, distances)]

    def choose_sides(self, active: Int64s, centers: Codes) -> Int64s:
        """Put each row of the active clusters in D1 only if it is strictly closer to C1.

        `centers` is clusters × 2 × columns. Returns the active clusters' count tables of D2.
        """
        is_active = np.zeros(len(centers), bool)
        is_active[active] = True
        pieces = np.flatnonzero(is_active[self._pieces.cluster])
        self._rows.pool.run(
            "choose_sides",
            len(pieces),
            *(self._buffers, self._pieces, pieces, centers.reshape(-1, centers.shape[2])),
            *(self._work, self._sides, self._n_second, self._tables),
        )
        return self._rows.team.sum(self._tables[active])

    def separate(self) -> list[tuple[Span, Span]]:
        """Move each side's rows together, keeping their order."""
        pieces, (starts, stops, sources) = self._pieces, self._spans
        in_first = _running_totals(pieces.stop - pieces.start - self._n_second)
        middles = starts + np.diff(in_first[self._first_piece])
        cluster = pieces.cluster
        left = starts[cluster] + in_first[:-1] - in_first[self._first_piece[cluster]]
        targets = np.stack([left, middles[cluster] + pieces.start - left], axis=1)
        self._rows.pool.run("partition", len(cluster), self._buffers, pieces, self._sides, targets)
        bounds = np.stack([starts, middles, stops, np.where(sources == 1, 2, 1)], axis=1)
        return [(Span(a, b, to), Span(b, c, to)) for a, b, c, to in bounds.tolist()]


def _best_of_each(groups: Int64s, values: Int64s) -> Int64s:
    """For each group in order, the first position of its highest value."""
    order = np.lexsort((-values, groups))
    return order[np.flatnonzero(np.diff(groups[order], prepend=-1))]
