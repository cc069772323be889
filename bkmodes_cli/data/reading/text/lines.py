"""A stream of text in whole lines: a sample from which its form is decided, and then chunks."""

import itertools
import mmap
from collections.abc import Iterator
from typing import NamedTuple

from bkmodes_cli.data.reading.streams import Stream
from bkmodes_cli.engine.system.workspace import prefer_huge_pages
from bkmodes_cli.errors import InputError

from .encodings import SAMPLE_BYTES
from .fast_csv import PADDING, Buffer

# The first chunks are small, because learning spellings is serial and most appear early.
FIRST_CHUNK_BYTES = 1 << 16
BYTES_EACH_TEXT = 1 << 12
CHUNK_BYTES = 1 << 23
MAX_GROWTH = 8  # with many threads; a chunk must not be longer than LINE_LIMIT
LINE_LIMIT = 64 * 2**20
SAMPLE_LINES = 100
LARGEST_SAMPLE = 1 << 22


class LineTooLong(Exception):
    """The next line is beyond LINE_LIMIT."""


class Chunk(NamedTuple):
    text: Buffer  # followed by PADDING
    size: int
    is_last: bool
    done: float | None


def chunk_bytes(threads: int) -> int:
    """Size a chunk so that the Python between two stays small beside the threads' work."""
    return CHUNK_BYTES * max(1, min(threads // 2, MAX_GROWTH))


def chunks(stream: Stream, threads: int = 1, n_texts: int = 0) -> Iterator[Chunk]:
    """Yield chunks that end in a newline, but for an empty last one. Two buffers take turns.

    `n_texts` columns are wanted as text. Each costs time in every chunk, so many need long ones.
    """
    buffers: list[Buffer] = [bytearray(), bytearray()]
    rest, wanted = b"", FIRST_CHUNK_BYTES
    for turn in itertools.cycle((0, 1)):
        size = end = 0
        while not size:
            if len(rest) > LINE_LIMIT:
                raise LineTooLong
            room = max(wanted, min(2 * len(rest), LINE_LIMIT + 1))
            if len(buffers[turn]) <= room + PADDING:
                # Unlike a bytearray's, its pages are cleared by the threads that first fill them.
                buffers[turn] = pages = mmap.mmap(-1, room + 1 + PADDING, mmap.MAP_PRIVATE)
                prefer_huge_pages(pages)
            text = buffers[turn]
            text[: len(rest)] = rest
            end = len(rest) + stream.readinto(memoryview(text)[len(rest) : room])
            if end < room:
                if end and text[end - 1] != ord("\n"):
                    text[end], end = ord("\n"), end + 1
                yield Chunk(text, end, True, stream.share_read())
                return
            size = text.rfind(b"\n", 0, end) + 1
            rest = bytes(memoryview(text)[size:end])
        yield Chunk(buffers[turn], size, False, stream.share_read())
        wanted = min(max(4 * wanted, n_texts * BYTES_EACH_TEXT), chunk_bytes(threads))


def too_long(place: str) -> InputError:
    return InputError(
        f"{place} is longer than the limit of {LINE_LIMIT >> 20} MiB. "
        "Check that the file is a table and that its quotes are closed."
    )


def read_sample(stream: Stream, n_skipped: int) -> str:
    """Peek at the first lines. Invalid bytes become surrogates, so positions map back."""
    size = SAMPLE_BYTES
    while len(sample := stream.peek(size)) == size:
        n_lines = sample.count(b"\n") - n_skipped
        n_quoted = sum(piece.count(b"\n") for piece in sample.split(b'"')[1::2])
        if n_lines - n_quoted >= SAMPLE_LINES or (size >= LARGEST_SAMPLE and n_lines >= 1):
            sample = sample[: sample.rfind(b"\n") + 1]
            break
        if size > LINE_LIMIT:
            raise too_long(f"{stream.source}, line {sample.count(10) + 1},")
        size = min(4 * size, LINE_LIMIT + 1)
    return sample.decode(errors="surrogateescape")
