"""Labelling new data, a block at a time."""

import contextlib
import itertools
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from bkmodes_cli.arrays import NO_INT64S, Codes, Int64s
from bkmodes_cli.arrays import total as total_of
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.models.interface import Extra, Model, Wanted
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.reading.listing import list_files
from bkmodes_cli.reading.parts import Block, Part, Reading
from bkmodes_cli.reading.sources import open_parts
from bkmodes_cli.recoding.matching import matched_blocks
from bkmodes_cli.recoding.skipped import SkipLog
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.runs.labels import FORMATS, LabelsWriter, check_format, with_row
from bkmodes_cli.runs.model_file import MODEL, load_model
from bkmodes_cli.runs.protection import output_file
from bkmodes_cli.store.selection import select
from bkmodes_cli.store.skipped import gaps_of, row_numbers

STANDARD_OUTPUT = "-"


class _RowsSkipped(Exception):
    """Labels have been written without a `row` column, which turns out to be needed."""


class Predictor:
    def __init__(
        self, model: Model, wanted: Wanted, writer: LabelsWriter, resources: Resources
    ) -> None:
        if wanted.runner_up and len(model.centers) < 2:
            raise InputError("With one cluster there is no runner-up. Leave out --runner-up.")
        self._model, self._writer = model, writer
        self._labeller = model.labeller(resources, wanted)
        self.numbers_rows = False
        self.may_start_again = False

    def _label(self, codes: Codes, kept: list[Extra], numbers: Int64s, bad_rows: str | None) -> Any:
        """Returns the sum of the distances."""
        total = 0
        for rows in self._labeller.blocks(len(codes)):
            labels, carried = self._labeller.label(codes[rows]), list[Extra]()
            if self.numbers_rows:
                labels, carried = with_row(labels, numbers[rows], bad_rows)
            self._writer.write(labels, carried + [(name, array[rows]) for name, array in kept])
            total += total_of(labels.distances)
        return total

    def _begin_numbering(self, n_written: int, reading: Reading) -> None:
        if not n_written:
            self.numbers_rows = True
        elif self.may_start_again:
            raise _RowsSkipped
        else:
            reading.warn(
                "Rows are skipped after labels have been written, so these do not line up with the "
                "input. Add --bad-rows skip, which gives the labels a row column from the start."
            )

    def predict(self, parts: Iterator[Part], keep: Sequence[str], reading: Reading) -> Document:
        """Columns that the fit kept are kept again, if the data has them and the file can."""
        schema, first, skips, cost, n_rows = self._model.schema, next(parts), SkipLog(None), 0, 0
        again = [n for n in schema.kept_columns if n in first.names and self._writer.holds_text]
        names, bad_rows = select("--keep", keep, first.positions) or again, reading.text.bad_rows
        self.numbers_rows |= bad_rows == "skip" or first.has_skipped
        parts = itertools.chain([first], parts)
        with contextlib.closing(matched_blocks(parts, schema.columns, names, reading)) as blocks:
            for block, start in blocks:
                if block.skipped and not self.numbers_rows:
                    self._begin_numbering(n_rows, reading)
                numbers = NO_INT64S
                if self.numbers_rows:
                    numbers = row_numbers(0, len(block.codes), gaps_of(block.skipped))
                    numbers += start + skips.n_skipped
                skips.add(block.skipped, start)
                cost += self._label(
                    block.codes, _kept(block, names, reading.pool), numbers, bad_rows
                )
                n_rows += len(block.codes)
        skips.finish(reading)
        return {"n_rows": n_rows, "k": len(self._model.centers), "cost": cost, "sd": cost / n_rows}


def _kept(block: Block, names: list[str], pool: Pool) -> list[Extra]:
    return [(name, block.cells(name, pool).trimmed(pool).as_arrow()) for name in names]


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
        model_file = self.run / MODEL if self.run.is_dir() else self.run
        return output_file(self.output, self.force, [*self.data, model_file])

    def _can_repeat(self) -> bool:
        """Neither the input nor the output is a pipe."""
        paths = [path for path, _ in list_files(self.data)]
        paths += [self.output] if self.is_piped or self.output.exists() else []
        return all(str(p) != STANDARD_OUTPUT and (p.is_file() or p.is_dir()) for p in paths)

    def _write(self, reading: Reading, resources: Resources, numbers_rows: bool) -> Document:
        with (
            self._target() as target,
            contextlib.closing(LabelsWriter(target, self._format, resources.pool)) as writer,
            contextlib.closing(open_parts(self.data, reading)) as parts,
        ):
            predictor = Predictor(self._model, self.wanted, writer, resources)
            predictor.numbers_rows = numbers_rows
            predictor.may_start_again = target != self.output and self._can_repeat()
            return predictor.predict(parts, self.keep, reading)

    def write(self, reading: Reading, resources: Resources) -> Document:
        reading = self._model.schema.reading_like(reading)
        try:
            result = self._write(reading, resources, numbers_rows=False)
        except _RowsSkipped:
            result = self._write(reading, resources, numbers_rows=True)
        return result | {"labels": str(self.output), "warnings": reading.warnings}
