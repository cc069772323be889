"""Nearest centers and distances for blocks of rows that are seen once, as in prediction."""

from collections.abc import Iterator

import numpy as np

from bkmodes_cli.arrays import NO_INT32S, NO_INT64S, Codes, Int32s, Int64s
from bkmodes_cli.kernels.records import Packed, Ranking

from . import layout
from .masks import cells_of
from .packed import Rows
from .resources import Resources

BLOCK_CELLS = 1 << 24


class Ranker:
    """Ranks fixed centers by their distance from rows.

    A code beyond its column's categories matches no center, and a column's `missing` matches all.
    """

    def __init__(
        self,
        centers: Codes,
        n_categories: Int64s,
        sources: Int32s,
        resources: Resources,
        missing: Codes | None = None,
    ) -> None:
        self._resources, self._sources = resources, sources
        self._fields = layout.make_fields(n_categories[sources] + 1)
        ignored = NO_INT64S if missing is None else cells_of(missing, self._fields.offsets)
        self._plan = layout.make_plan(self._fields, centers[:, sources], resources.pool, ignored)

    def _pack(self, codes: Codes) -> Packed:
        codes = np.ascontiguousarray(codes)
        return layout.pack(codes, self._fields, self._sources, self._resources)[0]

    def _run(self, kernel: str, packed: Packed, out: Ranking | Int32s) -> None:
        pool = self._resources.pool
        work = layout.work_space(packed, self._plan, pool)
        pool.run(kernel, layout.n_tasks(packed), packed, self._plan, work, out)

    def rank(self, codes: Codes, second: bool = False) -> Ranking:
        size, wanted = layout.padded(len(codes)), (True, True, second, second)
        out = Ranking(*(np.empty(size, np.int32) if w else NO_INT32S for w in wanted))
        self._run("measures.assign_two" if second else "assign.assign", self._pack(codes), out)
        return Ranking(*(array[: len(codes)] for array in out))

    def distances(self, codes: Codes) -> Int32s:
        """Every distance, as rows × centers. A large table should come in `blocks`."""
        out = np.empty((len(self._plan.terms), layout.padded(len(codes))), np.int32)
        self._run("measures.all_distances", self._pack(codes), out)
        return out[:, : len(codes)].T

    def blocks(self, n_rows: int, all_distances: bool = False) -> Iterator[slice]:
        """Runs of rows whose working arrays stay small."""
        width = len(self._sources) + (4 * len(self._plan.terms) if all_distances else 16)
        size = max(512, BLOCK_CELLS // width)
        return (slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size))


def distance_matrix(like: Rows, codes: Codes, centers: Codes, weights: Int64s | int = 1) -> Int32s:
    """Every distance from a small sample to some centers, both with the columns of `like`."""
    sources = np.repeat(np.arange(like.n_columns, dtype=np.int32), weights)
    ranker = Ranker(centers, like.n_categories, sources, like.resources)
    return np.ascontiguousarray(ranker.distances(codes))
