"""Each row's two nearest centers, and what follows for centers that might join or replace them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bkmodes_cli.arrays import Codes, Int64s, n_blocks
from bkmodes_cli.engine.kernels.records import Ranking

from .assignment import CountTables
from .packed import Rows

BATCH_CELLS = 1 << 21  # of the tables that one pass fills
BATCH_CENTERS = 1024


class SwapCosts(NamedTuple):
    """Exchanging center r for candidate c changes the cost by losses[c, r] - gains[c]."""

    gains: Int64s
    losses: Int64s


class TwoNearest:
    """The rows, ranked once against fixed centers."""

    def __init__(self, rows: Rows, centers: Codes) -> None:
        self.rows, self.centers = rows, centers
        self.ranking = Ranking(*(rows.per_row(np.int32) for _ in Ranking._fields))
        plan = rows.plan(centers)
        rows.pool.run(
            "measures.assign_two",
            rows.n_tasks,
            rows.packed,
            plan,
            rows.work_space(plan),
            self.ranking,
        )

    def claims(self, centers: Codes, *, present: bool) -> tuple[Int64s, Int64s]:
        """Each center's tables of the rows that it alone is nearest to, and that it ties for.

        The centers are some of the present ones if `present`, and else would each be added to them.
        """
        rows, ranking = self.rows, self.ranking
        plan, tables = rows.plan(centers), CountTables(rows, 2 * len(centers))
        work = rows.work_space(plan, 2 * rows.packed.task_rows // rows.pool.tile)
        bounds = ranking.second_distances if present else ranking.distances
        arguments = (rows.packed, plan, work, ranking.distances, bounds, tables.counts)
        rows.pool.run("swaps.count_claims", rows.n_tasks, *arguments)
        total = tables.total()
        return total[: len(centers)], total[len(centers) :]

    def batches(self, centers: Codes) -> list[Codes]:
        """Cut the centers into batches whose tables `claims` can hold at once."""
        size = min(BATCH_CENTERS, n_blocks(BATCH_CELLS, 2 * self.rows.n_cells))
        return [centers[start : start + size] for start in range(0, len(centers), size)]

    def removal_costs(self) -> Int64s:
        """What removing each center but the first would add to the cost."""
        return self.swap_costs(self.centers[:1]).losses[0]

    def are_sole_covers(self, radius: int) -> NDArray[np.bool_]:
        """Whether each center is the nearest of some row that has no other within the radius."""
        found, ranking = np.zeros(len(self.centers), np.int64), self.ranking
        for block in self.rows.blocks():
            found[ranking.labels[block][ranking.second_distances[block] > radius]] = 1
        return self.rows.comm.sum(found) > 0

    def swap_costs(self, candidates: Codes) -> SwapCosts:
        """What exchanging each center for each candidate would change."""
        return swap_costs(self.rows, self.ranking, len(self.centers), candidates)


def swap_costs(rows: Rows, ranking: Ranking, k: int, candidates: Codes) -> SwapCosts:
    """One pass over the rows. `ranking` has their two nearest of k centers."""
    plan, tables = rows.plan(candidates), CountTables(rows, len(candidates) + 1, k + 1)
    arguments = (rows.packed, plan, rows.work_space(plan, 0), ranking, k, tables.counts)
    rows.pool.run("swaps.gains_and_losses", rows.n_tasks, *arguments)
    sums = tables.total()
    return SwapCosts(sums[:-1, k], sums[-1, :k] - sums[:-1, :k])


def audit(rows: Rows, centers: Codes, slots: Int64s, arrivals: Codes) -> Int64s:
    """The exact change of cost by each centers[slots[t]] = arrivals[t], made in that order."""
    plan = rows.plan(np.concatenate([arrivals, centers[slots], np.delete(centers, slots, axis=0)]))
    work = rows.work_space(plan, n_blocks((len(slots) + 1) * plan.n_planes, len(plan.terms)))
    changes = np.zeros((len(work), len(slots) + 16), np.int64)
    rows.pool.run("swaps.exact_changes", rows.n_tasks, rows.packed, plan, work, len(slots), changes)
    return rows.comm.sum(changes.sum(axis=0)[: len(slots)])
