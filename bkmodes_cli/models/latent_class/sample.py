"""The rows on which a start is searched for. All ranks hold the same, in the same order."""

from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import NO_INT64S, Codes, Floats, Int32s, Int64s, n_blocks
from bkmodes_cli.engine.kernels.latent_class.records import BEST, N_TRIALS, PROBABILITY
from bkmodes_cli.engine.rows.assignment import CountTables
from bkmodes_cli.engine.rows.differences import MAX_ROWS, count_differences, list_differences
from bkmodes_cli.engine.rows.duplicates import merge
from bkmodes_cli.randomness import Random

from .mixture import Mixture
from .passes import WeightedRows
from .weighting import Units, count_distinct

MIN_ROWS, ROWS_EACH = 20_000, 200  # in all, and for each class
MAX_CELLS = 1 << 28


def sample_size(k: int, n_columns: int) -> int:
    return min(max(MIN_ROWS, ROWS_EACH * k), n_blocks(MAX_CELLS, n_columns), MAX_ROWS // 2)


class Splits(NamedTuple):
    sides: Codes  # 0 or 1, for each row
    gains: Floats  # for each group; -1 where there is no split


class Sample(WeightedRows):
    """Distinct rows with weights: all of the table's if they are at most `size`, or so many draws.

    Draws go by weight, and so would miss the light rows of a small table that has a heavy one.
    """

    def __init__(self, data: WeightedRows, size: int, random: Random) -> None:
        rows, alone = data.rows, data.rows.resources.alone()
        self.is_whole = data.size <= size or count_distinct(rows, size) is not None
        # The work of a pass over all rows, as a number of rows that merging repeats cannot change.
        self.pass_rows = int(min(data.size, size) if self.is_whole else data.size)
        if self.is_whole:
            local_codes, weights = rows.unpacked(slice(rows.packed.n_rows)), rows.packed.weights
            weights = rows.comm.gather(
                weights if len(weights) else np.ones(len(local_codes), np.int64)
            )
            codes = np.ascontiguousarray(rows.comm.gather(local_codes))
        else:
            codes, weights = rows.draw(random, size, divisor=data.units.divisor), NO_INT64S
        merged = merge(codes, weights, alone, always=True)
        assert merged
        self.codes = codes if len(merged.firsts) == len(codes) else codes[merged.firsts]
        self.weights: Int64s = merged.weights
        units = data.units if self.is_whole else Units()
        super().__init__(rows.like(self.codes, self.weights), data.marginals, units)

    def count(self, labels: Int32s, k: int) -> Floats:
        """Count the cells of each class, where each row belongs wholly to one."""
        tables = CountTables(self.rows, k)
        tables.add_all(labels)
        counts = tables.total()
        sizes = counts[:, : self.marginals.offsets[1]].sum(axis=1)
        return np.vstack([counts.T, sizes]) / self.unit

    def label(self, mixture: Mixture) -> Int32s:
        scratch = self.scratch_for(mixture)
        answers = (
            scratch.label(block, mixture.scores, PROBABILITY + 1)[0] for block in self.blocks
        )
        return np.concatenate([each[BEST] for each in answers])

    def split(self, chosen: Int64s, groups: Int32s, centers: Codes, random: Random) -> Splits:
        """Split each group of the chosen rows in two. `centers` has a typical row of each."""
        resources, pool = self.rows.resources, self.pool
        codes = self.codes if len(chosen) == len(self.codes) else self.codes[chosen]
        lengths = count_differences(codes, groups, centers, pool)
        layout = (self.marginals.offsets, centers, groups, lengths, len(codes))
        rows = list_differences(codes, NO_INT64S, *layout, resources)
        weights = (self.weights[chosen[rows.order]] / self.unit).astype(np.float32)
        n_pieces, longest = len(rows.groups), int(rows.list_sizes.max())
        size = N_TRIALS * (5 * longest + int(np.diff(rows.piece_starts).max()))
        work = resources.workspace.zeros((pool.workers(n_pieces), size), np.float32)
        seeds = random.words(len(centers)).view(np.int64)
        sides, gains = np.empty(len(codes), np.uint8), np.full(len(centers), -1, np.float32)
        arguments = (rows, weights, self.marginals.overall, seeds, longest, work, sides, gains)
        pool.run("splitting.split", n_pieces, *arguments)
        return Splits(sides, gains.astype(np.float64))
