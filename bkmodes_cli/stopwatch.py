"""Where the time goes."""

import contextlib
import time
from collections.abc import Iterator

PHASES = ("startup", "recode", "init", "kmodes", "em", "refine", "write")
CLUSTERING = PHASES[2:-1]


class Stopwatch:
    def __init__(self, started: float | None = None) -> None:
        self._started = time.perf_counter() if started is None else started
        self.seconds = {phase: 0.0 for phase in PHASES if phase != "em"}  # only if there is one
        self.earlier = 0.0  # the seconds of the processes whose work this one has resumed

    @contextlib.contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[phase] = self.seconds.get(phase, 0.0) + time.perf_counter() - start

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def in_all(self) -> float:
        return self.earlier + self.elapsed()

    def report(self) -> dict[str, float]:
        phases = {phase: round(self.seconds[phase], 6) for phase in PHASES if phase in self.seconds}
        return phases | {"total": round(self.elapsed(), 6)}
