"""Rows kept together by cluster, so that many clusters can be split at once."""

from typing import Any

import numpy as np

from bkmodes_cli.arrays import UNSEEN, Codes, Int64s, n_blocks
from bkmodes_cli.kernels.records import PIECE_ROWS, SWAPS, Buffers, Pieces, Splits
from bkmodes_cli.native.pool import Pinned

from .packed import Rows

PIECE_CELLS = 1 << 17  # the least that is worth a task
FEWEST_SWAPS = 1024

Span = tuple[int, int]  # where this rank's rows of a cluster lie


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
        self.masks = np.zeros(rows.n_cells, np.int64)
        self.masks[rows.masked_cells] = -1
        self.pinned, self.is_fresh = Pinned(self.buffers), True
        rows.pool.run(
            "partition.copy_rows", n_blocks(packed.n_rows, PIECE_ROWS), packed, self.buffers
        )


class Wave:
    """Clusters that are being split together. Every row starts in D1.

    `centers` is clusters × 2 × columns: each one's C1 and C2, which begin as its mode.
    """

    def __init__(self, segments: Segments, spans: list[Span], tables: Int64s, modes: Codes) -> None:
        self._segments, self._spans, self.modes = segments, np.array(spans, np.int64), modes
        self._rows = rows = segments.rows
        lengths = [stop - start for start, stop in spans]
        # Small enough that even one cluster keeps all threads busy, if it is worth sharing.
        share = sum(lengths) // (2 * rows.pool.threads)
        size = 64 * n_blocks(min(PIECE_ROWS, max(share, PIECE_CELLS // rows.n_columns, 1)), 64)
        self._n_pieces = sum(-(-length // size) for length in lengths)
        self._pieces = Pinned(Pieces(*np.zeros((len(Pieces._fields), self._n_pieces), np.int64)))
        rows.pool.run("planning.cut_pieces", 1, self._spans, size, self._pieces)
        centers, seconds = modes.repeat(2, axis=0), np.zeros(tables.shape, np.int64)
        self._splits = Splits(
            centers,
            centers.copy(),
            np.ones(len(spans), np.uint8),
            rows.resources.workspace.zeros((sum(lengths) // 64 + len(spans),), np.int64),
            tables,
            seconds,
            seconds if rows.comm.size == 1 else seconds.copy(),
            rows.cells,
            segments.masks,
        )
        self._pinned, self.centers = Pinned(self._splits), centers.reshape(len(spans), 2, -1)

    def _run(self, kernel: str, *arguments: Any) -> None:
        self._rows.pool.run(kernel, self._n_pieces, self._segments.pinned, self._pieces, *arguments)

    def farthest(self) -> Codes:
        """Each cluster's row that is farthest from its mode; on a tie, the earliest.

        It also sets the rows' distances, so call it before the other methods.
        """
        rows, segments, modes = self._rows, self._segments, self.modes
        old = np.full_like(modes, UNSEEN) if segments.is_fresh else modes
        found = np.empty((self._n_pieces, 3), np.int64)
        for codes in rows.masks if segments.is_fresh and len(rows.masked_cells) else ():
            # Masked cells are matches: taking them for a center's values lowers distances by them.
            self._run("two_modes.farthest_rows", old, codes[None], found)
        self._run("two_modes.farthest_rows", old, modes, found)
        segments.is_fresh = False
        best, farthest = np.full((len(modes), 3), -1, np.int64), modes.copy()
        rows.pool.run(
            "planning.choose_farthest", 1, segments.pinned, self._pieces, found, best, farthest
        )
        if rows.comm.size > 1:
            winners = rows.comm.gather(best[None, :, 0]).argmax(axis=0)
            farthest = rows.comm.gather(farthest[None])[winners, np.arange(len(modes))]
        return rows.completed(farthest, modes)

    def is_changing(self) -> bool:
        """Whether any cluster has centers that its rows have not yet chosen between."""
        return 1 in self._splits.changing.data

    def choose_sides(self) -> None:
        """Put each row of the changing clusters in D1 only if it is strictly closer to C1."""
        comm, splits = self._rows.comm, self._splits
        self._run("two_modes.choose_sides", self._pinned)
        if comm.size > 1:
            active = np.flatnonzero(splits.changing)
            splits.seconds[active] = comm.sum(splits.own_seconds[active])

    def move_to_modes(self) -> None:
        """Make each C1 and C2 the mode of its side."""
        size = self._rows.task_tables
        self._rows.pool.run(
            "modes.find_side_modes", n_blocks(len(self.modes), size), self._pinned, size
        )

    def side_tables(self) -> Int64s:
        """D1's and D2's count tables, for each cluster in turn."""
        wholes, seconds = self._splits.wholes, self._splits.seconds
        tables = np.empty((2 * len(wholes), self._rows.n_cells), np.int64)
        tables[1::2] = seconds
        np.subtract(wholes, seconds, out=tables[::2])
        return tables

    def separate(self) -> list[Span]:
        """Bring each side's rows together. Returns each cluster's spans of D1 and D2."""
        pool, n_pairs = self._rows.pool, np.empty(1, np.int64)
        halves, plan = (
            np.empty(shape, np.int64) for shape in ((2 * len(self.modes), 2), (self._n_pieces, 3))
        )
        pool.run("planning.plan_swaps", 1, self._pieces, self._spans, halves, plan, n_pairs)
        pairs = self._segments.pairs[: n_pairs[0]]
        self._run("partition.list_misplaced", self._splits.sides, plan, pairs)
        size = min(SWAPS, max(FEWEST_SWAPS, len(pairs) // (8 * pool.threads)))
        pool.run(
            "partition.swap_pairs", n_blocks(len(pairs), size), self._segments.pinned, pairs, size
        )
        return [(start, stop) for start, stop in halves.tolist()]
