"""The rows that no center yet *covers*, by lying within a radius of them."""

from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import NO_INT64S, Codes, Int64s
from bkmodes_cli.engine.kernels.records import FAR

from . import layout
from .packed import Rows


class Covers(NamedTuple):
    """Of some centers, in their order."""

    covered: Int64s  # the weight of the rows within the radius of each
    claimed: Int64s  # and of those among them that no earlier one covers


class Uncovered:
    """At first all rows. Those that are left are packed anew, so that passes get ever shorter."""

    def __init__(self, rows: Rows, radius: int) -> None:
        self._rows, self._radius = rows, min(radius, rows.n_columns)
        self._packed = rows.packed
        self._places: Int64s | None = None  # of these among the packed rows, unless they are all

    def weigh(self, centers: Codes) -> Covers:
        rows, packed, plan = self._rows, self._packed, self._rows.plan(centers)
        work = layout.work_space(packed, plan, rows.pool, planes_each=0)
        sums = np.zeros((len(work), 2 * len(centers)), np.int64)
        arguments = (packed, plan, work, self._radius, sums)
        rows.pool.run("cover.weigh_covers", layout.n_tasks(packed), *arguments)
        total = rows.comm.sum(sums.sum(axis=0))
        return Covers(total[::2], total[1::2])

    def cover(self, centers: Codes) -> int:
        """Take away the rows that these centers cover. Returns the weight that is left."""
        rows, packed, plan = self._rows, self._packed, self._rows.plan(centers)
        distances = rows.resources.workspace.zeros((layout.padded(packed.n_rows),), np.int32)
        distances.fill(FAR)
        work = layout.work_space(packed, plan, rows.pool)
        rows.pool.run("measures.approach", layout.n_tasks(packed), packed, plan, work, distances)
        left = np.flatnonzero(distances[: packed.n_rows] > self._radius)
        self._places = left if self._places is None else self._places[left]
        weights = packed.weights[left] if len(packed.weights) else NO_INT64S
        chosen = rows.input_places(self._places)
        self._packed, _ = layout.pack(
            rows.codes, rows.fields, rows.sources, rows.resources, chosen, weights
        )
        weight = weights.sum() if len(packed.weights) else len(left)
        return int(rows.comm.sum(np.array([weight], np.int64))[0])

    def as_rows(self) -> Rows:
        """Return the same input, with no weight on the rows that are covered."""
        rows = self._rows
        if self._places is None:
            return rows
        is_left = rows.per_row(np.bool_)  # its padding serves rows of weight 0, whose place is -1
        is_left[self._places] = True
        weights = rows.resources.workspace.zeros((len(rows.codes),), np.int64)
        weights[:] = is_left[rows.packed_places(slice(len(rows.codes)))]
        if len(rows.weights):
            weights *= rows.weights
        return rows.reweighted(weights)
