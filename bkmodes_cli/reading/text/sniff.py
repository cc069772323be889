"""Deciding from the start of a file how it is delimited, where its table begins and its names."""

import itertools
import re
from collections import Counter
from typing import NamedTuple

from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.options import DELIMITER_NAMES
from bkmodes_cli.reading.parts import Reading
from bkmodes_cli.store.columns import trim
from bkmodes_cli.store.selection import check_width

from .header import SURE, header_odds
from .records import LINE, Record, count_lines, split_records

MOST_RECORDS = 400
MOST_TITLE_LINES = 50
CANDIDATES = "\t;|, "  # on a tie, the one that is least likely to be part of a value
SEP_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?:\r\n|\r|\n)', re.IGNORECASE)


class Dialect(NamedTuple):
    delimiter: str
    header: bool
    written_names: list[str]  # one for each field; empty where the file gives none
    start: int  # of the first data row, in characters
    title_lines: int
    has_index: bool
    doubts: list[str]


def _sample(text: str, start: int, delimiter: str) -> list[Record]:
    records = (r for r in split_records(text, delimiter, start) if r.n_filled)
    return list(itertools.islice(records, MOST_RECORDS))


def _is_comment(record: Record) -> bool:
    return record.cells[0].lstrip().startswith(("#", "%", "//"))


def _usual_width(records: list[Record]) -> tuple[int, float]:
    """The commonest number of fields after any comments (on a tie, the larger), and its share."""
    body = list(itertools.dropwhile(_is_comment, records)) or records
    counts = Counter(len(record.cells) for record in body)
    width = max(counts, key=lambda n: (counts[n], n))
    body = list(itertools.dropwhile(lambda record: len(record.cells) == 1 < width, body))
    return width, counts[width] / len(body)


def _choose_delimiter(text: str, start: int, preferred: str | None, doubts: list[str]) -> str:
    fits: dict[str, tuple[float, int]] = {}
    for delimiter in dict.fromkeys((preferred or "") + CANDIDATES):
        if delimiter == " " and any(share > 0.5 for share, _ in fits.values()):
            break
        if delimiter not in text or not (records := _sample(text, start, delimiter)):
            continue
        width, share = _usual_width(records)
        if width == 1 and delimiter != " " and len(records[0].cells) > 1:
            fits[delimiter] = (0.0, 1)  # ragged, which is an error and not a one-column file
        elif width > 1 and delimiter == " ":
            # Words in a single column also have spaces, but seldom as many in each line.
            titled = len(records[0].cells) == 1 and width == 2
            if not titled and share >= (1.0 if width == 2 else 0.8):
                fits[delimiter] = (share, width)
        elif width > 1:
            if delimiter == preferred:
                return delimiter
            fits[delimiter] = (share, width)
    if not fits:
        return ","
    best = max(fits, key=lambda delimiter: fits[delimiter][0])
    rivals = [d for d in fits if d != best and fits[d][0] == fits[best][0]]
    if rivals or (best == " " and fits[best][1] <= 3 and "  " not in text):
        other = f"the {DELIMITER_NAMES[rivals[0]]}" if rivals else "a single column"
        doubts.append(
            f"it is read as {DELIMITER_NAMES.get(best, best)}-separated, but {other} would fit "
            "too. Settle it with --delimiter"
        )
    return best


def _table_from(records: list[Record], width: int) -> list[list[str]] | None:
    """The rows, with the first brought to the usual width if it can be a header of theirs."""
    first, *rest = (record.cells for record in records)
    rest = [row for row in rest if len(row) == width]
    if len(first) == width + 1 and not first[-1].strip():
        first = first[:-1]
    elif len(first) == width - 1 and rest:
        if not any(row[-1].strip() for row in rest):
            first = [*first, ""]  # only the data rows end in a separator
        elif len({row[0] for row in rest}) == len(rest) > 2:
            first = ["", *first]  # R's write.table gives its row names no heading
    return [first, *rest] if len(first) == width else None


def _count_titles(records: list[Record], width: int) -> int:
    """Leading records that are comments, or titles above the table."""
    n_plain = 0
    for n in range(min(len(records), MOST_TITLE_LINES + sum(map(_is_comment, records)))):
        record, table = records[n], _table_from(records[n:], width)
        is_sparse = record.n_filled == 1 < width or 2 * record.n_filled < width
        if table and not (is_sparse or _is_comment(record)):
            # Other lines than plain titles might be data, and go only if a header follows them.
            return n if n == n_plain or header_odds(table) > SURE else n_plain
        if n == n_plain and not table and (len(record.cells) == 1 or _is_comment(record)):
            n_plain += 1
    return min(n_plain, len(records) - 1)


def _choose_header(table: list[list[str]], reading: Reading, doubts: list[str]) -> bool:
    if reading.text.header is not None:
        return reading.text.header
    odds, precedent = header_odds(table), reading.precedent
    if precedent and precedent.header:
        n_known = len(set(map(trim, table[0])) & set(precedent.names))
        if 2 * n_known >= min(len(precedent.names), len(table[0])):
            return True
    elif precedent:
        return len(table) > 20 and odds > SURE * len(table[0])
    if abs(odds) < SURE:
        guess, remedy = ("a header", "--no-header") if odds > 0 else ("data", "--header")
        doubts.append(f"its first row is taken for {guess}, on weak evidence. If not, add {remedy}")
    return odds > 0


def sniff(source: str, text: str, reading: Reading) -> Dialect:
    """`text` is whole lines."""
    options, start = reading.text, 0
    doubts: list[str] = []
    for line in itertools.islice(LINE.finditer(text), options.skip_rows or 0):
        start = line.end()
    delimiter = options.delimiter
    if declared := SEP_LINE.match(text, start):
        delimiter, start = delimiter or declared[1], declared.end()
    if not delimiter or not delimiter.isascii():
        preferred = reading.precedent.delimiter if reading.precedent else None
        delimiter = _choose_delimiter(text, start, preferred, doubts)
    records = _sample(text, start, delimiter)
    if not records:
        after = f" after the {options.skip_rows} skipped lines" if options.skip_rows else ""
        raise InputError(f"{source} is empty{after}. Check that it is the right file.")
    width, _ = _usual_width(records)
    check_width(source, width)
    n_titles = _count_titles(records, width) if options.skip_rows is None else 0
    records = records[n_titles:]
    check_width(source, len(records[0].cells))
    table = _table_from(records, width)
    if table is None or (len(records[0].cells) != width and options.header is False):
        width = len(records[0].cells)  # the rows that differ will be reported as ragged
        table = [record.cells for record in records if len(record.cells) == width]
    header = _choose_header(table, reading, doubts)
    if n_titles and not header and not _is_comment(_sample(text, start, delimiter)[n_titles - 1]):
        doubts.append(
            f"its first {n_titles} line(s) are skipped as a title. If not, add --skip-rows 0"
        )
    if not header:
        width = len(records[0].cells)
    names = table[0] if header else [""] * width
    has_index = (
        header
        and width > 1
        and names[0].strip() in ("", "Unnamed: 0")
        and len({row[0] for row in table[1:]}) > 0.9 * (len(table) - 1)
    )
    # In a one-column file without a header, a leading blank line is a missing value.
    first = start if width == 1 and not header and not n_titles else records[0].start
    data_start = records[0].end if header else first
    return Dialect(
        delimiter, header, names, data_start, count_lines(text[:first]), has_index, doubts
    )
