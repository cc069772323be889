"""What the child process is asked to convert, and what it may spend on that."""

import os
from typing import NamedTuple

# Real files need a small part of these. A file that lies about its size needs far more.
FREE_MEMORY, MEMORY_EACH_BYTE = 768 << 20, 300
FREE_SECONDS, BYTES_EACH_SECOND = 10, 100_000
FREE_OUTPUT, OUTPUT_EACH_BYTE = 256 << 20, 1000


class Order(NamedTuple):
    kind: str
    path: str
    source: str  # the file's name, for messages
    output: str
    encoding: str | None
    sheet: str | None
    earlier_sheet: str | None  # the fit's, which is read if it is there

    @property
    def memory(self) -> int:
        return FREE_MEMORY + MEMORY_EACH_BYTE * os.path.getsize(self.path)

    @property
    def seconds(self) -> int:
        """For each lot of rows."""
        return FREE_SECONDS + os.path.getsize(self.path) // BYTES_EACH_SECOND

    @property
    def output_bytes(self) -> int:
        return FREE_OUTPUT + OUTPUT_EACH_BYTE * os.path.getsize(self.path)
