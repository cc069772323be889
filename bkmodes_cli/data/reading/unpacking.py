"""Opening an input, whatever it is compressed with and wherever it comes from."""

import contextlib
import io
import os
import stat
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from bkmodes_cli.errors import InputError

from .streams import STANDARD_INPUT, Stream, damaged, file_stream

COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\x00": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    **{bytes([0x50 + n]) + b"\x2a\x4d\x18": "zstd" for n in range(16)},  # a skippable frame
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    **{b"BZh%d" % level + rest: "bz2" for level in range(1, 10) for rest in (b"1AY&SY", b"\x17rE")},
}
# Those that are not read, with the command that unpacks each.
OTHER_COMPRESSIONS = {
    b"\x04\x22\x4d\x18": ("LZ4", "lz4 -dc"),
    b"\x1f\x9d": ("Unix compress", "gzip -dc"),
    b"7z\xbc\xaf\x27\x1c": ("7-Zip", "7z x -so"),
    b"Rar!\x1a\x07": ("RAR", "unrar p -inul"),
    b"LZIP\x01": ("lzip", "lzip -dc"),
}
ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
DEFLATE64, IS_ENCRYPTED = 9, 1
WORKBOOK_MEMBERS = ("xl/workbook.", "content.xml")
SPARSE_MEMBERS = {"format.npy", "shape.npy", "data.npy"}
NUMBERS_MEMBER = "Index/Document.iwa"
MAX_LAYERS = 4
READ_BYTES = 1 << 18


def _unsupported(source: str, how: str, command: str) -> InputError:
    return InputError(
        f"{source} is compressed with {how}, which bkmodes cannot read. Unpack it first, or pipe "
        f"it in: {command} FILE | bkmodes fit - ..."
    )


class _AsFile(io.RawIOBase):
    def __init__(self, stream: Stream) -> None:
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, target: Any) -> int:
        return self._stream.readinto(memoryview(target))


class _Concatenated:
    """Streams of xz or bz2, end to end and maybe padded with zeros.

    Python's own readers take a later stream that they cannot decode for the end of the file.
    """

    def __init__(self, stream: Stream, new_decoder: Callable[[], Any]) -> None:
        self._stream, self._new_decoder, self._decoder = stream, new_decoder, new_decoder()

    def _start_of_next(self) -> bytes:
        """Return the next stream's first bytes, or none at the end of the file."""
        start = self._decoder.unused_data.lstrip(b"\0")
        while not start and (more := self._stream.read(READ_BYTES)):
            start = more.lstrip(b"\0")
        return start

    def readinto(self, target: memoryview) -> int:
        while True:
            packed = b""
            if self._decoder.eof:
                if not (packed := self._start_of_next()):
                    return 0
                self._decoder = self._new_decoder()
            elif self._decoder.needs_input and not (packed := self._stream.read(READ_BYTES)):
                raise EOFError("it ends within a compressed stream")
            if plain := self._decoder.decompress(packed, len(target)):
                target[: len(plain)] = plain
                return len(plain)


class _Zstd:
    def __init__(self, stream: Stream) -> None:
        import pyarrow

        self._source = stream.source
        self._file = pyarrow.CompressedInputStream(
            pyarrow.PythonFile(_buffered(stream), "r"), "zstd"
        )

    def readinto(self, target: memoryview) -> int:
        try:
            return self._file.readinto(target)
        except OSError as error:
            if "too much memory" not in str(error):
                raise
            how = "zstd --long, with a window over 128 MiB"
            raise _unsupported(self._source, how, "zstd -dc --long=31") from None


def _buffered(stream: Stream) -> io.BufferedReader:
    return io.BufferedReader(_AsFile(stream), READ_BYTES)


def _only_member(archive: zipfile.ZipFile, source: str) -> zipfile.ZipInfo:
    if NUMBERS_MEMBER in archive.namelist():
        raise InputError(f"{source} is an Apple Numbers file. Export it as CSV or xlsx.")
    files = (member for member in archive.infolist() if not member.is_dir())
    members = [member for member in files if not Path(member.filename).name.startswith(".")]
    if len(members) != 1:
        raise InputError(
            f"{source} holds {len(members)} files, not one table. "
            "Unzip it and name the files to read."
        )
    (member,) = members
    if member.flag_bits & IS_ENCRYPTED:
        raise InputError(f"{source} is encrypted. Unzip it with its password first.")
    if member.compress_type == DEFLATE64:
        raise _unsupported(source, "Deflate64", "unzip -p")
    if member.compress_type not in ZIP_METHODS:
        raise _unsupported(source, f"zip's method {member.compress_type}", "7z x -so")
    return member


def _unzip(stream: Stream, scratch: Path, cleanup: contextlib.ExitStack) -> Any:
    """Open a zip file's only member. For a workbook or a sparse matrix, return its path."""
    path = stream.as_path(scratch, cleanup)
    try:
        archive = cleanup.enter_context(zipfile.ZipFile(path))
        names = archive.namelist()
        if any(name.startswith(WORKBOOK_MEMBERS) for name in names) or {*names} >= SPARSE_MEMBERS:
            return path
        return cleanup.enter_context(archive.open(_only_member(archive, stream.source)))
    except (zipfile.BadZipFile, RuntimeError, OSError, UnicodeError) as error:
        raise damaged(stream.source, error) from None


def _gunzip(stream: Stream) -> Any:
    """Inflate gzip: with isal if the `all` extra has brought it, which is 2 to 3 times as fast."""
    try:
        from isal import igzip as gzip
    except ImportError:
        import gzip
    return gzip.open(_buffered(stream))


def _decompress(kind: str, stream: Stream, scratch: Path, cleanup: contextlib.ExitStack) -> Any:
    if kind == "zip":
        return _unzip(stream, scratch, cleanup)
    if kind == "zstd":
        return _Zstd(stream)
    if kind == "gzip":
        return _gunzip(stream)
    import bz2
    import lzma

    return _Concatenated(stream, bz2.BZ2Decompressor if kind == "bz2" else lzma.LZMADecompressor)


def _compression_of(stream: Stream) -> str | None:
    start = stream.peek(16)
    for magic, (how, command) in OTHER_COMPRESSIONS.items():
        if start.startswith(magic):
            raise _unsupported(stream.source, how, command)
    return next((kind for magic, kind in COMPRESSIONS.items() if start.startswith(magic)), None)


@contextlib.contextmanager
def open_stream(path: Path, scratch: Path, threads: int = 1) -> Iterator[Stream]:
    """Open a file or standard input, and decompress it by its content, whatever its name."""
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
        if own_path:
            stream = file_stream(file, path, 0, status.st_size, threads)
        elif regular:
            stream.share_read = lambda: file.tell() / status.st_size
        for _ in range(MAX_LAYERS):
            if (kind := _compression_of(stream)) is None:
                break
            inner = _decompress(kind, stream, scratch, cleanup)
            if isinstance(inner, Path):
                stream = Stream(stream.source, cleanup.enter_context(io.FileIO(inner)), inner)
                break
            stream = stream.derive(inner)
            stream.compressions.append(kind)
        yield stream
