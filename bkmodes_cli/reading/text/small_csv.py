"""Reading a small CSV file, such as a list of centers, cell for cell."""

from pathlib import Path

from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.spreadsheet import restore
from bkmodes_cli.reading.unpacking import open_stream
from bkmodes_cli.store.selection import unique_names

from .delimiter import SEP_LINE
from .encodings import Undecodable, decode, open_text, undecodable_error
from .records import count_lines, split_records


def read_small_csv(path: Path, scratch: Path) -> tuple[list[str], list[list[str]]]:
    """Names and rows. Unlike in data, a row of empty cells counts."""
    with open_stream(path, scratch) as raw:
        stream, encoding = open_text(raw, None)
        data = b"".join(iter(stream.read, b""))
    try:
        text = decode(data, encoding is not None, lambda text: None)
    except Undecodable:
        raise undecodable_error(str(path), encoding) from None
    declared = SEP_LINE.match(text)
    start = declared.end() if declared else 0
    if not text[start:].strip():
        raise InputError(f"{path} is empty. Check that it is the right file.")
    widths = {d: len(next(split_records(text, d, start)).cells) for d in ",;\t"}
    delimiter = declared[1] if declared else max(widths, key=widths.__getitem__)
    records = split_records(text, delimiter, start)
    header, *rows = (record for record in records if text[record.start : record.end].strip("\r\n"))
    for row in rows:
        if len(row.cells) != len(header.cells):
            raise InputError(
                f"{path}, line {1 + count_lines(text[: row.start])}: {len(row.cells)} field(s) "
                f"where the header has {len(header.cells)}. Mend the row."
            )
    names = unique_names([restore(name) for name in header.cells])
    return names, [[restore(cell) for cell in row.cells] for row in rows]
