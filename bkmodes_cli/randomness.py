"""Seeded random numbers that are the same with every NumPy release and on every machine."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from .arrays import Int64s


class Random:
    """SplitMix64. `Random(seed, "refine", 3)` names a stream, so none depends on another's use."""

    def __init__(self, *name: int | str) -> None:
        self._name = name
        digest = hashlib.sha256("/".join(map(str, name)).encode()).digest()
        self._state = np.uint64(int.from_bytes(digest[:8], "little"))
        self._drawn = 0

    def branch(self, *name: int | str) -> "Random":
        return Random(*self._name, *name)

    def words(self, n: int) -> NDArray[np.uint64]:
        self._drawn += n
        return self.words_at(np.arange(self._drawn - n, self._drawn))

    def words_at(self, positions: Int64s) -> NDArray[np.uint64]:
        """Any words of the stream, in any order."""
        x = (positions + 1).view(np.uint64)
        x *= np.uint64(0x9E3779B97F4A7C15)
        x += self._state
        for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            x ^= x >> np.uint64(shift)
            x *= np.uint64(multiplier)
        x ^= x >> np.uint64(31)
        return x

    def below(self, limit: int, n: int) -> Int64s:
        return (self.words(n) % np.uint64(limit)).astype(np.int64)

    def permutation(self, n: int) -> Int64s:
        return np.argsort(self.words(n), kind="stable")
