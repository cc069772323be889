"""A run of a plain text file's records, for one of several processes.

Only the text before it can tell whether a line begins a record or lies within quotes. So each cut
is a guess, which the reader of the stretch before it proves: that one must end with a whole record.
"""

import io
import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from bkmodes_cli.reading.parts import Block, Part
from bkmodes_cli.reading.streams import file_stream
from bkmodes_cli.store.columns import Column
from bkmodes_cli.system.background import prefetched

from .body import Body
from .lines import chunks
from .records import split_records

WINDOW_BYTES = 1 << 18
MOST_TRIED, N_CHECKED = 200, 4  # lines as a cut, and records after each


class BadCut(Exception):
    """A stretch has ended within a record."""


def _begins_records(text: str, start: int, delimiter: str, width: int) -> bool:
    records = itertools.islice(split_records(text, delimiter, start), N_CHECKED)
    return all(len(r.cells) == width and text.count('"', r.start, r.end) % 2 == 0 for r in records)


def _cut_after(file: io.FileIO, position: int, delimiter: str, width: int) -> int:
    """The start of a line that looks like that of a record; or else the next line's."""
    while (window := os.pread(file.fileno(), WINDOW_BYTES, position)) and b"\n" not in window:
        position += len(window)
    text = window[: window.rfind(b"\n") + 1].decode("latin-1")
    starts = list(itertools.accumulate(len(line) + 1 for line in text.split("\n", MOST_TRIED)[:-1]))
    likely = (start for start in starts if _begins_records(text, start, delimiter, width))
    return position + next(likely, starts[0] if starts else 0)


class TextStretch(Part):
    """Its lines are numbered as if it came first, unless `body.line` is raised."""

    def __init__(
        self, whole: Part, body: Body, file: io.FileIO, first: int, start: int, stop: int
    ) -> None:
        """The file's rows begin at byte `first`."""
        super().__init__(whole.source, whole.names, whole.form)
        self.indexes, self.trailing, self.questions = whole.indexes, whole.trailing, whole.questions
        self.body, size = body, os.fstat(file.fileno()).st_size
        start, stop = (
            first if at <= first else _cut_after(file, at, body.delimiter, len(self.names))
            for at in (start, stop)
        )
        self._ends_file = stop >= size
        threads = body.reading.pool.threads
        self._stream = file_stream(file, Path(whole.source), start, max(start, stop), threads)

    def blocks(self, columns: list[Column], also: Sequence[str] = ()) -> Iterator[Block]:
        own = prefetched(chunks(self._stream, self.body.reading.pool.threads))
        own = (chunk._replace(is_last=chunk.is_last and self._ends_file) for chunk in own)
        yield from self.body.blocks(own, columns, also)
        if self.body.unfinished:
            raise BadCut
