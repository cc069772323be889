"""One fit, from a problem to a published run."""

import contextlib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from bkmodes_cli import documents
from bkmodes_cli.arrays import Codes, in_units
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.models.interface import Fit, FitContext
from bkmodes_cli.models.journal import Journal
from bkmodes_cli.models.options import FitOptions
from bkmodes_cli.models.problem import Problem
from bkmodes_cli.models.registry import FAMILIES, model_class
from bkmodes_cli.progress import Progress
from bkmodes_cli.reading.parts import ReadContext
from bkmodes_cli.runs.centers import WrittenCenters
from bkmodes_cli.runs.files import RESULT, load_result
from bkmodes_cli.runs.labels import check_run_format
from bkmodes_cli.runs.request import IDENTITY, OTHER_DATA, not_resumable, require_same
from bkmodes_cli.stopwatch import Stopwatch
from bkmodes_cli.system.claims import clear_leftovers
from bkmodes_cli.system.files import sync
from bkmodes_cli.system.signals import Interrupted

from .checkpoint import Checkpoint, usual_path
from .destination import Destination
from .identity import codes_digest, digest, identity
from .outputs import describe, write_files


class Ran(NamedTuple):
    result: Document
    was_finished: bool  # already, or by another process


@dataclass
class Job:
    problem: Problem
    options: FitOptions
    progress: Progress
    stopwatch: Stopwatch
    warnings: list[str]
    labels_format: str = "csv"
    given: Codes | None = None  # starting centers

    def __post_init__(self) -> None:
        takes_ordinals = FAMILIES[self.options.model].takes_ordinals
        self.problem = self.problem.as_seen_by(takes_ordinals, self.options.missing == "ignore")

    def start_from(self, written: WrittenCenters, reading: ReadContext) -> None:
        self.given, self.problem.columns = written.coded(self.problem.columns, reading)

    @cached_property
    def request(self) -> Document:
        """All that decides the run's files, and nothing about the machine."""
        return {
            "data": codes_digest(self.problem),
            IDENTITY: identity(self.problem),
            **self.options.described(),
            "centers": None if self.given is None else digest(self.given.tolist()),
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
        comm = self.problem.resources.comm
        with self.stopwatch.timing("write"):
            write_files(directory, self.problem, fit, self.labels_format)
            for path in directory.iterdir() if comm.rank == 0 else ():
                sync(path)
        result = describe(self.problem, fit, self.options, self.warnings)
        result |= {"request": self.request, "seconds": self.stopwatch.report()}
        if comm.rank == 0:
            documents.write_document(directory / RESULT, result)
        return result

    def _check_unidentified(self, run: Path, result: Document) -> None:
        """The first release's request lacks the weights' scale and the kept values."""
        store = self.problem.store
        if store.meta["weight"]:
            total = in_units(int(store.weights.sum()), store.decimals)
            if result["total_weight"] != total:
                raise not_resumable(run, OTHER_DATA)
        if store.meta["kept_columns"] and self.labels_format != "none":
            self.progress.warn(
                f"{run} is from an earlier bkmodes, which kept no digest of the --keep columns. "
                "If their values have changed, remove the run and fit again."
            )

    def finished(self, destination: Destination) -> Document | None:
        """The result, if the run exists and answers this very request."""
        if not (destination.resume and (destination.run / RESULT).exists()):
            return None
        try:
            result = load_result(destination.run)
            require_same(destination.run, result["request"], self.request)
            if IDENTITY not in result["request"]:
                self._check_unidentified(destination.run, result)
        except InputError:
            if destination.force:
                return None
            raise
        return result

    def finished_meanwhile(self, destination: Destination) -> Document | None:
        """After a failure: the result, if another process has answered the same request."""
        return self.finished(replace(destination, force=True))

    def run(self, destination: Destination) -> Ran:
        checkpoint = Checkpoint(
            destination.run,
            self.request,
            self.stopwatch,
            destination.checkpoint_every,
            writes=self.problem.resources.comm.rank == 0,
        )
        if result := self.finished(destination):
            ran = Ran(result, was_finished=True)
        else:
            try:
                ran = Ran(self._publish(checkpoint, destination), was_finished=False)
            except (InputError, OSError):
                if not (result := self.finished_meanwhile(destination)):
                    raise
                ran = Ran(result, was_finished=True)
        clear_leftovers(destination.run.resolve())
        checkpoint.discard()
        return ran

    def _publish(self, checkpoint: Checkpoint, destination: Destination) -> Document:
        self._take_up(checkpoint, destination)
        try:
            with destination.staged(self.problem.resources.comm) as directory:
                return self.write(self.fit(checkpoint), directory)
        except Interrupted as stop:
            checkpoint.save()
            stop.message += " The same command with --resume goes on from here."
            raise
        except OSError:  # such as a full disk while labels are written
            with contextlib.suppress(OSError):
                checkpoint.save()
            raise

    def _take_up(self, checkpoint: Checkpoint, destination: Destination) -> None:
        own, usual = checkpoint.path, usual_path(destination.run)
        found = own if own.exists() else usual  # the latter is damaged, or a stranger's
        if destination.resume and found.is_file():
            kinds = model_class(self.options.model).STATES
            try:
                checkpoint.load(found, kinds, self.problem.rows.n_categories)
                self.progress.say(f"Resuming from {found.name}.")
            except InputError:
                if not destination.force:
                    raise
        elif own.exists():
            self.progress.say(f"Starting afresh; --resume would go on from {own.name}.")
        if own != usual:
            self.progress.say(f"{usual.name} is no checkpoint and stays; {own.name} is used.")
