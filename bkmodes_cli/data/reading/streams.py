"""An input as bytes."""

import contextlib
import io
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bkmodes_cli.arrays import n_blocks
from bkmodes_cli.engine.system.background import in_parallel
from bkmodes_cli.errors import InputError

STANDARD_INPUT = "-"
READ_BYTES = 1 << 22  # the least that is worth a thread


class Stream:
    """Bytes with look-ahead. Any failure to read them is reported as the file's."""

    def __init__(self, source: str, file: Any, path: Path | None = None) -> None:
        self.source, self._file = source, file
        self.path = path  # set if these are a regular file's own bytes
        self.compressions: list[str] = []
        self.share_read: Callable[[], float | None] = lambda: None
        self._ahead, self._n_taken = memoryview(b""), 0
        self.whole: bytes | None = None  # all its bytes, if `preload` has met their end

    @property
    def position(self) -> int:
        return self._n_taken - len(self._ahead)

    def _read_raw(self, target: memoryview) -> int:
        try:
            self._n_taken += (n := self._file.readinto(target) or 0)
            return n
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
        if len(self._ahead) < size and self.whole is None:
            self._ahead = memoryview(self.read(size))
        return bytes(self._ahead[:size])

    def preload(self, expected: int, most: int) -> None:
        """Read about `most` bytes ahead, or all if there are fewer."""
        pieces, size = [], 0
        while size < most and self.whole is None:
            pieces.append(self.read(wanted := max(expected + 1, size // 2)))
            size += len(pieces[-1])
            if len(pieces[-1]) < wanted:
                self.whole, self._file = b"".join(pieces), io.BytesIO()
                self.share_read = lambda: None
        self._ahead = memoryview(self.whole or b"".join(pieces))

    def derive(self, file: Any) -> "Stream":
        stream = Stream(self.source, file)
        stream.compressions, stream.share_read = self.compressions, self.share_read
        return stream

    def as_path(self, scratch: Path, cleanup: contextlib.ExitStack) -> Path:
        """Return a file with these bytes, for formats that are read from the end."""
        if self.path:
            return self.path
        copy = cleanup.enter_context(tempfile.NamedTemporaryFile(dir=scratch))  # noqa: SIM115
        shutil.copyfileobj(self, copy, 1 << 20)
        copy.flush()
        return Path(copy.name)


class FileRange:
    """A regular file's bytes from `start` to `stop`. A long read is shared among threads."""

    def __init__(self, file: io.FileIO, start: int, stop: int, threads: int) -> None:
        self._file, self._threads = file, threads
        self._start, self._at, self._stop = start, start, stop

    def share_read(self) -> float:
        return (self._at - self._start) / max(1, self._stop - self._start)

    def readinto(self, target: memoryview) -> int:
        target, n_read = target[: self._stop - self._at], 0
        n_pieces = max(1, min(self._threads, len(target) // READ_BYTES))
        size = n_blocks(max(1, len(target)), n_pieces)

        def read(start: int) -> int:
            return os.preadv(self._file.fileno(), [target[start : start + size]], self._at + start)

        for n in in_parallel(read, range(0, len(target), size), self._threads):
            n_read += n
            if n < size:
                break
        self._at += n_read
        return n_read


def file_stream(file: io.FileIO, path: Path, start: int, stop: int, threads: int) -> Stream:
    file_range = FileRange(file, start, stop, threads)
    stream = Stream(str(path), file_range, path)
    stream.share_read = file_range.share_read
    return stream


def damaged(source: str, error: BaseException) -> InputError:
    reason = " ".join(str(error).split()).rstrip(".") or type(error).__name__
    return InputError(f"{source} is truncated or damaged ({reason}). Copy or export it again.")


def several_tables(source: str) -> InputError:
    return InputError(
        f"{source} goes on after the end of its table, as when files are joined. "
        "Save each table as its own file, and name them all."
    )
