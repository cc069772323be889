"""Opening an input as bytes, whatever it is compressed with and wherever it comes from."""

import contextlib
import io
import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from bkmodes_cli.errors import InputError

STANDARD_INPUT = "-"
COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\x00": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x50\x2a\x4d\x18": "zstd",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    **{b"BZh%d" % level + rest: "bz2" for level in range(1, 10) for rest in (b"1AY&SY", b"\x17rE")},
}
WORKBOOK_MEMBERS = ("xl/workbook.", "content.xml", "Index/Document.iwa")
MOST_LAYERS = 4


def workbook_error(source: str) -> InputError:
    return InputError(f"{source} is a spreadsheet workbook. Save the sheet as CSV and read that.")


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


class _AsFile(io.RawIOBase):
    def __init__(self, stream: Stream) -> None:
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, target: Any) -> int:
        return self._stream.readinto(memoryview(target))


def damaged(source: str, error: BaseException) -> InputError:
    reason = " ".join(str(error).split()).rstrip(".") or type(error).__name__
    return InputError(f"{source} is truncated or damaged ({reason}). Copy or export it again.")


def _unzip(stream: Stream, scratch: Path, cleanup: contextlib.ExitStack) -> Any:
    import zipfile

    path = stream.as_path(scratch, cleanup)
    try:
        archive = cleanup.enter_context(zipfile.ZipFile(path))
        if any(name.startswith(WORKBOOK_MEMBERS) for name in archive.namelist()):
            raise workbook_error(stream.source)
        members = [
            name
            for name in archive.namelist()
            if not name.endswith("/") and not Path(name).name.startswith(".")
        ]
        if len(members) != 1:
            raise InputError(
                f"{stream.source} holds {len(members)} files, not one table. "
                "Unzip it and name the files to read."
            )
        return cleanup.enter_context(archive.open(members[0]))
    except (zipfile.BadZipFile, RuntimeError, OSError) as error:
        raise damaged(stream.source, error) from None


def _decompress(kind: str, stream: Stream, scratch: Path, cleanup: contextlib.ExitStack) -> Any:
    if kind == "zip":
        return _unzip(stream, scratch, cleanup)
    file = io.BufferedReader(_AsFile(stream), 1 << 18)
    if kind == "zstd":
        import pyarrow

        return pyarrow.CompressedInputStream(pyarrow.PythonFile(file, "r"), "zstd")
    module = __import__({"gzip": "gzip", "bz2": "bz2", "xz": "lzma"}[kind])
    return module.open(file)


@contextlib.contextmanager
def open_stream(path: Path, scratch: Path) -> Iterator[Stream]:
    """Compression is known by content, not by name."""
    piped = str(path) == STANDARD_INPUT
    with contextlib.ExitStack() as cleanup:
        try:
            file = cleanup.enter_context(io.FileIO(0 if piped else path, closefd=not piped))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        status = os.fstat(file.fileno())
        regular = stat.S_ISREG(status.st_mode) and status.st_size > 0
        own_path = path if regular and not piped else None
        stream = Stream("standard input" if piped else str(path), file, own_path)
        if regular:
            stream.share_read = lambda: file.tell() / status.st_size
        for _ in range(MOST_LAYERS):
            start = stream.peek(16)
            kind = next((k for magic, k in COMPRESSIONS.items() if start.startswith(magic)), None)
            if kind is None:
                break
            stream = stream.derive(_decompress(kind, stream, scratch, cleanup))
            stream.compressions.append(kind)
        yield stream
