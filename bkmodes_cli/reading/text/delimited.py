"""CSV and its relatives.

A chunk goes to the fast reader as it is. If that refuses it, it is checked and rewritten as strict
CSV and offered again. What is still left, and every column whose text is needed, goes to pyarrow.
"""

import contextlib
import functools
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from bkmodes_cli.arrays import NO_INT32S, Codes
from bkmodes_cli.errors import InputError
from bkmodes_cli.kernels.records import CELL_LIMIT, EMPTY_ROW, RAGGED, UNCLOSED_QUOTE
from bkmodes_cli.reading.formats import WITH_OWN_NAMES
from bkmodes_cli.reading.parts import Block, Part, Reading, Texts
from bkmodes_cli.reading.streams import Stream
from bkmodes_cli.store.columns import Column
from bkmodes_cli.store.selection import unique_names
from bkmodes_cli.store.skipped import ALL_EMPTY, Skipped
from bkmodes_cli.system.background import prefetched

from .encodings import Undecodable, decode, open_text, undecodable_error
from .fast_csv import PADDING, FastCsv
from .lines import LINE_LIMIT, Chunk, LineTooLong, chunks
from .records import count_lines
from .sniff import Dialect, sniff
from .start import describe_form, read_sample, too_long

MOST_FAULTS = 1 << 16  # that one call of the kernel reports


class DelimitedPart(Part):
    def __init__(self, stream: Stream, reading: Reading) -> None:
        self._stream, self._encoding = open_text(stream, reading.text.encoding)
        self._reading = reading
        sample = read_sample(self._stream, reading.text.skip_rows or 0)
        dialect = sniff(stream.source, sample, reading)
        form = {
            "format": "text",
            "compression": stream.compressions,
            "encoding": self._encoding or "utf-8",
            "delimiter": dialect.delimiter,
            "header": dialect.header,
            "skip_rows": dialect.title_lines,
        }
        super().__init__(stream.source, [], form)
        self._delimiter = dialect.delimiter
        self._line = 1 + count_lines(sample[: dialect.start])  # the next one to be read
        self._stream.read(len(sample[: dialect.start].encode(errors="surrogateescape")))
        try:
            self._take_names(dialect)
        except Undecodable:
            raise undecodable_error(f"The header of {self.source}", self._encoding) from None
        self._fields = {name: i for i, name in enumerate(self.names)}
        self.indexes = self.names[:1] if dialect.has_index else []
        if len(self.names) > 1 and not dialect.written_names[-1].strip():
            self.trailing = self.names[-1]
        self._empty_lines: list[int] = []
        self._n_empty = 0
        for doubt in dialect.doubts:
            reading.warn(f"{self.source}: {doubt}.")
        self._is_like_baskets = dialect.is_like_baskets and not reading.precedent
        if self._is_like_baskets:
            reading.warn(f"{self.source}: its lines look like sets of items. If so, add --baskets.")

    def _take_names(self, dialect: Dialect) -> None:
        def decoded(texts: list[str]) -> list[str]:
            return [self._decode(text.encode(errors="surrogateescape")) for text in texts]

        self.names += unique_names(decoded(dialect.written_names))
        if dialect.subheadings:
            self.form["subheadings"] = [*map(decoded, dialect.subheadings)]
            pairs = zip(self.names, decoded(dialect.questions), strict=True)
            self.questions = {name: question for name, question in pairs if question}

    def summary(self) -> str:
        return describe_form(self.form)

    def _places(self, lines: list[int]) -> str:
        """A file that was converted has no lines of its own, and its header is no row."""
        is_converted = self.form["format"] in WITH_OWN_NAMES
        numbers = (str(line - is_converted) for line in lines)
        return f"{'row' if is_converted else 'line'} {', '.join(numbers)}"

    def _decode(self, raw: bytes) -> str:
        return decode(raw, self._encoding is not None, self._note_legacy)

    def _note_legacy(self, text: str) -> None:
        if self.form["encoding"] != "cp1252":
            self.form["encoding"] = "cp1252"
            self._reading.warn(
                f"{self.source} is not UTF-8, so it is read as Windows-1252, as in "
                f"{text.strip()[:40]!r}. If that looks wrong, name the encoding with --encoding."
            )

    def blocks(self, columns: list[Column], also: Sequence[str] = ()) -> Iterator[Block]:
        fields = {column: self._fields[column.name] for column in columns}
        fast = FastCsv(self._reading.pool, len(self.names), fields, self._decode)
        unfinished = bytearray()
        try:
            for chunk in prefetched(chunks(self._stream)):
                if unfinished:
                    text = unfinished + chunk.text[: chunk.size + PADDING]
                    chunk = chunk._replace(text=text, size=len(unfinished) + chunk.size)
                unfinished = yield from self._chunk_blocks(chunk, fast, columns, also)
                if len(unfinished) > LINE_LIMIT:
                    raise LineTooLong
        except LineTooLong:
            raise too_long(f"{self.source}, line {self._line},") from None
        if self._n_empty:
            self._reading.warn(
                f"{self.source}: {self._n_empty:,} row(s) with every cell empty are skipped and "
                f"get no label ({self._places(self._empty_lines)}"
                f"{', ...' if self._n_empty > len(self._empty_lines) else ''})."
            )

    def _chunk_blocks(
        self, chunk: Chunk, fast: FastCsv, columns: list[Column], also: Sequence[str]
    ) -> Generator[Block, None, bytearray]:
        """Returns the text of a last record that goes on in the next chunk."""
        guard = functools.partial(self._naming_the_line, chunk, self._line)
        if chunk.size and self._delimiter != " " and self._reading.fast_csv:
            with guard():
                coded = fast.code(chunk.text, chunk.size, self._delimiter)
            if coded:
                self._line += len(coded[0])
                yield self._complete(chunk, self._delimiter, coded, columns, also, guard)
                return bytearray()
        start = 0
        while start < chunk.size:
            strict, n_read, n_rows, skipped = self._strict_csv(chunk, start)
            if not n_read:
                break
            start += n_read
            with guard():
                usable = n_rows and self._reading.fast_csv
                coded = fast.code(strict.text, strict.size, ",") if usable else None
            coded = coded or (np.empty((n_rows, 0), np.uint8), [])
            yield self._complete(strict, ",", coded, columns, also, guard)._replace(skipped=skipped)
        return chunk.text[start : chunk.size]

    @contextlib.contextmanager
    def _naming_the_line(self, chunk: Chunk, first_line: int) -> Iterator[None]:
        try:
            yield
        except Undecodable as error:
            at = max(0, chunk.text.find(error.args[0].split(b'"')[0], 0, chunk.size))
            line = first_line + chunk.text.count(b"\n", 0, at)
            raise undecodable_error(f"{self.source}, line {line},", self._encoding) from None

    def _complete(
        self,
        chunk: Chunk,
        delimiter: str,
        coded: tuple[Codes, list[Column]],
        columns: list[Column],
        also: Sequence[str],
        guard: Callable[[], AbstractContextManager[None]],
    ) -> Block:
        """Have pyarrow code the columns that the fast reader did not."""
        (codes, done), already_coded = coded, set(coded[1])
        left = [
            column for column in columns if not column.overflowed and column not in already_coded
        ]
        parsed: dict[int, Any] = {}

        def texts(name: str) -> Texts:
            if not len(codes):
                return Texts([], NO_INT32S)
            from bkmodes_cli.reading.arrow_codes import parse_csv, texts_of

            if self._fields[name] not in parsed:
                names = {name, *also, *(column.name for column in left)}
                wanted = sorted({self._fields[name] for name in names} - set(parsed))
                text = memoryview(chunk.text)[: chunk.size]
                parsed.update(parse_csv(text, delimiter, len(self.names), wanted))
            with guard():
                return texts_of(parsed[self._fields[name]], self._decode)

        if left:
            codes = np.column_stack([codes, *(texts(c.name).codes(c) for c in left)])
        return Block(codes, done + left, texts, chunk.done)

    def _strict_csv(self, chunk: Chunk, start: int) -> tuple[Chunk, int, int, list[Skipped]]:
        """Strict CSV from chunk.text[start:], the bytes and rows it took, and those skipped."""
        text = np.frombuffer(chunk.text, np.uint8)[start : chunk.size]
        out = np.empty(3 * len(text) + PADDING, np.uint8)
        faults, totals = np.empty((MOST_FAULTS, 4), np.int64), np.empty(5, np.int64)
        shape = (ord(self._delimiter), len(self.names), int(chunk.is_last))
        self._reading.pool.run("strict_csv.rewrite", 1, text, *shape, out, faults, totals)
        n_read, size, n_lines, n_rows, n_faults = totals.tolist()
        skipped = []
        for kind, line, n_found, rows_before in faults[:n_faults].tolist():
            place = f"{self.source}, {self._places([self._line + line])}"
            if kind == EMPTY_ROW:
                self._n_empty += 1
                self._empty_lines = [*self._empty_lines, self._line + line][:5]
                skipped.append(Skipped(rows_before, place, ALL_EMPTY))
                continue
            reason, remedy = self._explain(kind, n_found)
            if self._reading.text.bad_rows != "skip":
                remedy = f"{remedy}, or add --bad-rows skip"
                if kind == RAGGED and self._is_like_baskets:
                    remedy = "If each line is a set of items, add --baskets; else mend the row"
                raise InputError(f"{place}: {reason}. {remedy}.")
            skipped.append(Skipped(rows_before, place, reason))
        self._line += n_lines
        strict = chunk._replace(text=bytearray(out[: size + PADDING].data), size=size)
        return strict, n_read, n_rows, skipped

    def _explain(self, kind: int, n_found: int) -> tuple[str, str]:
        if kind == RAGGED:
            return (
                f"{n_found} field(s) where the table has {len(self.names)}",
                "Mend the row, check --delimiter and --skip-rows",
            )
        if kind == UNCLOSED_QUOTE:
            return "a quote is not closed", "Close it, double a quote that is part of the value"
        return (
            f"a cell is longer than the limit of {CELL_LIMIT >> 20} MiB",
            "Shorten it, close any open quote",
        )
