"""Rows kept together by cluster, so that many clusters can be split at once."""

import numpy as np

from bkmodes_cli.arrays import UNSEEN, Codes, Int64s, n_blocks
from bkmodes_cli.kernels.records import PIECE_ROWS, SWAPS, Buffers, Pieces
from bkmodes_cli.native.pool import Pinned

from .layout import unpack_rows
from .packed import Rows

PIECE_CELLS = 1 << 17  # the least that is worth a task
FEWEST_SWAPS = 1024

Span = tuple[int, int]  # where this member's rows of a cluster lie


def _running_totals(values: Int64s) -> Int64s:
    totals = np.zeros(len(values) + 1, np.int64)
    values.cumsum(out=totals[1:])
    return totals


class Segments:
    """A working copy of the rows, at first one cluster."""

    def __init__(self, rows: Rows) -> None:
        zeros, packed = rows.resources.workspace.zeros, rows.packed
        fits, size = rows.n_columns <= 255, packed.data.shape[1]
        data, weights = (zeros(a.shape, a.dtype) for a in (packed.data, packed.weights))
        self.rows, self.whole = rows, (0, packed.n_rows)
        self.buffers = Buffers(
            packed._replace(data=data, weights=weights),
            zeros((packed.n_rows,), np.int64),
            zeros((2 * fits, size), np.uint8),
            zeros((2 * (not fits), size), np.int32),
        )
        self.pairs = zeros((packed.n_rows // 2, 2), np.int64)
        self.pinned, self.is_fresh = Pinned(self.buffers), True
        rows.pool.run(
            "partition.copy_rows", n_blocks(packed.n_rows, PIECE_ROWS), packed, self.buffers
        )


class Wave:
    """Clusters that are being split together. Every row starts in D1."""

    def __init__(self, segments: Segments, spans: list[Span], tables: Int64s) -> None:
        self._segments, self._wholes = segments, tables
        self._rows = rows = segments.rows
        self._starts, self._stops = starts, stops = np.array(spans, np.int64).T
        # Small enough that even one cluster keeps all threads busy, if it is worth sharing.
        share = int((stops - starts).sum()) // (2 * rows.pool.threads)
        size = 64 * n_blocks(min(PIECE_ROWS, max(share, PIECE_CELLS // rows.n_columns, 1)), 64)
        n_pieces = -(-(stops - starts) // size)
        self._first_piece = _running_totals(n_pieces)
        cluster = np.repeat(np.arange(len(spans)), n_pieces)
        start = starts[cluster] + size * (np.arange(len(cluster)) - self._first_piece[cluster])
        stop = np.minimum(start + size, stops[cluster])
        first_word = _running_totals(-(-(stop - start) // 64))
        self._pieces = Pieces(cluster, start, stop, first_word)
        self._where = (segments.pinned, Pinned(self._pieces))
        self._sides = rows.resources.workspace.zeros((int(first_word[-1]),), np.int64)
        self._n_second = np.zeros(len(cluster), np.int64)
        self._seconds = np.zeros_like(tables)
        self._known_wholes = tables.copy() if len(rows.void_cells) else tables
        self._known_wholes[:, rows.void_cells] = -2  # less D2's -1: see `side_modes`
        self._own_seconds = self._seconds if rows.team.size == 1 else np.zeros_like(tables)
        self._centers: Codes = np.empty((0, rows.n_columns), np.uint8)  # that distances are to

    def farthest(self, modes: Codes) -> Codes:
        """Each cluster's row that is farthest from its mode; on a tie, the earliest.

        This must come first.
        """
        rows, cluster = self._rows, self._pieces.cluster
        old = np.full_like(modes, UNSEEN) if self._segments.is_fresh else modes
        found = np.empty((len(cluster), 3), np.int64)
        for codes in rows.voids if self._segments.is_fresh and len(rows.void_cells) else ():
            # Void cells are matches: taking them for a center's values lowers distances by them.
            rows.pool.run(
                "two_modes.farthest_rows", len(cluster), *self._where, old, codes[None], found
            )
        rows.pool.run("two_modes.farthest_rows", len(cluster), *self._where, old, modes, found)
        self._centers, self._segments.is_fresh = np.repeat(modes, 2, axis=0), False
        distances, numbers, places = found.T
        own = _first_of_each(cluster, numbers, -distances)
        best = _first_of_each(rows.team.gather(cluster[own]), -rows.team.gather(distances[own]))
        farthest = rows.team.gather(unpack_rows(self._segments.buffers.rows, places[own]))[best]
        return rows.completed(farthest, modes)

    def choose_sides(self, active: Int64s, centers: Codes) -> None:
        """Put each row of the active clusters in D1 only if it is strictly closer to C1.

        `centers` is clusters × 2 × columns.
        """
        rows, is_active = self._rows, np.zeros(len(centers), bool)
        is_active[active] = True
        (pieces,) = is_active[self._pieces.cluster].nonzero()
        old, self._centers = self._centers, centers.reshape(self._centers.shape).copy()
        arguments = (pieces, old, self._centers, self._sides, self._n_second, self._own_seconds)
        rows.pool.run("two_modes.choose_sides", len(pieces), *self._where, *arguments)
        if rows.team.size > 1:
            self._seconds[active] = rows.team.sum(self._own_seconds[active])

    def side_modes(self, active: Int64s) -> Codes:
        """The centers of the last pass, the active clusters' replaced by their sides' modes."""
        rows, modes = self._rows, self._centers.copy()
        arguments = (self._known_wholes, self._seconds, active, rows.cells, rows.task_tables, modes)
        if has_voids := len(rows.void_cells):  # a count of -1 is never a mode
            voids, self._seconds[:, rows.void_cells] = self._seconds[:, rows.void_cells], -1
        rows.pool.run("modes.find_side_modes", n_blocks(len(active), rows.task_tables), *arguments)
        if has_voids:
            self._seconds[:, rows.void_cells] = voids
        return modes.reshape(-1, 2, rows.n_columns)

    def side_tables(self) -> Int64s:
        """D1's and D2's count tables, for each cluster in turn."""
        tables = np.empty((2 * len(self._wholes), self._rows.n_cells), np.int64)
        tables[1::2] = self._seconds
        np.subtract(self._wholes, self._seconds, out=tables[::2])
        return tables

    def separate(self) -> list[Span]:
        """Bring each side's rows together. Returns each cluster's spans of D1 and D2."""
        pool, pieces, cluster = self._rows.pool, self._pieces, self._pieces.cluster
        seconds = _running_totals(self._n_second)
        firsts = _running_totals(pieces.stop - pieces.start - self._n_second)
        begins, ends = self._first_piece[:-1], self._first_piece[1:]
        n_first, n_second = firsts[ends] - firsts[begins], seconds[ends] - seconds[begins]
        middles, room = self._starts + n_first, _running_totals(np.minimum(n_first, n_second))
        front = (room[:-1] - seconds[begins])[cluster] + seconds[:-1]
        back = (room[:-1] + firsts[ends])[cluster] - firsts[:-1]
        plan, pairs = np.stack([middles[cluster], front, back], 1), self._segments.pairs[: room[-1]]
        pool.run("partition.list_misplaced", len(cluster), *self._where, self._sides, plan, pairs)
        size = min(SWAPS, max(FEWEST_SWAPS, len(pairs) // (8 * pool.threads)))
        pool.run(
            "partition.swap_pairs", n_blocks(len(pairs), size), self._segments.pinned, pairs, size
        )
        bounds = np.stack([self._starts, middles, middles, self._stops], axis=1)
        return [(start, stop) for start, stop in bounds.reshape(-1, 2).tolist()]


def _first_of_each(groups: Int64s, *keys: Int64s) -> Int64s:
    """For each group in order, the position that sorts first: by the last key, and so on."""
    order = np.lexsort((*keys, groups))
    in_order = groups[order]
    return np.concatenate([order[:1], order[1:][in_order[1:] != in_order[:-1]]])
