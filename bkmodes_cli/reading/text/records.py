"""Splitting a small amount of text into records, by the rules of the `strict_csv` kernel."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from bkmodes_cli.store.selection import MOST_COLUMNS

LINE = re.compile(r"([^\r\n]*)(?:\r\n|\r|\n|\Z)")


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
    """Lenient: a quote that does not close properly is an ordinary character.

    A record of too many cells is cut to one more than the limit.
    """
    while start < len(text):
        line = LINE.match(text, start)
        assert line
        if '"' not in line[1] and delimiter != " ":
            cells, end = line[1].split(delimiter, MOST_COLUMNS), line.end()
        else:
            cells, end = [], start
            while match := _cell_pattern(delimiter).match(text, end):
                cells.append(match[2] if match[1] is None else match[1].replace('""', '"'))
                end = match.end()
                if match[3] is not None:
                    break
                if len(cells) > MOST_COLUMNS:
                    end = max(end, line.end())
                    break
        yield Record(cells, start, end)
        start = end


def count_lines(text: str) -> int:
    return text.count("\n") + text.count("\r") - text.count("\r\n")
