"""Splitting a sample of text into records, as the `strict_csv` kernel would, and its delimiter."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from bkmodes_cli.data.reading.options import DELIMITER_NAMES
from bkmodes_cli.data.reading.parts import KnownForm
from bkmodes_cli.data.store.selection import MAX_COLUMNS
from bkmodes_cli.messages import Message, Option

LINE = re.compile(r"([^\r\n]*)(?:\r\n|\r|\n|\Z)")
MAX_RECORDS = 400
MAX_TITLE_LINES = 50
CANDIDATES = "\t;|, "  # on a tie, the one that is least likely to be part of a value
SEP_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?:\r\n|\r|\n)', re.IGNORECASE)


class Record(NamedTuple):
    cells: list[str]
    start: int
    end: int

    @property
    def n_filled(self) -> int:
        return len([*filter(None, map(str.strip, self.cells))])


@functools.cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    padding = " *+" if delimiter == "\t" else "[ \t]*+"
    stop = " \t" if delimiter == " " else re.escape(delimiter)
    ending = rf"(?:{padding}(\r\n|\r|\n|\Z)|{'' if delimiter == ' ' else padding}[{stop}])"
    return re.compile(rf'{padding}(?:"((?:[^"]++|"")*+)"|([^{stop}\r\n]*+)){ending}')


def split_records(text: str, delimiter: str, start: int = 0) -> Iterator[Record]:
    """Yield the records of a text. A quote that does not close properly is an ordinary character.

    A record of too many cells is cut to one more than the limit.
    """
    while start < len(text):
        line = LINE.match(text, start)
        assert line
        if '"' not in line[1] and delimiter != " ":
            cells, end = line[1].split(delimiter, MAX_COLUMNS), line.end()
        else:
            cells, end = [], start
            while match := _cell_pattern(delimiter).match(text, end):
                cells.append(match[2] if match[1] is None else match[1].replace('""', '"'))
                end = match.end()
                if match[3] is not None:
                    break
                if len(cells) > MAX_COLUMNS:
                    end = max(end, line.end())
                    break
        yield Record(cells, start, end)
        start = end


def count_lines(text: str) -> int:
    return text.count("\n") + text.count("\r") - text.count("\r\n")


def sample_records(text: str, start: int, delimiter: str) -> list[Record]:
    records = (r for r in split_records(text, delimiter, start) if any(map(str.strip, r.cells)))
    return list(itertools.islice(records, MAX_RECORDS))


def is_comment(record: Record) -> bool:
    return record.cells[0].lstrip().startswith(("#", "%", "//"))


def usual_width(records: list[Record]) -> tuple[int, float]:
    """Return the commonest number of fields after any comments (ties go up), and its share."""
    body = list(itertools.dropwhile(is_comment, records)) or records
    counts = Counter(len(record.cells) for record in body)
    width = max(counts, key=lambda n: (counts[n], n))
    body = list(itertools.dropwhile(lambda record: len(record.cells) == 1 < width, body))
    return width, counts[width] / len(body)


def _loses_header(text: str, start: int, delimiter: str, rival: str) -> bool:
    """Whether the line above this delimiter's table is the header of the rival's.

    That is so where a column holds sets, as `red;blue` in a table with commas.
    """
    records = sample_records(text, start, delimiter)
    first = next((n for n, record in enumerate(records) if len(record.cells) > 1), 0)
    if not first or is_comment(records[first - 1]):
        return False
    by_rival = sample_records(text, records[first - 1].start, rival)
    width, share = usual_width(by_rival)
    return width > 1 and share >= 0.8 and all(len(record.cells) == width for record in by_rival[:2])


def delimiter_for(known: KnownForm, text: str, start: int) -> str | None:
    """Find the delimiter that gives a text the columns of earlier data: by name, or as many.

    The earlier data's own delimiter only breaks a tie.
    """
    names, likeness = set(known.names) if known.header else set(), {}
    for delimiter in dict.fromkeys((known.delimiter or "") + CANDIDATES.strip(" ")):
        if delimiter in text and (records := sample_records(text, start, delimiter)):
            width, share = usual_width(records)
            top = (record.cells for record in records[:MAX_TITLE_LINES] if len(record.cells) > 1)
            n_named = max((len(names & {*map(str.strip, cells)}) for cells in top), default=0)
            has_as_many = width == len(known.names) > 1 and share > 0.5
            if has_as_many and n_named == len(names):
                return delimiter
            if n_named > 1 or has_as_many:
                likeness[delimiter] = (n_named, has_as_many)
    return max(likeness, key=likeness.__getitem__, default=None)


def choose_delimiter(text: str, start: int, preferred: str | None, doubts: list[str]) -> str:
    """Choose the delimiter that gives most records one width. Of equals, `preferred` wins."""
    fits: dict[str, tuple[float, int]] = {}
    need_title = set()  # those that fit only if the first line is passed over
    for delimiter in dict.fromkeys((preferred or "") + CANDIDATES):
        if delimiter == " " and any(share > 0.5 for share, _ in fits.values()):
            break
        if delimiter not in text or not (records := sample_records(text, start, delimiter)):
            continue
        width, share = usual_width(records)
        if len(records[0].cells) == 1:
            need_title.add(delimiter)
        if width == 1 and delimiter != " " and len(records[0].cells) > 1:
            fits[delimiter] = (0.0, 1)  # ragged, which is an error and not a one-column file
        elif width > 1 and delimiter == " ":
            # Words in a single column also have spaces, but seldom as many in each line.
            titled = len(records[0].cells) == 1 and width == 2
            if not titled and share >= (1.0 if width == 2 else 0.8):
                fits[delimiter] = (share, width)
        elif width > 1:
            fits[delimiter] = (share, width)
    if not fits:
        return ","
    best = max(fits, key=lambda delimiter: fits[delimiter][0])
    for rival in [d for d in fits if d not in (best, " ")]:
        if _loses_header(text, start, best, rival):
            if fits[rival][1] > 2:  # else it may still be a title with a comma in it
                del fits[best]
            best = rival
            break
    if best == preferred:
        return best
    rivals = [d for d in fits if d != best and fits[d][0] >= fits[best][0]]
    if best == ";" and best not in need_title:  # its commas are decimal marks, which names lack
        rivals = [d for d in rivals if d not in need_title]
    if rivals or (best == " " and fits[best][1] <= 3 and "  " not in text):
        other = f"the {DELIMITER_NAMES[rivals[0]]}" if rivals else "a single column"
        doubt = f"it is read as {DELIMITER_NAMES.get(best, best)}-separated, but {other} would fit"
        doubts.append(Message(doubt, " too. Settle it with ", Option("delimiter")))
    return best
