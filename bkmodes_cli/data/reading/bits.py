"""--bits: an array in which each byte holds eight yes/no columns, as `numpy.packbits` makes it."""

from typing import Any

import numpy as np

from bkmodes_cli.arrays import Codes, n_blocks

from .lazy_array import LazyArray

SAMPLED_BYTES = 1 << 16
MIN_ROW_BYTES = 4  # in a narrower array, a few odd columns could pass for bits
MAX_MISFIT = 0.3  # the share of the bytes that may be other than independent bits would give
SURELY_SEEN = 20  # a byte that is expected this often does occur
N_BITS_SET = np.bitwise_count(np.arange(256))


def _bytes_of(rows: Any) -> Codes:
    return np.ascontiguousarray(rows).view(np.uint8)


class Bits(LazyArray):
    """The bits of an array of unsigned integers, whose bytes are taken in their stored order."""

    def __init__(self, packed: Any) -> None:
        super().__init__((len(packed), 8 * packed.itemsize * packed.shape[1]), np.uint8)
        self._packed = packed

    def unpack(self, start: int, stop: int) -> Codes:
        return np.unpackbits(_bytes_of(self._packed[start:stop]), axis=1)


def may_hold_bits(array: Any) -> bool:
    return bool(array.ndim == 2 and array.dtype.kind == "u")


def looks_like_bits(array: Any) -> bool:
    """Whether the first rows' bytes are about as common as eight independent bits would make them.

    In fingerprints, 64 and 128 are as common as 1 and 2, and 3 is rare. In codes it is otherwise.
    Zeros are left out, since any sparse table has many.
    """
    if not may_hold_bits(array) or (row_bytes := array.shape[1] * array.itemsize) < MIN_ROW_BYTES:
        return False
    sample = _bytes_of(array[: n_blocks(SAMPLED_BYTES, row_bytes)])
    counts = np.bincount(sample.ravel(), minlength=256)
    if not (n_filled := counts[1:].sum()):
        return False
    density = (counts * N_BITS_SET).sum() / (8 * sample.size)
    chances = (density**N_BITS_SET * (1 - density) ** (8 - N_BITS_SET))[1:]
    seen, expected = counts[1:], n_filled * chances / chances.sum()
    is_close = np.abs(seen - expected).sum() / 2 <= MAX_MISFIT * n_filled
    return bool(is_close and density < 1 and seen[expected >= SURELY_SEEN].all())
