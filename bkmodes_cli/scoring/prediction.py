"""Labelling new data, a block at a time."""

import contextlib
import itertools
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bkmodes_cli.arrays import Codes
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.models.interface import Extra, Model, Wanted
from bkmodes_cli.reading.parts import Part, Reading
from bkmodes_cli.reading.sources import open_parts
from bkmodes_cli.recoding.matching import matched_blocks
from bkmodes_cli.recoding.skipped import SkipLog, row_numbers
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.runs.labels import FORMATS, LabelsWriter, check_format
from bkmodes_cli.runs.model_file import MODEL, load_model
from bkmodes_cli.store.selection import select
from bkmodes_cli.system.staging import staged_file

STANDARD_OUTPUT = "-"


class Predictor:
    def __init__(
        self, model: Model, wanted: Wanted, writer: LabelsWriter, resources: Resources
    ) -> None:
        if wanted.runner_up and len(model.centers) < 2:
            raise InputError("With one cluster there is no runner-up. Leave out --runner-up.")
        self._model, self._writer = model, writer
        self._labeller = model.labeller(resources, wanted)

    def _label(self, codes: Codes, carried: list[Extra]) -> int:
        """Returns the sum of the distances."""
        total = 0
        for rows in self._labeller.blocks(len(codes)):
            labels = self._labeller.label(codes[rows])
            self._writer.write(labels, [(name, array[rows]) for name, array in carried])
            total += int(labels.distances.sum(dtype=np.int64))
        return total

    def predict(self, parts: Iterator[Part], keep: Sequence[str], reading: Reading) -> Document:
        """Columns that the fit kept are kept again, if the data has them and the file can."""
        schema, first, skips, cost, n_rows = self._model.schema, next(parts), SkipLog(None), 0, 0
        again = [n for n in schema.kept_columns if n in first.names and self._writer.holds_text]
        kept = select("--keep", keep, first.positions) or again
        parts = itertools.chain([first], parts)
        with contextlib.closing(matched_blocks(parts, schema.columns, kept, reading)) as blocks:
            for block, start in blocks:
                carried: list[Extra] = []
                if reading.text.bad_rows == "skip":
                    gaps = np.array([skip.rows_before for skip in block.skipped], np.int64)
                    numbers = row_numbers(0, len(block.codes), gaps) + start + skips.n_skipped
                    carried.append(("row", numbers))
                    skips.add(block.skipped, start)
                if kept:
                    from bkmodes_cli.recoding.side_columns import text_array

                    carried += [(name, text_array(block.texts(name))) for name in kept]
                cost += self._label(block.codes, carried)
                n_rows += len(block.codes)
        skips.finish(reading)
        return {"n_rows": n_rows, "k": len(self._model.centers), "cost": cost, "sd": cost / n_rows}


@dataclass
class Prediction:
    """One call of `predict`. Making it checks all that can be checked without the data."""

    run: Path
    data: Sequence[Path]
    output: Path
    labels_format: str | None
    keep: Sequence[str]
    wanted: Wanted
    force: bool
    wants_json: bool

    def __post_init__(self) -> None:
        implied = self.output.suffix[1:].lower()
        self._format = self.labels_format or (implied if implied in FORMATS else "csv")
        self.is_piped = str(self.output) == STANDARD_OUTPUT
        check_format(self._format, bool(self.keep))
        if self.is_piped and (self.wants_json or self._format == "npy"):
            raise InputError("With -o - stdout is a stream of labels: no --json, and no npy.")
        self._model = load_model(self.run)

    def _target(self) -> contextlib.AbstractContextManager[Path | BinaryIO]:
        if self.is_piped:
            return contextlib.nullcontext(sys.stdout.buffer)
        return staged_file(self.output, self.force, [*self.data, self.run, self.run / MODEL])

    def write(self, reading: Reading, resources: Resources) -> Document:
        reading = self._model.schema.reading_like(reading)
        with (
            self._target() as target,
            contextlib.closing(LabelsWriter(target, self._format, resources.pool)) as writer,
            contextlib.closing(open_parts(self.data, reading)) as parts,
        ):
            predictor = Predictor(self._model, self.wanted, writer, resources)
            result = predictor.predict(parts, self.keep, reading)
        return result | {"labels": str(self.output), "warnings": reading.warnings}
