"""Where the time goes."""

import contextlib
import time
from collections.abc import Iterator

PHASES = ("startup", "recode", "init", "kmodes", "refine", "write")


class Stopwatch:
    def __init__(self, started: float | None = None) -> None:
        self._started = time.perf_counter() if started is None else started
        self.seconds = dict.fromkeys(PHASES, 0.0)

    @contextlib.contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[phase] += time.perf_counter() - start

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def report(self) -> dict[str, float]:
        return {name: round(s, 6) for name, s in {**self.seconds, "total": self.elapsed()}.items()}
