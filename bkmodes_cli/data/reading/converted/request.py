"""What the child process is asked to convert, what it may spend, and how it writes cells."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

# Real files need a small part of these. A file that lies about its size needs far more.
FREE_MEMORY, MEMORY_EACH_BYTE = 768 << 20, 300
FREE_SECONDS, BYTES_EACH_SECOND = 10, 100_000
FREE_OUTPUT, OUTPUT_EACH_BYTE = 256 << 20, 1000
Write = Callable[[Iterable[Sequence[str]]], None]  # takes rows
LARGEST_WHOLE = 1e16  # beyond it a float's digits are not all its own


class Conversion(NamedTuple):
    kind: str
    path: str
    source: str  # the file's name, for messages
    output: str
    encoding: str | None
    usual_encoding: str | None  # for a file that declares none
    sheet: str | None
    earlier_sheet: str | None  # the fit's, which is read if it is there
    catalog: str | None = None  # the file with SAS' value labels

    @property
    def memory(self) -> int:
        return FREE_MEMORY + MEMORY_EACH_BYTE * os.path.getsize(self.path)

    @property
    def seconds(self) -> int:
        """The CPU time for each batch of rows."""
        return FREE_SECONDS + os.path.getsize(self.path) // BYTES_EACH_SECOND

    @property
    def output_bytes(self) -> int:
        return FREE_OUTPUT + OUTPUT_EACH_BYTE * os.path.getsize(self.path)


def cell_text(value: Any) -> str:
    """Write a typed cell the way that Arrow does."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        if value.is_integer() and abs(value) < LARGEST_WHOLE:
            return str(int(value))
        return "" if math.isnan(value) else str(value)
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
