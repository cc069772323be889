"""One fit, from a problem to the files of its run."""

from dataclasses import dataclass, field
from pathlib import Path

from bkmodes_cli import documents
from bkmodes_cli.arrays import Codes
from bkmodes_cli.clustering.fit import Fit, Fitter
from bkmodes_cli.clustering.journal import Journal
from bkmodes_cli.clustering.options import FitOptions
from bkmodes_cli.clustering.tree import SplitTree
from bkmodes_cli.documents import Document
from bkmodes_cli.progress import Progress
from bkmodes_cli.results.run import RESULT
from bkmodes_cli.stopwatch import Stopwatch
from bkmodes_cli.system.files import sync

from .outputs import describe, write_files
from .problem import Problem


@dataclass
class Job:
    problem: Problem
    options: FitOptions
    progress: Progress
    stopwatch: Stopwatch
    warnings: list[str]
    given: Codes | None = None  # starting centers
    labels_format: str = "csv"
    journal: Journal = field(default_factory=Journal)
    tree: SplitTree | None = None

    def fit(self) -> Fit:
        with self.stopwatch.timing("init"):
            rows = self.problem.rows
        fitter = Fitter(rows, self.options, self.progress, self.stopwatch, self.journal, self.tree)
        fit = fitter.fit(None if self.given is None else self.problem.repeated(self.given))
        if not fit.best.converged:
            self.warnings.append(
                f"K-Modes has not converged after {self.options.max_iter} iteration(s). "
                "Raise --max-iter to let it finish."
            )
            self.progress.warn(self.warnings[-1])
        return fit

    def write(self, fit: Fit, directory: Path) -> Document:
        with self.stopwatch.timing("write"):
            write_files(directory, self.problem, fit, self.options, self.labels_format)
            for path in directory.iterdir():
                sync(path)
        result = describe(self.problem, fit, self.options, self.warnings)
        result["seconds"] = self.stopwatch.report()
        documents.write_document(directory / RESULT, result)
        return result
