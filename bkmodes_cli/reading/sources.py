"""From the paths that the user gives to the parts of one table."""

import contextlib
import re
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bkmodes_cli.errors import InputError
from bkmodes_cli.store.columns import Column
from bkmodes_cli.store.files import is_store, open_store

from .listing import list_files
from .parts import Block, Part, Precedent, Reading, Texts
from .store_part import StorePart
from .streams import Stream, workbook_error
from .text.delimited import DelimitedPart
from .unpacking import open_stream

OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
MARKUP = re.compile(rb'\s*(\{\s*"[^"]*"\s*:|\[\s*\{\s*"|<\?xml|<!DOCTYPE|<html)', re.IGNORECASE)


class WithConstants(Part):
    """A part with further columns that have one value throughout."""

    def __init__(self, inner: Part, values: dict[str, str]) -> None:
        self._inner = inner
        self._values = {name: value for name, value in values.items() if name not in inner.names}
        super().__init__(inner.source, [*inner.names, *self._values], inner.form)
        self.nested, self.indexes, self.trailing = inner.nested, inner.indexes, inner.trailing

    def summary(self) -> str:
        return self._inner.summary()

    def blocks(self, columns: list[Column], also: Sequence[str] = ()) -> Iterator[Block]:
        own = [column for column in columns if column.name in self._values]
        others = [column for column in columns if column.name not in self._values]
        for block in self._inner.blocks(others, [n for n in also if n not in self._values]):

            def texts(name: str, block: Block = block) -> Texts:
                if name not in self._values:
                    return block.texts(name)
                n_rows = len(block.codes)
                return Texts([self._values[name]][:n_rows], np.zeros(n_rows, np.int32))

            codes = np.column_stack([block.codes, *(texts(c.name).codes(c) for c in own)])
            yield block._replace(codes=codes, columns=block.columns + own, texts=texts)


def _open_part(stream: Stream, reading: Reading, cleanup: contextlib.ExitStack) -> Part:
    start, source = stream.peek(512), stream.source
    if start.startswith(OLD_WORKBOOK):
        raise workbook_error(source)
    if start[257:263] in (b"ustar\0", b"ustar "):
        raise InputError(f"{source} is a tar archive. Unpack it and name the files to read.")
    if MARKUP.match(start) and reading.text.delimiter is None:
        raise InputError(f"{source} looks like JSON, XML or HTML. Save the table as CSV.")
    is_parquet = start.startswith(b"PAR1") and not start[4:5].isalnum() and start[4:5] not in b",;_"
    is_parquet |= start.startswith(b"PARE") and b"\0" in start[4:8]  # with an encrypted footer
    is_stream = start.startswith(b"\xff\xff\xff\xff")
    if not (is_parquet or is_stream or start.startswith((b"ARROW1\0", b"\x93NUMPY"))):
        return DelimitedPart(stream, reading)
    path = stream.as_path(reading.scratch, cleanup)
    if is_parquet:
        from .parquet import parquet_part

        return parquet_part(path, source, reading)
    if start.startswith(b"\x93NUMPY"):
        from .npy import npy_part

        return npy_part(path, source, reading)
    from .arrow import arrow_part

    return arrow_part(path, source, reading, is_stream)


def open_parts(paths: Sequence[Path], reading: Reading) -> Generator[Part, None, None]:
    """Each part is open until the next is asked for, and the first sets a precedent."""
    files = list_files(paths, reading.warn)
    n_opened = 0
    for path, constants in files:
        with contextlib.ExitStack() as cleanup:
            if is_store(path):
                part: Part = StorePart(open_store(path, reading.pool))
            else:
                stream = cleanup.enter_context(open_stream(path, reading.scratch))
                if len(files) > 1 and not stream.peek(1):  # Spark and its like write such parts
                    reading.warn(f"{path} is empty, and is skipped.")
                    continue
                part = _open_part(stream, reading, cleanup)
            if not n_opened:
                more = f" (the first of {len(files)} files)" if len(files) > 1 else ""
                columns = f"{len(part.names):,} column{'s' * (len(part.names) != 1)}"
                reading.progress.say(f"Reading {part.source}{more}: {part.summary()}, {columns}")
                reading = replace(reading, precedent=reading.precedent or precedent_of(part))
            n_opened += 1
            yield WithConstants(part, constants) if constants else part
    if not n_opened:
        raise InputError("Every input file is empty. Check that they are the right files.")


def precedent_of(part: Part) -> Precedent:
    return Precedent(part.names, part.form["header"], part.form.get("delimiter"))
