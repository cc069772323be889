"""CSV and its relatives: a file's header, and then its `Body`."""

import contextlib
import io
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from bkmodes_cli.messages import Option
from bkmodes_cli.reading.parts import Block, Part, ReadContext
from bkmodes_cli.reading.streams import Stream
from bkmodes_cli.store.columns import Column
from bkmodes_cli.store.selection import unique_names
from bkmodes_cli.system.background import prefetched

from .body import Body, Findings, places
from .encodings import Undecodable, open_text, undecodable_error
from .lines import chunks
from .records import count_lines
from .sniff import Dialect, sniff
from .start import describe_form, read_sample

if TYPE_CHECKING:
    from bkmodes_cli.reading.following import Following

    from .joined import Pattern


def tell(source: str, form: dict[str, Any], findings: Findings, reading: ReadContext) -> None:
    if findings.legacy:
        form["encoding"] = "cp1252"
        reading.warn(
            f"{source} is not UTF-8, so it is read as Windows-1252, as in "
            f"{findings.legacy.strip()[:40]!r}. If that looks wrong, name the encoding with ",
            Option("encoding"),
            ".",
        )
    if findings.n_empty:
        reading.warn(
            f"{source}: {findings.n_empty:,} row(s) with every cell empty are skipped and "
            f"get no label ({places(form, findings.empty_lines)}"
            f"{', ...' if findings.n_empty > len(findings.empty_lines) else ''})."
        )


class DelimitedPart(Part):
    def __init__(self, stream: Stream, reading: ReadContext) -> None:
        self._stream, encoding = open_text(stream, reading.text.encoding)
        self._reading = reading
        sample = read_sample(self._stream, reading.text.skip_rows or 0)
        self._dialect = dialect = sniff(stream.source, sample, reading)
        form = {
            "format": "text",
            "compression": stream.compressions,
            "encoding": encoding or "utf-8",
            "delimiter": dialect.delimiter,
            "header": dialect.header,
            "skip_rows": dialect.title_lines,
        }
        super().__init__(stream.source, [], form)
        line = 1 + count_lines(sample[: dialect.start])
        self._body = Body(self.source, form, self.names, dialect.delimiter, encoding, line, reading)
        self._top = sample[: dialect.start].encode(errors="surrogateescape")
        self._stream.read(len(self._top))
        self._is_as_stored = self._stream is stream  # and not converted on the way in
        self._pattern: Pattern | None = None
        try:
            self._take_names(dialect)
        except Undecodable:
            raise undecodable_error(f"The header of {self.source}", encoding) from None
        self.indexes = self.names[:1] if dialect.has_index else []
        if len(self.names) > 1 and not dialect.written_names[-1].strip():
            self.trailing = self.names[-1]
        for doubt in dialect.doubts:
            reading.warn(f"{self.source}: ", doubt, ".")
        if dialect.is_like_baskets and not reading.known_form:
            self._body.is_like_baskets = True
            doubt = f"{self.source}: its lines look like sets of items. If so, add "
            reading.warn(doubt, Option("baskets", True), ".")

    def _take_names(self, dialect: Dialect) -> None:
        def decoded(texts: list[str]) -> list[str]:
            return [self._body.decode(text.encode(errors="surrogateescape")) for text in texts]

        self.names += unique_names(decoded(dialect.written_names))
        if dialect.subheadings:
            self.form["subheadings"] = [*map(decoded, dialect.subheadings)]
            pairs = zip(self.names, decoded(dialect.questions), strict=True)
            self.questions = {name: question for name, question in pairs if question}

    def summary(self) -> str:
        return describe_form(self.form)

    def blocks(self, columns: list[Column], also: Sequence[str] = ()) -> Iterator[Block]:
        own = prefetched(chunks(self._stream, self._reading.pool.threads))
        yield from self._body.blocks(own, columns, also)
        tell(self.source, self.form, self._body.findings, self._reading)

    def stretch(self, start: int, stop: int, cleanup: contextlib.ExitStack) -> Part | None:
        from .stretches import TextStretch

        if not (self._is_as_stored and self._stream.path and self.form["format"] == "text"):
            return None
        file = cleanup.enter_context(io.FileIO(self._stream.path))
        return TextStretch(self, self._body, file, self._stream.position, start, stop)

    def joined(self, following: "Following") -> Part | None:
        from .joined import Pattern

        dialect = self._dialect
        is_plain = self._is_as_stored and self.form["format"] == "text" and self._reading.fast_csv
        if not is_plain or dialect.title_lines or dialect.subheadings or dialect.delimiter == " ":
            return None
        self._pattern = self._pattern or Pattern(self, self._top, dialect.rows, self._reading)
        return self._pattern.joined(following)
