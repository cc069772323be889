"""One fit, from a problem to a published run."""

import contextlib
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bkmodes_cli import documents
from bkmodes_cli.arrays import Codes
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.models.interface import Fit, FitContext
from bkmodes_cli.models.journal import Journal
from bkmodes_cli.models.options import FitOptions
from bkmodes_cli.models.problem import Problem
from bkmodes_cli.models.registry import model_class
from bkmodes_cli.progress import Progress
from bkmodes_cli.runs.files import RESULT, load_result
from bkmodes_cli.runs.labels import check_run_format
from bkmodes_cli.stopwatch import Stopwatch
from bkmodes_cli.system.files import sync
from bkmodes_cli.system.signals import Interrupted
from bkmodes_cli.system.staging import clear_leftovers

from .checkpoint import Checkpoint, require_same
from .destination import Destination
from .outputs import describe, write_files


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


@dataclass
class Job:
    problem: Problem
    options: FitOptions
    progress: Progress
    stopwatch: Stopwatch
    warnings: list[str]
    labels_format: str = "csv"
    given: Codes | None = None  # starting centers

    def request(self) -> Document:
        """All that decides the run's files, and nothing about the machine."""
        problem, meta = self.problem, self.problem.store.meta
        columns = [[column.name, column.categories] for column in problem.columns]
        weights = meta["checksums"].get("weights.npy"), problem.column_weights
        return {
            "data": _digest([meta["fingerprint"], columns, weights, meta["kept_columns"]]),
            **self.options.described(),
            "centers": None if self.given is None else _digest(self.given.tolist()),
            "labels_format": self.labels_format,
        }

    def fit(self, journal: Journal | None = None) -> Fit:
        check_run_format(self.labels_format, bool(self.problem.store.meta["kept_columns"]))
        context = FitContext(self.progress, self.stopwatch, journal or Journal(), self.given)
        fit = model_class(self.options.model).fit(self.problem, self.options, context)
        for warning in fit.warnings:
            self.warnings.append(warning)
            self.progress.warn(warning)
        return fit

    def write(self, fit: Fit, directory: Path) -> Document:
        team = self.problem.resources.team
        with self.stopwatch.timing("write"):
            write_files(directory, self.problem, fit, self.labels_format)
            for path in directory.iterdir() if team.rank == 0 else ():
                sync(path)
        result = describe(self.problem, fit, self.options, self.warnings)
        result |= {"request": self.request(), "seconds": self.stopwatch.report()}
        if team.rank == 0:
            documents.write_document(directory / RESULT, result)
        return result

    def finished(self, destination: Destination) -> Document | None:
        """The result, if the run exists and answers this very request."""
        if not (destination.resume and (destination.run / RESULT).exists()):
            return None
        try:
            result = load_result(destination.run)
            require_same(destination.run, result["request"], self.request())
        except InputError:
            if destination.force:
                return None
            raise
        return result

    def run(self, destination: Destination) -> Document:
        writes = self.problem.resources.team.rank == 0
        version, interval = (
            model_class(self.options.model).FORMAT_VERSION,
            destination.checkpoint_every,
        )
        checkpoint = Checkpoint(destination.run, self.request(), interval, writes, version)
        if result := self.finished(destination):
            self.progress.say(f"{destination.run} is already finished.")
            clear_leftovers(destination.run.resolve())
            checkpoint.discard()
            return result
        if checkpoint.path.exists():
            self._take_up(checkpoint, destination)
        try:
            with destination.staged(self.problem.resources.team) as directory:
                result = self.write(self.fit(checkpoint), directory)
        except Interrupted as stop:
            checkpoint.save()
            stop.message += " The same command with --resume goes on from here."
            raise
        except OSError:  # such as a full disk while labels are written
            with contextlib.suppress(OSError):
                checkpoint.save()
            raise
        checkpoint.discard()
        return result

    def _take_up(self, checkpoint: Checkpoint, destination: Destination) -> None:
        if not destination.resume:
            self.progress.say(f"Starting afresh; --resume would go on from {checkpoint.path.name}.")
            return
        sizes = [len(column.categories) for column in self.problem.columns]
        try:
            checkpoint.load(
                model_class(self.options.model).STATES,
                np.repeat(sizes, self.problem.column_weights),
            )
            self.progress.say(f"Resuming from {checkpoint.path.name}.")
        except InputError:
            if not destination.force:
                raise
