"""Running a kernel's tasks on threads."""

import ctypes
import queue
import threading
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import library

# The calling thread comes back to Python after this many tasks, so that signals are handled.
TASKS_BETWEEN_SIGNALS = 64
_ARRAYS = {
    f"{dtype}:{ndim}": (np.dtype(dtype), ndim)
    for dtype in ("uint8", "int32", "int64")
    for ndim in (1, 2)
}


def _flatten(values: Sequence[Any], parameters: list[Any], words: list[int]) -> None:
    for value, parameter in zip(values, parameters, strict=True):
        if parameter == "int":
            words.append(value)
        elif isinstance(parameter, list):
            _flatten(value, parameter, words)
        elif (value.dtype, value.ndim) != _ARRAYS[parameter] or not value.flags.c_contiguous:
            raise TypeError(f"expected a contiguous {parameter}, got {value.dtype}:{value.ndim}")
        else:
            words += (value.ctypes.data, len(value), value.shape[1] if value.ndim == 2 else 1)


def _serve(jobs: "queue.SimpleQueue[Any]") -> None:
    while job := jobs.get():
        entry, frame, worker, finished, _arguments = job  # the job keeps the arrays alive
        entry(frame, worker, -1)
        del job, _arguments
        finished.put(None)


def _dismiss(jobs: "queue.SimpleQueue[Any]", helpers: list[threading.Thread]) -> None:
    for _ in helpers:
        jobs.put(None)


class Pool:
    """Up to `threads` workers, the caller among them. Helpers start when first needed."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._library = library.load()
        self.tile = self._library.tile
        self._jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._helpers: list[threading.Thread] = []
        weakref.finalize(self, _dismiss, self._jobs, self._helpers)

    def workers(self, n_tasks: int) -> int:
        """How many workers `run` uses for this many tasks."""
        return max(1, min(self.threads, n_tasks))

    def run(self, kernel: str, n_tasks: int, *arguments: Any, workers: int | None = None) -> None:
        """Call `kernel(task, worker, *arguments)` once for each task, in no fixed order."""
        entry, parameters = self._library.entries[kernel]
        words = [0, n_tasks]
        _flatten(arguments, parameters, words)
        frame = (ctypes.c_int64 * len(words))(*words)
        n_helpers = self.workers(min(n_tasks, workers or n_tasks)) - 1
        while len(self._helpers) < n_helpers:
            self._helpers.append(threading.Thread(target=_serve, args=[self._jobs], daemon=True))
            self._helpers[-1].start()
        finished: queue.SimpleQueue[None] = queue.SimpleQueue()
        try:
            for worker in range(n_helpers):
                self._jobs.put((entry, frame, worker + 1, finished, arguments))
            while entry(frame, 0, TASKS_BETWEEN_SIGNALS):
                pass
        except BaseException:
            frame[1] = 0  # helpers stop after their current task
            raise
        for _ in range(n_helpers):
            finished.get()
