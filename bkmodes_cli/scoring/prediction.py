"""`predict`: label new rows with a run's model, in one process or on all MPI ranks."""

import contextlib
import itertools
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.models.interface import Wanted
from bkmodes_cli.reading.listing import list_files
from bkmodes_cli.reading.parts import ReadContext
from bkmodes_cli.reading.sources import open_parts
from bkmodes_cli.recoding.matching import as_before, matched_blocks
from bkmodes_cli.rows.communicator import Communicator, broadcast, failing_together, managed_by_root
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.runs.labels import FORMATS, LabelsWriter, check_format
from bkmodes_cli.runs.model_file import MODEL, load_model
from bkmodes_cli.runs.protection import output_file
from bkmodes_cli.system.staging import directory_beside

from .predictor import Output, Predictor, RowsSkipped

STANDARD_OUTPUT = "-"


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
        """Whether the work can start again, as it cannot with a pipe for input or output."""
        paths = [path for path, _ in list_files(self.data)]
        paths += [self.output] if self.is_piped or self.output.exists() else []
        return all(str(p) != STANDARD_OUTPUT and (p.is_file() or p.is_dir()) for p in paths)

    @contextlib.contextmanager
    def _output(self, reading: ReadContext, numbers_rows: bool) -> Iterator[Output]:
        with (
            self._target() as target,
            contextlib.closing(LabelsWriter(target, self._format, reading.pool)) as writer,
        ):
            yield Output(
                writer, reading, numbers_rows, target != self.output and self._can_repeat()
            )

    def _write_once(
        self, predictor: Predictor, reading: ReadContext, numbers_rows: bool
    ) -> Document:
        with contextlib.closing(open_parts(self.data, reading)) as parts:
            first, columns = next(parts), self._model.schema.columns
            names = predictor.kept_names(first, self.keep, self._format != "npy")
            blocks = matched_blocks(itertools.chain([first], parts), columns, names, reading)
            with (
                self._output(reading, numbers_rows or first.has_skipped) as output,
                contextlib.closing(blocks),
            ):
                for matched in blocks:
                    output.write(matched.block.skipped, predictor.labelled(matched, names))
                return output.finish(len(self._model.centers))

    def _write_alone(self, predictor: Predictor, reading: ReadContext) -> Document:
        try:
            return self._write_once(predictor, reading, numbers_rows=False)
        except RowsSkipped:
            return self._write_once(predictor, reading, numbers_rows=True)

    def _write_on_all_ranks(
        self, predictor: Predictor, reading: ReadContext, comm: Communicator
    ) -> Document:
        from .in_shares import SharedPrediction

        if self.is_piped or (self.output.exists() and not self.output.is_file()):
            raise InputError("With --mpi the labels must go to a file. Name one with -o.")
        if self.output.exists() and not self.force:
            raise InputError(f"{self.output} already exists. Choose another -o, or add --force.")
        result: Document = {}
        with managed_by_root(comm, lambda: directory_beside(self.output)) as folder:
            columns, holds_text = self._model.schema.columns, self._format != "npy"
            shared = SharedPrediction(predictor, columns, self.keep, holds_text, folder, comm)
            reports = shared.label(self.data, reading)
            with failing_together(comm):
                if comm.rank == 0 and reports:
                    with self._output(
                        reading, any(r.more["has_skipped"] for r in reports)
                    ) as output:
                        shared.join(reports, output, reading)
                        result = output.finish(len(self._model.centers))
                elif comm.rank == 0:
                    result = self._write_alone(predictor, reading)
        return broadcast(comm, result)

    def write(self, reading: ReadContext, resources: Resources) -> Document:
        reading = as_before(reading, self._model.schema.reading, self._model.schema.source_columns)
        predictor, comm = Predictor(self._model, self.wanted, resources), resources.comm
        if comm.size > 1:
            result = self._write_on_all_ranks(predictor, reading, comm)
        else:
            result = self._write_alone(predictor, reading)
        return result | {"labels": str(self.output), "warnings": reading.warnings}
