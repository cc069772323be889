"""Running a kernel's tasks on threads."""

import ctypes
import queue
import threading
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from bkmodes_cli.kernels.records import ALL_FINISHED, N_TASKS, OUT_OF_BUDGET
from bkmodes_cli.system.limits import available_threads

from . import library

# The calling thread comes back to Python after this many tasks, so that signals are handled.
TASKS_BETWEEN_SIGNALS = 64
SPINS = 1_000_000  # under a millisecond
_ARRAYS = {
    f"{dtype}:{ndim}": (np.dtype(dtype), ndim)
    for dtype in ("uint8", "int32", "int64")
    for ndim in (1, 2)
}


class Pinned:
    """A record that is passed to many calls, and so is checked and flattened only once."""

    def __init__(self, record: Sequence[Any]) -> None:
        self.record = record
        self.words: list[int] = []


def _address(array: Any) -> int:
    if array.size and array.flags.writeable:  # a third of the time of `ctypes.data`
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    return array.ctypes.data


def _flatten(values: Sequence[Any], parameters: list[Any], words: list[int]) -> None:
    for value, parameter in zip(values, parameters, strict=True):
        if parameter == "int":
            words.append(value)
        elif isinstance(value, Pinned):
            if not value.words:
                _flatten(value.record, parameter, value.words)
            words += value.words
        elif isinstance(parameter, list):
            _flatten(value, parameter, words)
        elif (value.dtype, value.ndim) != _ARRAYS[parameter] or not value.flags.c_contiguous:
            raise TypeError(f"expected a contiguous {parameter}, got {value.dtype}:{value.ndim}")
        else:
            words += (_address(value), len(value), value.shape[1] if value.ndim == 2 else 1)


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
        self._spins = SPINS if threads <= available_threads() else 0
        self._n_calls, self._latest_call = 0, ctypes.c_int64(0)
        self._helpers: list[threading.Thread] = []
        weakref.finalize(self, _dismiss, self._jobs, self._helpers)

    def workers(self, n_tasks: int) -> int:
        """How many workers `run` uses for this many tasks."""
        return max(1, min(self.threads, n_tasks))

    def run(self, kernel: str, n_tasks: int, *arguments: Any) -> None:
        """Call `kernel(task, worker, *arguments)` once for each task, in no fixed order."""
        entry, parameters = self._library.entries[kernel]
        n_helpers = self.workers(n_tasks) - 1
        self._n_calls += n_helpers > 0
        words = [0, n_tasks, 0, self._spins, ctypes.addressof(self._latest_call), self._n_calls]
        _flatten(arguments, parameters, words)
        frame = (ctypes.c_int64 * len(words))(*words)
        while len(self._helpers) < n_helpers:
            self._helpers.append(threading.Thread(target=_serve, args=[self._jobs], daemon=True))
            self._helpers[-1].start()
        finished: queue.SimpleQueue[None] = queue.SimpleQueue()
        try:
            for worker in range(n_helpers):
                self._jobs.put((entry, frame, worker + 1, finished, (arguments, self._latest_call)))
            while (state := entry(frame, 0, TASKS_BETWEEN_SIGNALS)) == OUT_OF_BUDGET:
                pass
        except BaseException:
            frame[N_TASKS] = 0  # helpers stop after their current task
            raise
        if state != ALL_FINISHED:
            self._latest_call.value += 1  # or the helpers would linger while this waits for them
            for _ in range(n_helpers):
                finished.get()
