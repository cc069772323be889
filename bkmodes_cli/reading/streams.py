"""An input as bytes."""

import contextlib
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bkmodes_cli.errors import InputError

STANDARD_INPUT = "-"


class Stream:
    """Bytes with look-ahead. Any failure to read them is reported as the file's."""

    def __init__(self, source: str, file: Any, path: Path | None = None) -> None:
        self.source, self._file = source, file
        self.path = path  # set if these are a regular file's own bytes
        self.compressions: list[str] = []
        self.share_read: Callable[[], float | None] = lambda: None
        self._ahead = b""

    def _read_raw(self, target: memoryview) -> int:
        try:
            return self._file.readinto(target) or 0
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each decompressor has its own kinds
            raise damaged(self.source, error) from None

    def readinto(self, target: memoryview) -> int:
        """Fills `target` unless the input ends first."""
        n = min(len(self._ahead), len(target))
        target[:n], self._ahead = self._ahead[:n], self._ahead[n:]
        while n < len(target) and (more := self._read_raw(target[n:])):
            n += more
        return n

    def read(self, size: int = 1 << 20) -> bytes:
        buffer = memoryview(bytearray(size))
        return bytes(buffer[: self.readinto(buffer)])

    def peek(self, size: int) -> bytes:
        data = self.read(size)
        self._ahead = data + self._ahead
        return data

    def derive(self, file: Any) -> "Stream":
        stream = Stream(self.source, file)
        stream.compressions, stream.share_read = self.compressions, self.share_read
        return stream

    def as_path(self, scratch: Path, cleanup: contextlib.ExitStack) -> Path:
        """For formats that are read from the end."""
        if self.path:
            return self.path
        copy = cleanup.enter_context(tempfile.NamedTemporaryFile(dir=scratch))  # noqa: SIM115
        shutil.copyfileobj(self, copy, 1 << 20)
        copy.flush()
        return Path(copy.name)


def damaged(source: str, error: BaseException) -> InputError:
    reason = " ".join(str(error).split()).rstrip(".") or type(error).__name__
    return InputError(f"{source} is truncated or damaged ({reason}). Copy or export it again.")


def several_tables(source: str) -> InputError:
    return InputError(
        f"{source} goes on after the end of its table, as when files are joined. "
        "Save each table as its own file, and name them all."
    )
