"""Running a kernel's tasks on threads."""

import array
import contextlib
import ctypes
import functools
import queue
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from bkmodes_cli.engine.kernels.records import (
    ALL_FINISHED,
    BOARD_WORDS,
    CALL_WORKERS,
    CURSOR_STEP,
    CURSORS,
    FRAME,
    N_TASKS,
    N_WORKERS,
    OTHERS_BUSY,
    PATIENCE,
    THIS_CALL,
)
from bkmodes_cli.engine.system.limits import available_threads

from . import library
from .library import Announce

# The calling thread comes back to Python after this many tasks, so that signals are handled.
TASKS_BETWEEN_SIGNALS = 64
# Waking a thread takes longer than many calls do, so an idle one first spins this often.
FEW_SPINS = 100  # with more threads than cores
SPINS = 20_000  # about half a millisecond, since threads that read files want the cores too
MANY_SPINS = 400_000
POOL_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64)
DATA_FIELD = object.__basicsize__  # in NumPy's C interface, it follows the object's header
_word_at = ctypes.c_int64.from_address
_n_cores = functools.cache(available_threads)
_ARRAYS = {
    f"{dtype}:{ndim}": (np.dtype(dtype), ndim)
    for dtype in ("uint8", "int16", "int32", "int64", "float32", "float64")
    for ndim in (1, 2)
}


class Pinned:
    """A record that is passed to many calls, and so is checked and flattened only once."""

    def __init__(self, record: Any) -> None:
        self.record = record
        self.words: list[int] = []


def _flatten(values: Sequence[Any], parameters: list[Any], words: list[int]) -> None:
    for value, parameter in zip(values, parameters, strict=True):
        if isinstance(value, np.ndarray):
            if (value.dtype, value.ndim) != _ARRAYS.get(parameter) or not value.flags.c_contiguous:
                raise TypeError(
                    f"expected a contiguous {parameter}, got {value.dtype}:{value.ndim}"
                )
            # Asking NumPy for the address would take five times as long as reading it.
            words += (_word_at(id(value) + DATA_FIELD).value, *value.shape, 1)[:3]
        elif parameter == "int":
            words.append(value)
        elif isinstance(value, Pinned):
            if not value.words:
                _flatten(value.record, parameter, value.words)
            words += value.words
        elif isinstance(parameter, list):
            _flatten(value, parameter, words)
        else:
            raise TypeError(f"expected a contiguous {parameter}, got {type(value).__name__}")


class Call:
    """A kernel with its arguments, checked and laid out once, for one thread to run many times.

    Its frame holds the header, the arguments, and then a cursor for each worker.
    """

    def __init__(self, pool: "Pool", kernel: str, arguments: Sequence[Any], n_workers: int) -> None:
        self.kernel, self._pool, self._n_workers = kernel, pool, n_workers
        self._arguments = arguments  # the frame has only their addresses
        chosen = pool._library.kernel(kernel, pool._announce)
        words = [chosen.address, 0, 0, 0, pool._helpers.board_address, 0]
        _flatten(arguments, chosen.parameters, words)
        self.frame = frame = array.array("q", words)
        frame.frombytes(bytes(8 * CURSOR_STEP * (n_workers + 1)))
        self.address = frame.buffer_info()[0]
        frame[CURSORS] = self.address + 8 * (len(words) + CURSOR_STEP)

    def run(self, n_tasks: int) -> None:
        """Call the kernel once for each task, in no fixed order."""
        pool, frame, n_workers = self._pool, self.frame, min(self._n_workers, n_tasks)
        frame[N_TASKS] = n_tasks
        if n_workers > 1 and pool._free.acquire(False):
            pool._share(self, n_workers)
            return
        frame[N_WORKERS] = 1
        while pool._lead(self.address, TASKS_BETWEEN_SIGNALS) != ALL_FINISHED:
            pass


class _Helpers:
    """A pool's helper threads. They sleep when no call has come for a moment."""

    def __init__(self, help_out: Callable[[Any, int], int]) -> None:
        self._help_out = help_out
        self.board, self.n_calls = (ctypes.c_int64 * BOARD_WORDS)(), 0
        self.board_address = ctypes.addressof(self.board)
        self.in_use: Call | None = None  # its frame and arrays must outlive its helpers
        self._wakeups: list[queue.SimpleQueue[bool]] = []
        self._asleep: list[bool] = []

    def wake(self, n_helpers: int) -> None:
        self.n_calls += 1
        for i in range(len(self._wakeups), n_helpers):
            self._wakeups.append(queue.SimpleQueue())
            self._asleep.append(False)
            threading.Thread(target=self._help, args=[i], daemon=True).start()
        for i in range(n_helpers):
            if self._asleep[i]:
                self._asleep[i] = False
                self._wakeups[i].put(True)

    def dismiss(self) -> None:
        self.board[PATIENCE] = 0
        for wakeup in self._wakeups:
            wakeup.put(False)

    def _help(self, i: int) -> None:
        while True:
            n_calls = self.n_calls
            self._help_out(self.board, i + 1)
            self._asleep[i] = True
            # If a call has come meanwhile, its wake-up may have been missed, so look again.
            if n_calls == self.n_calls and not self._wakeups[i].get():
                return
            self._asleep[i] = False


class Pool:
    """Up to `threads` workers, the caller among them. Helpers start when first needed."""

    def __init__(self, threads: int, announce: Announce = library.silently) -> None:
        self.threads, self._announce = threads, announce
        self._library = library.load(announce)
        self._lead, help_out = (
            POOL_FUNCTION(self._library.kernel(f"worker_loop.{name}", announce).address)
            for name in ("lead", "help_out")
        )
        self.tile = self._library.tile
        self._helpers, self._has_cores = _Helpers(help_out), threads <= _n_cores()
        self._helpers.board[PATIENCE] = SPINS if self._has_cores else FEW_SPINS
        self._free = threading.Lock()
        weakref.finalize(self, self._helpers.dismiss)

    @contextlib.contextmanager
    def alert(self) -> Iterator[None]:
        """Keep the helpers awake between calls, while nothing else needs their cores."""
        board, before = self._helpers.board, self._helpers.board[PATIENCE]
        board[PATIENCE] = MANY_SPINS if self._has_cores else before
        try:
            yield
        finally:
            board[PATIENCE] = before

    def workers(self, n_tasks: int) -> int:
        """How many workers `run` uses for this many tasks, at most."""
        return max(1, min(self.threads, n_tasks))

    def run(self, kernel: str, n_tasks: int, *arguments: Any) -> None:
        """Call `kernel(task, worker, *arguments)` once for each task, in no fixed order.

        `kernel` is the last name of its module and its own, such as assign.reassign.
        """
        Call(self, kernel, arguments, self.workers(n_tasks)).run(n_tasks)

    def bind(self, kernel: str, *arguments: Any) -> Call:
        """Prepare a call that will be made often. Running it costs a fraction of `run`."""
        return Call(self, kernel, arguments, self.threads)

    def _share(self, call: Call, n_workers: int) -> None:
        helpers, board, frame = self._helpers, self._helpers.board, call.frame
        frame[N_WORKERS], frame[THIS_CALL] = n_workers, helpers.n_calls + 1
        helpers.in_use = call
        board[FRAME], board[CALL_WORKERS] = call.address, n_workers
        try:
            helpers.wake(n_workers - 1)
            while (state := self._lead(call.address, TASKS_BETWEEN_SIGNALS)) != ALL_FINISHED:
                if state == OTHERS_BUSY:
                    time.sleep(0)
        except BaseException:
            # Helpers stop after their current task. They keep the board: later calls go alone.
            frame[N_TASKS] = 0
            raise
        helpers.in_use = None
        self._free.release()
