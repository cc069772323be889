"""Working arrays: in memory while the budget lasts, then in scratch files."""

import contextlib
import errno
import math
import mmap
import os
import tempfile
import weakref
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Option

ALIGNMENT = 64  # a vector load that straddles two cache lines costs two loads
SMALL = 1 << 20
HUGE_PAGE = 2 << 20
WORTH_HUGE_PAGES = HUGE_PAGE // 2  # NumPy asks for them only from 4 MB
MAPPING_THREADS = 8  # from which one thread's writing of a file would hold the others up
BASE_BYTES = 150 << 20  # that Python, the libraries and the kernels take
# Of a memory limit, what is left for those, for temporary arrays and for the page cache.
RESERVED_BYTES = 256 << 20
RESERVED_SHARE = 0.25
# How a file system, such as ZFS or older NFS, says that it cannot reserve blocks.
UNSUPPORTED = (errno.EOPNOTSUPP, errno.EINVAL, errno.ENOSYS)


def prefer_huge_pages(memory: mmap.mmap) -> None:
    """Ask for huge pages, which can be twenty times as quick to touch first and to free."""
    with contextlib.suppress(AttributeError, OSError):  # a system that has none
        memory.madvise(mmap.MADV_HUGEPAGE)


def _in_huge_pages(size: int) -> NDArray[np.uint8]:
    try:
        memory = mmap.mmap(-1, (size // HUGE_PAGE + 2) * HUGE_PAGE, mmap.MAP_PRIVATE)
    except (OSError, OverflowError):
        raise MemoryError from None
    prefer_huge_pages(memory)
    return np.frombuffer(memory, np.uint8)


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    """An array that starts on a cache line. A large one is cleared by the threads that use it."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size > WORTH_HUGE_PAGES:
        raw, alignment = _in_huge_pages(size), HUGE_PAGE
    else:
        raw, alignment = np.zeros(size + ALIGNMENT, np.uint8), ALIGNMENT
    return np.ndarray(shape, dtype, raw, -raw.ctypes.data % alignment)


def reserve(file: IO[bytes], size: int) -> None:
    """Allocate a file's next blocks now: a write through a map to a full disk is a bus error."""
    if hasattr(os, "posix_fallocate"):
        try:
            os.posix_fallocate(file.fileno(), file.tell(), size)
            return
        except OSError as error:
            if error.errno not in UNSUPPORTED:
                raise
    file.writelines(bytes(min(SMALL, size - start)) for start in range(0, size, SMALL))
    file.flush()


def map_next(file: IO[bytes], size: int) -> NDArray[np.uint8]:
    """Add bytes to a file that is also open for reading, and return them to be filled.

    Threads can fill a file together only through a map. That suits a local disk.
    """
    file.flush()
    start = file.tell()
    reserve(file, size)
    before = start % mmap.ALLOCATIONGRANULARITY
    mapped = mmap.mmap(file.fileno(), before + size, offset=start - before)
    prefer_huge_pages(mapped)
    file.seek(start + size)
    return np.frombuffer(mapped, np.uint8, offset=before)


class Workspace:
    """The source of every array that grows with the number of rows, and of count tables."""

    def __init__(self, max_memory: int | None = None, scratch: Path | None = None) -> None:
        self._scratch, self._limit = scratch, math.inf if max_memory is None else max_memory
        self._expected = self._taken = self.spilled_bytes = 0

    def expect(self, n_bytes: int, work: str, remedy: str) -> None:
        """Leave room for so much memory that cannot go to files, or refuse the work by name.

        A limit that is too small for Python itself only says to use files wherever possible.
        """
        needed = BASE_BYTES + n_bytes
        if needed > max(self._limit, RESERVED_BYTES):
            enough = Option("max-memory", f"{64 * math.ceil(needed / (64 << 20))}M")
            raise InputError(
                f"{work} needs about {needed / 2**20:,.0f} MB of memory that cannot go to scratch ",
                f"files, and the limit is {self._limit / 2**20:,.0f} MB. Give the job more ",
                *("memory, and ", enough, " or more; or ", remedy, "."),
            )
        self._expected = n_bytes

    @property
    def _left(self) -> float:
        for_arrays = self._limit * (1 - RESERVED_SHARE) - RESERVED_BYTES
        return for_arrays - self._expected - self._taken

    def zeros(self, shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if size > max(self._left, SMALL):
            return np.frombuffer(self._map(size), dtype).reshape(shape)
        array = aligned_zeros(shape, dtype)
        if size > SMALL:
            taken = size + -size % HUGE_PAGE
            self._taken += taken
            weakref.finalize(array.base, self._release, taken)
        return array

    def shares_disk_with(self, directory: Path) -> bool:
        """Whether a directory is on the scratch disk, which is taken to be a local one."""
        return self._scratch is not None and self._scratch.stat().st_dev == directory.stat().st_dev

    def _release(self, size: int) -> None:
        self._taken -= size

    def _map(self, size: int) -> mmap.mmap:
        """Map a scratch file. It has no name, so it vanishes however the process ends."""
        with tempfile.TemporaryFile(dir=self._scratch) as file:
            try:
                reserve(file, size)
            except OSError as error:
                error.filename = str(self._scratch or tempfile.gettempdir())
                raise
            self.spilled_bytes += size
            return mmap.mmap(file.fileno(), size)
