"""JSON Lines: an object on each line. Its keys are the columns, and a key that it lacks is missing.

A key can first appear on the last line, so the whole file is first parsed into scratch space.
pyarrow parses each chunk whose keys and types are known already. Python's `json` parses the others,
which teaches them: left to guess, pyarrow would take texts for times, and fail on mixed types.
"""

import codecs
import contextlib
import json
import tempfile
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from bkmodes_cli.data.store.selection import listing
from bkmodes_cli.data.values.spelling import trim
from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Option

from . import formats
from .arrow_codes import as_text, texts_of
from .columnar import ColumnarPart
from .parts import Part, ReadContext
from .streams import Stream
from .text.encodings import open_text
from .text.lines import LINE_LIMIT, LineTooLong, chunks
from .unpacking import open_stream

LIST, NESTED = "list", "nested"  # of plain values; anything deeper
ARROW_TYPES = {
    frozenset[object](): pa.null(),
    frozenset([str]): pa.string(),
    frozenset([bool]): pa.bool_(),
    frozenset([int]): pa.int64(),
    frozenset([float]): pa.float64(),
    frozenset([int, float]): pa.float64(),
    frozenset([LIST]): pa.list_(pa.string()),
}
MAX_CELLS_EACH_BYTE, FREE_CELLS = 16, 1 << 22


def _kind(value: Any) -> object:
    if isinstance(value, list):
        return NESTED if any(isinstance(item, list | dict) for item in value) else LIST
    return NESTED if isinstance(value, dict) else type(value)


def _texts(values: list[Any]) -> list[str | None]:
    """Write JSON values as Arrow writes each type."""
    floats = iter(as_text(pa.array([v for v in values if isinstance(v, float)], pa.float64())))

    def text(value: Any) -> str | None:
        if isinstance(value, str):
            return value.encode(errors="replace").decode()  # JSON admits half a character
        if isinstance(value, float):
            return next(floats)
        return None if value is None else str(value).lower()

    return [*map(text, values)]


def _has_only_objects(text: bytes) -> bool:
    """Whether every line begins an object. pyarrow takes `null` for a row, or crashes on it."""
    has_lone_return = b"\r" in text and text.count(b"\r") != text.count(b"\r\n")
    n_objects = text.count(b"\n{") + 1
    return text.startswith(b"{") and n_objects == text.count(b"\n") and not has_lone_return


def _data_lines(text: bytes, first_number: int) -> Iterator[tuple[int, bytes]]:
    """Yield the numbered lines that are neither blank nor comments."""
    for number, written in enumerate(text.split(b"\n"), first_number):
        line = written.removeprefix(codecs.BOM_UTF8).strip()
        if line and not line.startswith(formats.COMMENT_STARTS):
            yield number, line


class _Parser:
    def __init__(self, source: str) -> None:
        self._source, self._line = source, 1
        self.kinds: dict[str, set[object]] = {}  # of each key's values

    def _refusal(self, line: int, problem: str) -> InputError:
        return InputError(
            f"{self._source}, line {line}, {problem}. JSON Lines has a whole object on each line, "
            "in UTF-8: mend the line, or save the table as CSV."
        )

    def _by_arrow(self, text: bytes) -> Any:
        """Parse by the known types. None if Python might read the chunk in any other way."""
        types = {key: ARROW_TYPES.get(frozenset(kinds)) for key, kinds in self.kinds.items()}
        if not types or None in types.values():
            return None
        if not _has_only_objects(text):
            text = b"".join(line + b"\n" for _, line in _data_lines(text, 0))
        if not _has_only_objects(text):
            return None
        parsing = pa.json.ParseOptions(pa.schema(types), unexpected_field_behavior="error")
        try:
            table = pa.json.read_json(pa.BufferReader(text), parse_options=parsing)
            table.validate(full=True)
        except pa.ArrowException:
            return None
        floats = (column for column in table.columns if pa.types.is_floating(column.type))
        is_exact = all((pc.max(pc.abs(column)).as_py() or 0) < 2**53 for column in floats)
        return table if is_exact and len(table) == text.count(b"\n") else None

    def _objects(self, text: bytes) -> Iterator[dict[str, Any]]:
        for number, line in _data_lines(text, self._line):
            try:
                value = json.loads(line.decode())
            except (ValueError, RecursionError) as error:
                reason = getattr(error, "msg", "it is too deep, too long or not text")
                raise self._refusal(number, f"is not valid JSON ({reason})") from None
            if not isinstance(value, dict):
                raise self._refusal(number, "is not an object")
            yield value

    def _array(self, key: str, values: list[Any]) -> Any:
        kinds = self.kinds[key]
        kinds.update(_kind(value) for value in values if value is not None)
        if NESTED in kinds:
            return pa.nulls(len(values))
        if LIST in kinds:
            lists = (value if isinstance(value, list) else [value] for value in values)
            return pa.array([*map(_texts, lists)], pa.list_(pa.string()))
        return pa.array(_texts(values), pa.string())

    def _require_a_table(self, n_rows: int, n_bytes: int) -> None:
        if n_rows * len(self.kinds) > MAX_CELLS_EACH_BYTE * n_bytes + FREE_CELLS:
            raise InputError(
                f"{self._source} has {len(self.kinds):,} keys, and few on each line, so it is no "
                "table. If the keys are items, write them as a list under one key, and use ",
                Option("split"),
                ".",
            )

    def _by_python(self, text: bytes) -> Any:
        rows = list(self._objects(text))
        for key in dict.fromkeys(key for row in rows for key in row):
            self.kinds.setdefault(key, set())
        self._require_a_table(len(rows), len(text))
        arrays = [self._array(key, [row.get(key) for row in rows]) for key in self.kinds]
        return pa.table(arrays, [""] * len(arrays))

    def tables(self, stream: Stream) -> Iterator[Any]:
        """Yield a table for each chunk, with the keys so far in their order."""
        stream, _ = open_text(stream, None, "utf-8")
        try:
            for chunk in chunks(stream):
                text = bytes(chunk.text[: chunk.size])
                self._require_a_table(n_lines := text.count(b"\n"), len(text))
                table = self._by_arrow(text)
                yield self._by_python(text) if table is None else table
                self._line += n_lines
        except LineTooLong:
            raise self._refusal(self._line, f"is over {LINE_LIMIT >> 20} MiB long") from None


def _keys_of(paths: Sequence[Path], reading: ReadContext) -> Iterator[str]:
    """Yield the keys of those files that are JSON Lines.

    Spark writes no nulls, so a part can lack a whole column.
    """
    for path in filter(Path.is_file, paths):
        with open_stream(path, reading.scratch) as stream:
            if formats.recognise(stream, reading.text) == formats.JSON_LINES:
                parser = _Parser(stream.source)
                for _ in parser.tables(stream):
                    pass
                yield from parser.kinds


def _absent(keys: list[str], source: str, reading: ReadContext, later: Sequence[Path]) -> list[str]:
    """List the table's columns that no line of this file has."""
    present = set(map(trim, keys))
    if not reading.known_form:
        return [key for key in dict.fromkeys(_keys_of(later, reading)) if trim(key) not in present]
    absent = [name for name in reading.known_form.names if name not in present]
    if len(absent) == len(reading.known_form.names):
        return []  # it is some other table
    if absent:
        reading.progress.say(f"No line of {source} has {listing(absent)}, taken for missing.")
    return absent


def _as_lists(array: Any) -> Any:
    """Make lists of one of the values that came before a key's first list."""
    if pa.types.is_list(array.type):
        return array
    values, indices = texts_of(array)
    return pa.array([[value] for value in values], pa.list_(pa.string())).take(indices)


def _read_back(spool: IO[bytes], n_tables: int) -> Iterator[Any]:
    spool.seek(0)
    for _ in range(n_tables):
        yield from pa.ipc.open_stream(spool)


def json_lines_part(
    stream: Stream,
    reading: ReadContext,
    cleanup: contextlib.ExitStack,
    later: Sequence[Path],
    given: Collection[str],
) -> Part:
    """Parse the file. `later` are the table's other files, `given` the columns of its folders."""
    parser, n_tables, n_rows = _Parser(stream.source), 0, 0
    spool = cleanup.enter_context(tempfile.TemporaryFile(dir=reading.scratch))  # noqa: SIM115
    for table in parser.tables(stream):
        with pa.ipc.new_stream(spool, table.schema) as writer:
            writer.write_table(table.combine_chunks())
        n_tables, n_rows = n_tables + 1, n_rows + len(table)
    if n_rows == 1 and all(kinds & {LIST, NESTED} for kinds in parser.kinds.values()):
        raise InputError(
            f"{stream.source} is one JSON document. Save its rows as JSON Lines or CSV."
        )

    def type_of(kinds: set[object]) -> Any:
        flat = pa.list_(pa.string()) if LIST in kinds else pa.string()
        return pa.struct([]) if NESTED in kinds else flat

    def batches(fields: list[int], size: int) -> Iterator[tuple[int, list[Any]]]:
        for batch in _read_back(spool, n_tables):
            n, n_keys = batch.num_rows, batch.num_columns
            arrays = (batch.column(field) if field < n_keys else pa.nulls(n) for field in fields)
            pairs = zip(arrays, fields, strict=True)
            yield n, [_as_lists(a) if pa.types.is_list(types[f][1]) else a for a, f in pairs]

    types = [(k.encode(errors="replace").decode(), type_of(v)) for k, v in parser.kinds.items()]
    types += [
        (key, pa.null()) for key in _absent([*parser.kinds, *given], stream.source, reading, later)
    ]
    form = {"format": formats.JSON_LINES}
    return ColumnarPart(stream.source, form, pa.schema(types), n_rows, batches, reading)
