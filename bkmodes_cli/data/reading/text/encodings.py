"""From a file's bytes to text.

UTF-8 and Windows-1252 share their separators, so such files are split as bytes and only each
distinct cell is decoded. Every other encoding is converted to UTF-8 on the way in.
"""

import codecs
from collections.abc import Callable

from bkmodes_cli.data.reading.streams import Stream
from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Option

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
SAMPLE_BYTES, MARKED_BYTES = 1 << 16, 1024


class Undecodable(Exception):
    """Carries a cell's bytes up to the caller that can tell their line."""


def undecodable_error(place: str, encoding: str | None) -> InputError:
    fault = f"{place} is not valid {encoding or 'UTF-8 or Windows-1252'} text."
    return InputError(fault, " Name the file's encoding with ", Option("encoding"), ".")


class _Transcoded:
    """A file-like view of a stream through a function of its chunks; b"" marks the end."""

    def __init__(self, stream: Stream, convert: Callable[[bytes], bytes]) -> None:
        self._stream, self._convert = stream, convert
        self._ready = memoryview(b"")

    def readinto(self, target: memoryview) -> int:
        while not self._ready:
            chunk = self._stream.read()
            self._ready = memoryview(self._convert(chunk))
            if not chunk:
                break
        n = min(len(target), len(self._ready))
        target[:n], self._ready = self._ready[:n], self._ready[n:]
        return n


def _to_utf8(stream: Stream, encoding: str) -> Stream:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1

    def convert(chunk: bytes) -> bytes:
        nonlocal line
        try:
            converted = decoder.decode(chunk, final=not chunk).encode()
        except UnicodeError as error:
            before = chunk[: getattr(error, "start", 0)].count(b"\n")
            raise undecodable_error(f"{stream.source}, line {line + before},", encoding) from None
        line += converted.count(b"\n")
        return converted

    return stream.derive(_Transcoded(stream, convert))


def _returns_to_newlines(stream: Stream) -> Stream:
    after_return = False

    def convert(chunk: bytes) -> bytes:
        nonlocal after_return
        rest = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        return rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n")

    return stream.derive(_Transcoded(stream, convert))


def marked_encoding(start: bytes) -> str | None:
    """Tell a text's encoding from its first bytes, where they show it."""
    start = start[:MARKED_BYTES]
    for mark, encoding in MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as zero bytes on one side of most pairs.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 8 and min(even, odd) <= len(start) // 64:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def open_text(
    stream: Stream, encoding: str | None, usual: str | None = None
) -> tuple[Stream, str | None]:
    """Return the stream as UTF-8 (or, with None, perhaps Windows-1252), and its encoding.

    A given `encoding` comes before the text's own byte-order mark, and the `usual` one after it.
    """
    start = stream.peek(MARKED_BYTES)
    encoding = encoding or marked_encoding(start) or usual
    if encoding == "utf-16" and not start.startswith(tuple(MARKS)):
        encoding = marked_encoding(start) or encoding
    if encoding not in (None, "utf-8"):
        stream = _to_utf8(stream, encoding)
    while stream.peek(3) == codecs.BOM_UTF8:
        stream.read(3)
    sample = stream.peek(SAMPLE_BYTES)
    if b"\0" in sample and encoding is None:
        raise InputError(
            f"{stream.source} is not a table that bkmodes knows: it holds binary data. Save it as "
            "CSV or Parquet, or, if it is text, name its encoding with ",
            Option("encoding"),
            ".",
        )
    if sample.count(b"\r") > 2 * sample.count(b"\n") + sample.count(b"\r\r\n"):
        stream = _returns_to_newlines(stream)
    return stream, encoding


def decode(raw: bytes, strict: bool, on_legacy: Callable[[str], None]) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        if strict:
            raise Undecodable(raw) from None
    try:
        text = raw.decode("cp1252")
    except UnicodeDecodeError:
        raise Undecodable(raw) from None
    on_legacy(text)
    return text
