"""The mixing step of every hash here."""

from ..dialect.entry import inline
from ..dialect.machine import shift_right, times

MULTIPLIER = 0x9E3779B97F4A7C15 - 2**64


@inline
def mix(state: int, word: int) -> int:
    product = times(state ^ word, MULTIPLIER)
    return product ^ shift_right(product, 32)
