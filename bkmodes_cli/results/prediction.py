"""Labelling new data, a block at a time."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.tables.matching import matched_blocks
from bkmodes_cli.tables.parts import Part, Reading
from bkmodes_cli.tables.selection import select
from bkmodes_cli.tables.skipped import SkipLog, row_numbers

from .labels import Extras, LabelsWriter
from .model import Model


@dataclass
class Predictor:
    model: Model
    resources: Resources
    writer: LabelsWriter
    runner_up: bool = False
    all_distances: bool = False

    def __post_init__(self) -> None:
        if self.runner_up and len(self.model.centers) < 2:
            raise InputError("With one cluster there is no runner-up. Leave out --runner-up.")
        self._ranker = self.model.ranker(self.resources)

    def _label(self, codes: Codes, carried: Extras) -> int:
        """Returns the sum of the distances."""
        total = 0
        for rows in self._ranker.blocks(len(codes), self.all_distances):
            ranking = self._ranker.rank(codes[rows], self.runner_up)
            extras = [(name, array[rows]) for name, array in carried]
            if self.runner_up:
                extras += zip(("second_cluster", "second_distance"), ranking[2:], strict=True)
            if self.all_distances:
                by_center = self._ranker.distances(codes[rows]).T
                extras += ((f"distance_{i}", row) for i, row in enumerate(by_center))
            self.writer.write(ranking.labels, ranking.distances, extras)
            total += int(ranking.distances.sum(dtype=np.int64))
        return total

    def predict(self, parts: Iterator[Part], keep: tuple[str, ...], reading: Reading) -> Document:
        """Columns that the fit kept are kept again, if the data has them and the file can."""
        first, skips, cost, n_rows = next(parts), SkipLog(None), 0, 0
        again = [n for n in self.model.kept_columns if n in first.names and self.writer.holds_text]
        kept = select("--keep", keep, first.positions) or again
        parts = itertools.chain([first], parts)
        with contextlib.closing(matched_blocks(parts, self.model.columns, kept, reading)) as blocks:
            for block, start in blocks:
                carried: Extras = []
                if reading.text.bad_rows == "skip":
                    gaps = np.array([skip.rows_before for skip in block.skipped], np.int64)
                    numbers = row_numbers(0, len(block.codes), gaps) + start + skips.n_skipped
                    carried.append(("row", numbers))
                    skips.add(block.skipped, start)
                if kept:
                    from bkmodes_cli.tables.side_columns import text_array

                    carried += [(name, text_array(block.texts(name))) for name in kept]
                cost += self._label(block.codes, carried)
                n_rows += len(block.codes)
        skips.finish(reading)
        return {"n_rows": n_rows, "k": len(self.model.centers), "cost": cost, "sd": cost / n_rows}
