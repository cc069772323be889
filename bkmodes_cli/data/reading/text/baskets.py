"""--baskets: a set of items on each line. The part has one column, whose cells are the sets."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from bkmodes_cli.data.reading.cells import Cells, Texts
from bkmodes_cli.data.reading.options import describe_form
from bkmodes_cli.data.reading.parts import Block, Part, ReadContext
from bkmodes_cli.data.reading.streams import Stream
from bkmodes_cli.data.store.columns import Column
from bkmodes_cli.data.store.selection import MAX_COLUMNS, unique_names
from bkmodes_cli.data.values.multi_select import ITEM_MARK
from bkmodes_cli.data.values.numbers import looks_like_number
from bkmodes_cli.data.values.vocabulary import WORDS, any_of
from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.engine.system.background import prefetched
from bkmodes_cli.messages import Option

from .encodings import Undecodable, decode, open_text, undecodable_error
from .fast_csv import PADDING
from .lines import Chunk, LineTooLong, chunks, read_sample, too_long
from .records import split_records

ITEMS = "items"  # the column's name
BLOCK_ROWS = 1 << 13
MIN_ROWS, MAX_JUDGED = 6, 500  # lines, and fields of each, by which a text is judged
HEADING = any_of(WORDS.basket_headings)
NUMBERED = re.compile(r"(\D*)(\d+)")


def looks_like_baskets(rows: Sequence[Sequence[str]]) -> bool:
    """Whether lines have many lengths, no gap and no repeat, and values turn up in any field."""
    sets = []
    for n_seen, row in enumerate(rows):
        cells = [cell.strip() for cell in row[:MAX_JUDGED]]
        items = [*filter(None, cells)]
        if all(cells[: len(items)]) and len({*items}) == len(items):
            sets.append(items)
        elif n_seen - len(sets) > 0.2 * len(rows):
            return False
    sizes = Counter(map(len, sets))
    if len(sets) < max(MIN_ROWS, 0.8 * len(rows)) or max(sizes.values()) > 0.8 * len(sets):
        return False
    counts = Counter(item for items in sets for item in items)
    places = Counter(item for item, _ in {(x, c) for items in sets for c, x in enumerate(items)})
    recurring = [item for item, count in counts.items() if count > 1]
    return 2 * sum(places[item] > 1 for item in recurring) > max(2, len(recurring))


def _choose_delimiter(lines: list[str], earlier: str | None) -> str:
    """Choose the delimiter that is on most lines. Items can have spaces, so a space comes last."""
    counts = {d: sum(d in line for line in lines) for d in (earlier or "").strip(" ") + "\t;|,"}
    best = max(counts, key=counts.__getitem__)
    if earlier and (not counts[best] or counts.get(earlier)):
        return earlier
    return best if counts[best] else " "


def heads_baskets(first: list[str], rest: list[list[str]], n_leading: int) -> bool:
    """Whether the first line is a header: as `id,items`, `Item 1,Item 2` or pandas' `0,1`."""
    for c, name in enumerate(first[:n_leading]):
        below = [row[c].strip() for row in rest if len(row) > c]
        if below and all(map(looks_like_number, below)) and not looks_like_number(name.strip()):
            return True
    first, rest = first[n_leading:], [row[n_leading:] for row in rest]
    if len(named := [*filter(None, map(str.strip, first))]) == 1 and HEADING.fullmatch(named[0]):
        return not any(first[0] in row for row in rest)
    matches = [NUMBERED.fullmatch(cell.strip()) for cell in first]
    numbers = [int(match[2][:9]) for match in matches if match]
    if len(numbers) < max(2, len(first) - 1) or len({m[1] for m in matches if m}) > 1:
        return False
    is_rising = numbers[0] < 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    is_widest = bool(rest) and all(len(row) <= len(first) for row in rest)
    return is_rising and is_widest and not {*first} & {cell for row in rest for cell in row} - {""}


@functools.cache
def _simply_quoted(delimiter: str) -> re.Pattern[str]:
    """Match a line whose quotes are all around whole cells, with no padding outside them."""
    cell = rf'(?:"[^"\r]*+"|(?![ \t])[^"\r{re.escape(delimiter)}]*+)'
    return re.compile(rf"{cell}(?:{re.escape(delimiter)}{cell})*+")


def marked_cells(line: str, delimiter: str) -> str:
    """Join a line's cells with ITEM_MARK. The usual lines need no step for each cell."""
    bare = line.removesuffix("\r")
    if len(bare) < MAX_COLUMNS and delimiter == " ":
        if not any(text in bare for text in ('"', "\t", "\r", "  ")):
            return bare.strip(" ").replace(" ", ITEM_MARK)
    elif len(bare) < MAX_COLUMNS and _simply_quoted(delimiter).fullmatch(bare):
        pieces = bare.split('"')
        pieces[::2] = '"'.join(pieces[::2]).replace(delimiter, ITEM_MARK).split('"')
        return "".join(pieces)
    records = split_records(line + "\n", delimiter)  # a stray carriage return makes several
    return ITEM_MARK.join(cell for record in records for cell in record.cells)


def plain_sets(chunk: Chunk, delimiter: str, pool: Pool) -> Cells | None:
    """Mark the cells of all a chunk's lines at once. None if some line needs a closer look."""
    text, size = chunk.text, chunk.size
    last_line = text[text.rfind(b"\n", 0, max(0, size - 1)) + 1 : size]
    if not last_line.decode(errors="replace").strip():  # it may be no set, but the file's end
        return None
    out, ends = np.empty(size + 1 + PADDING, np.uint8), np.empty(size + 1, np.int64)
    arguments = (size, ord(delimiter), ord(ITEM_MARK), out, ends, n_lines := np.zeros(1, np.int64))
    pool.run("items.mark_lines", 1, np.frombuffer(text, np.uint8), *arguments)
    sets = Cells(out, ends[: n_lines[0] + 1])
    return sets if sets.n_rows and sets.is_utf8() else None


class BasketsPart(Part):
    """A column of sets, after any --leading-fields as ordinary columns."""

    def __init__(self, stream: Stream, reading: ReadContext) -> None:
        self._stream, self._encoding = open_text(
            stream, reading.text.encoding, reading.fit_encoding
        )
        self._reading, options = reading, reading.text
        self._n_leading = options.leading_fields or reading.known("leading_fields", 0)
        n_titles = options.skip_rows or 0
        lines = read_sample(self._stream, n_titles).split("\n")[n_titles:][:MAX_JUDGED] or [""]
        earlier = reading.known_form and (reading.known_form.delimiter or ",")  # a sheet has none
        self._delimiter = options.delimiter or _choose_delimiter(lines, earlier or None)
        first, *rest = (self._marked(line).split(ITEM_MARK)[1:] for line in lines)
        header = options.header
        if header is None:
            known = reading.known_form.names[: self._n_leading] if reading.known_form else ()
            header = heads_baskets(first, rest, self._n_leading)
            header |= bool(known and reading.known_form and reading.known_form.header) and (
                [cell.strip() for cell in first[: self._n_leading]] == known
            )
        self._n_above = n_titles + (options.header_rows or int(header))
        leading = [*(first if header else []), *[""] * self._n_leading][: self._n_leading]
        names = unique_names([*(name.encode(errors="replace").decode() for name in leading), ITEMS])
        form = {
            "format": "text",
            "compression": stream.compressions,
            "encoding": self._encoding or "utf-8",
            "delimiter": self._delimiter,
            "header": header,
            "skip_rows": n_titles,
            "baskets": True,
            "leading_fields": self._n_leading,
        }
        super().__init__(stream.source, names, form)
        sets = [[*filter(None, map(str.strip, row[self._n_leading :]))] for row in rest]
        if all(len(items) < 2 for items in sets) and any("," in "".join(items) for items in sets):
            reading.warn(
                f"{self.source} has one cell for each basket. If that holds several items, use ",
                Option("split", [str(self._n_leading + 1)]),
                " in place of ",
                Option("baskets"),
                ".",
            )

    def summary(self) -> str:
        return describe_form(self.form)

    def _marked(self, line: str) -> str:
        """Put ITEM_MARK before each of a line's cells."""
        if '"' in line or self._delimiter == " ":
            return ITEM_MARK + marked_cells(line, self._delimiter)
        return ITEM_MARK + line.replace(self._delimiter, ITEM_MARK)

    def _note_legacy(self, text: str) -> None:
        self._reading.warn(f"{self.source} is not UTF-8, so it is read as Windows-1252.")

    def _decoded(self, raw: bytes) -> Iterator[str]:
        try:
            yield from raw.decode().split("\n")[:-1]
        except UnicodeDecodeError:
            for line in raw.split(b"\n")[:-1]:
                yield decode(line, self._encoding is not None, self._note_legacy)

    def _lines(self) -> Iterator[str | Cells]:
        """Yield the lines of data, or for a chunk of plain ones their sets.

        A blank line is an empty set, unless only blank ones follow.
        """
        number, n_blank, pool = 0, 0, self._reading.pool
        try:
            for chunk in prefetched(chunks(self._stream)):
                has_only_sets = number >= self._n_above and not self._n_leading
                if has_only_sets and (sets := plain_sets(chunk, self._delimiter, pool)):
                    yield from itertools.repeat("", n_blank)
                    number, n_blank = number + sets.n_rows, 0
                    yield sets
                    continue
                for line in self._decoded(bytes(chunk.text[: chunk.size])):
                    if (number := number + 1) <= self._n_above:
                        continue
                    if not line or line.isspace():
                        n_blank += 1
                        continue
                    if n_blank:
                        yield from itertools.repeat("", n_blank)
                        n_blank = 0
                    yield line
        except LineTooLong:
            raise too_long(f"{self.source}, line {number + 1},") from None
        except Undecodable:
            raise undecodable_error(f"{self.source}, line {number + 1},", self._encoding) from None

    def _cells(self, lines: list[str]) -> dict[str, Cells]:
        sets, n = [*map(self._marked, lines)], self._n_leading
        columns = []
        if n:
            fields = [(marked + ITEM_MARK * n).split(ITEM_MARK, n + 1) for marked in sets]
            sets = [ITEM_MARK + row[-1] for row in fields]
            columns = [[row[c] for row in fields] for c in range(1, n + 1)]
        return dict(zip(self.names, map(Cells.of_strings, [*columns, sets]), strict=True))

    def _cells_by_block(self) -> Iterator[dict[str, Cells]]:
        lines: list[str] = []
        for line in self._lines():
            if isinstance(line, str):
                lines.append(line)
            if lines and (len(lines) == BLOCK_ROWS or isinstance(line, Cells)):
                yield self._cells(lines)
                lines = []
            if isinstance(line, Cells):
                yield {self.names[-1]: line}
        if lines:
            yield self._cells(lines)

    def blocks(self, columns: list[Column], also: Sequence[str] = ()) -> Iterator[Block]:
        for cells in self._cells_by_block():

            def texts(name: str, cells: dict[str, Cells] = cells) -> Texts:
                return cells[name].texts(self._reading.pool)

            live = [column for column in columns if not column.overflowed]
            codes = np.empty((cells[self.names[-1]].n_rows, len(live)), np.uint8)
            for c, column in enumerate(live):
                codes[:, c] = texts(column.name).codes(column)
            yield Block(codes, live, texts, self._stream.share_read(), (), cells.get)
