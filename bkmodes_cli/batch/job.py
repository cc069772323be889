"""One fit, from a problem to a published run."""

import contextlib
import dataclasses
import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bkmodes_cli import documents
from bkmodes_cli.arrays import Codes
from bkmodes_cli.clustering.fit import Fit, Fitter
from bkmodes_cli.clustering.journal import Journal
from bkmodes_cli.clustering.options import FitOptions
from bkmodes_cli.clustering.tree import SplitTree
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.progress import Progress
from bkmodes_cli.results.labels import FORMATS, check_format
from bkmodes_cli.results.run import RESULT, load_result, objection
from bkmodes_cli.rows.resources import Team
from bkmodes_cli.stopwatch import Stopwatch
from bkmodes_cli.system.files import sync
from bkmodes_cli.system.signals import Interrupted
from bkmodes_cli.system.staging import clear_leftovers, staged_directory

from .checkpoint import Checkpoint, require_same
from .outputs import describe, write_files
from .problem import Problem


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def _from_first(text: str, team: Team) -> str:
    """Rank 0's text, on every member. The others give none."""
    return os.fsdecode(team.gather(np.frombuffer(os.fsencode(text), np.uint8)).tobytes())


@dataclass(frozen=True)
class Destination:
    run: Path
    force: bool = False
    resume: bool = False
    checkpoint_every: float = 60.0

    def check(self, team: Team) -> None:
        """Refuse now, on every member, what would be refused after the long work."""
        refusal = ""
        try:
            if team.rank == 0:
                with staged_directory(self.run, self.force or self.resume, objection):
                    raise _Trial
        except (_Trial, InputError) as error:
            refusal = str(error)
        if refusal := _from_first(refusal, team):
            raise InputError(refusal)


class _Trial(Exception):
    """Leaves a staged directory unpublished."""


@dataclass
class Job:
    problem: Problem
    options: FitOptions
    progress: Progress
    stopwatch: Stopwatch
    warnings: list[str]
    labels_format: str = "csv"
    given: Codes | None = None  # starting centers
    tree: SplitTree | None = None  # an earlier bisection to reuse; if none, afterwards this job's

    def request(self) -> Document:
        """All that decides the run's files, and nothing about the machine."""
        problem, meta = self.problem, self.problem.store.meta
        columns = [[column.name, column.categories] for column in problem.columns]
        weights = meta["checksums"].get("weights.npy"), problem.column_weights
        return {
            "data": _digest([meta["fingerprint"], columns, weights, meta["kept_columns"]]),
            **dataclasses.asdict(self.options),
            "centers": None if self.given is None else _digest(self.given.tolist()),
            "labels_format": self.labels_format,
        }

    def fit(self, journal: Journal | None = None) -> Fit:
        check_format(
            self.labels_format, bool(self.problem.store.meta["kept_columns"]), (*FORMATS, "none")
        )
        with self.stopwatch.timing("init"):
            rows = self.problem.rows
        fitter = Fitter(rows, self.options, self.progress, self.stopwatch, journal or Journal())
        fitter.tree = self.tree
        fit = fitter.fit(None if self.given is None else self.problem.repeated(self.given))
        if not fit.best.converged:
            self.warnings.append(
                f"K-Modes has not converged after {self.options.max_iter} iteration(s). "
                "Raise --max-iter to let it finish."
            )
            self.progress.warn(self.warnings[-1])
        return fit

    def write(self, fit: Fit, directory: Path) -> Document:
        team = self.problem.resources.team
        with self.stopwatch.timing("write"):
            write_files(directory, self.problem, fit, self.options, self.labels_format)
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

    @contextlib.contextmanager
    def _staged(self, destination: Destination) -> Iterator[Path]:
        """Rank 0's staging directory, on every rank."""
        team = self.problem.resources.team
        with contextlib.ExitStack() as cleanup:
            name = ""
            if team.rank == 0:
                staged = staged_directory(destination.run, destination.force, objection)
                name = str(cleanup.enter_context(staged))
            yield Path(_from_first(name, team))

    def run(self, destination: Destination) -> Document:
        writes = self.problem.resources.team.rank == 0
        checkpoint = Checkpoint(
            destination.run, self.request(), destination.checkpoint_every, writes
        )
        if result := self.finished(destination):
            self.progress.say(f"{destination.run} is already finished.")
            clear_leftovers(destination.run.resolve())
            checkpoint.discard()
            return result
        if checkpoint.path.exists():
            self._take_up(checkpoint, destination)
        try:
            with self._staged(destination) as directory:
                fit = self.fit(checkpoint)
                self.tree = self.tree or fit.tree
                result = self.write(fit, directory)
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
            checkpoint.load(np.repeat(sizes, self.problem.column_weights))
            self.progress.say(f"Resuming from {checkpoint.path.name}.")
        except InputError:
            if not destination.force:
                raise
