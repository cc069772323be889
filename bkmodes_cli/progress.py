"""How long work tells its caller what is happening, and where the time goes."""

import contextlib
import time
from collections.abc import Iterator

PHASES = ("startup", "recode", "init", "kmodes", "em", "refine", "write")
CLUSTERING = PHASES[2:-1]


class Progress:
    """Ignores everything. The command line's subclass draws bars and prints."""

    def advance(self, phase: str, done: int, total: int | None = None, detail: str = "") -> None:
        """`done` of `total` steps of a phase are finished."""

    def say(self, message: str) -> None:
        """A decision or a state that the user may like to know."""

    def warn(self, message: str) -> None:
        """Something that may make the result other than the user expects."""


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
