"""From --codebook to a codebook: reading the file, or having one proposed for `auto`."""

import contextlib
import shutil
import sys
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from bkmodes_cli.data.reading.parts import Part, ReadContext
from bkmodes_cli.data.reading.streams import STANDARD_INPUT
from bkmodes_cli.data.recoding.codebook import CATEGORY, Codebook
from bkmodes_cli.data.recoding.codebook_file import read_codebook
from bkmodes_cli.data.recoding.options import AUTO, ColumnOptions
from bkmodes_cli.data.screening.proposal import advise_on, propose
from bkmodes_cli.data.store.selection import listing
from bkmodes_cli.engine.communicator import Communicator, broadcast, failing_together
from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import GRAVE, Message
from bkmodes_cli.progress import Progress


class _FirstPass(Progress):
    """Shows how far the pass is. What it would say, the recoding says again."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def advance(self, phase: str, done: int, total: int | None = None, detail: str = "") -> None:
        self._progress.advance("Screening", done, total, detail)


def rereadable(paths: Sequence[Path], reading: ReadContext, comm: Communicator) -> list[Path]:
    """Copy any pipe to scratch space, since a proposal reads the table once before it is coded."""
    copies = list(paths)
    for i, path in enumerate(paths):
        if str(path) == STANDARD_INPUT or (path.exists() and not (path.is_file() or path.is_dir())):
            if comm.size > 1:
                raise InputError("With --mpi, --codebook auto cannot read a pipe. Give it a file.")
            (folder := reading.scratch / f"pipe{i}").mkdir()
            copies[i] = folder / ("stdin" if str(path) == STANDARD_INPUT else path.name)
            with contextlib.ExitStack() as cleanup, copies[i].open("wb") as copy:
                is_file = str(path) != STANDARD_INPUT
                source = cleanup.enter_context(path.open("rb")) if is_file else sys.stdin.buffer
                shutil.copyfileobj(source, copy, 1 << 20)
    return copies


def with_codebook(
    options: ColumnOptions,
    open_parts: Callable[[ReadContext], Generator[Part, None, None]],
    reading: ReadContext,
    comm: Communicator,
    only: Collection[str] | None = None,
) -> ColumnOptions:
    """Put the codebook itself in place of its name. Rank 0 reads or proposes it for all."""
    if not isinstance(source := options.codebook, str):
        return options
    found = Codebook(source, ())
    with failing_together(comm):
        if comm.rank == 0 and source != AUTO:
            found = read_codebook(Path(source), reading.scratch)
        elif comm.rank == 0:
            quiet = replace(
                reading,
                progress=_FirstPass(reading.progress),
                warnings=[],
                reusable={},
                is_first_pass=True,
            )
            with contextlib.closing(open_parts(quiet)) as parts:
                found = propose(parts, options, quiet, only)
    contents = (found.entries, found.warnings)
    codebook = Codebook.of(source, *(broadcast(comm, contents) if comm.size > 1 else contents))
    advice = advise_on(codebook, options) if source == AUTO else _leftover_bins(codebook, options)
    for message in advice:
        reading.warn(message)
    return replace(options, codebook=codebook)


def _leftover_bins(codebook: Codebook, options: ColumnOptions) -> Iterator[str]:
    """Warn where a role was changed from number to category, and the bins in `levels` undo that.

    K-prototypes gets no warning, since binned categories are no numbers to it.
    """
    categories = (entry for entry in codebook.entries if entry.role == CATEGORY)
    names = [entry.column for entry in categories if codebook.levels_of(entry).n_bins]
    if names and not options.takes_numbers:
        yield Message(
            f"Column(s) {listing(names)} have the role category, but are still cut into bins. To "
            f"make each number a category, clear their levels in {codebook.source} too.",
            gravity=GRAVE,
        )
