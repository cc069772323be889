"""Arrow files and streams, and Arrow tables in memory."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from .arrow_codes import as_text
from .columnar import ColumnarPart, reporting_damage
from .first_rows import FirstRows
from .parts import Part, ReadContext
from .streams import several_tables
from .text.records import MAX_RECORDS

STRING_TYPES = ("string", "large_string", "string_view")


def sliced(batches: Any, fields: list[int], size: int) -> Iterator[tuple[int, list[Any]]]:
    for batch in batches:
        for start in range(0, batch.num_rows, size):
            piece = batch.slice(start, size)
            yield piece.num_rows, [piece.column(field) for field in fields]


def arrow_part(path: Path, source: str, reading: ReadContext, is_stream: bool) -> Part:
    def open_reader(file: Any) -> Any:
        return pa.ipc.open_stream(file) if is_stream else pa.ipc.open_file(file)

    def checked(reader: Any) -> Iterator[Any]:
        whole = reader if is_stream else map(reader.get_batch, range(reader.num_record_batches))
        for batch in whole:
            batch.validate(full=True)  # Arrow trusts a file's offsets unless asked not to
            yield batch

    def batches(fields: list[int], size: int) -> Iterator[tuple[int, list[Any]]]:
        with pa.OSFile(str(path)) as file:
            yield from sliced(checked(open_reader(file)), fields, size)
            if is_stream and file.tell() < file.size():
                raise several_tables(source)

    with reporting_damage(source), pa.OSFile(str(path)) as file:
        schema = open_reader(file).schema
    return ColumnarPart(source, {"format": "Arrow"}, schema, None, batches, reading)


class _FirstStrings(FirstRows):
    """The first cells of a table's columns of strings, which may be numbers in some notation."""

    def __init__(self, names: list[str], table: Any) -> None:
        super().__init__(names)
        self._table = table

    def of(self, name: str) -> list[str]:
        place = self._places.get(name)
        if place is None or str(self._table.field(place).type) not in STRING_TYPES:
            return []
        cells = self._table.column(place).slice(0, MAX_RECORDS).combine_chunks()
        return [*filter(None, dict.fromkeys(map(str.strip, as_text(cells))))]


def table_part(table: Any, source: str, reading: ReadContext, header: bool = True) -> Part:
    def batches(fields: list[int], size: int) -> Iterator[tuple[int, list[Any]]]:
        return sliced(table.to_batches(), fields, size)

    form = {"format": "table", "header": header}
    part = ColumnarPart(source, form, table.schema, table.num_rows, batches, reading)
    part.first_rows = _FirstStrings(part.names, table)
    return part
