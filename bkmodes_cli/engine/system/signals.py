"""Ctrl-C and schedulers' signals as an exception, so that work is saved and cleaned up."""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

STOPPING = (
    signal.SIGINT,
    signal.SIGTERM,
    signal.SIGUSR1,
    signal.SIGUSR2,
    signal.SIGXCPU,
    signal.SIGHUP,
)


# The sbatch files look for this sentence, and requeue a job only if they find it.
PROGRESS_SAVED = "The same command with --resume goes on from here."


class Interrupted(BaseException):
    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.exit_status = 128 + number
        self.has_saved_progress = False  # whether the next attempt starts further on than this one
        self._name = signal.Signals(number).name

    @property
    def message(self) -> str:
        stopped = f"Stopped by {self._name}."
        return f"{stopped} {PROGRESS_SAVED}" if self.has_saved_progress else stopped


def _mute_lost_terminal() -> None:
    """After a hangup, writing to the terminal fails, which must not get in the way of saving."""
    for descriptor in (1, 2):
        try:
            os.write(descriptor, b"")
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def _raise(number: int) -> None:
    for each in STOPPING:  # a second signal must not cut the clean-up short
        signal.signal(each, signal.SIG_IGN)
    if number == signal.SIGHUP:
        _mute_lost_terminal()
    raise Interrupted(number)


@contextlib.contextmanager
def stop_signals(handle: Callable[[int], None] = _raise) -> Iterator[None]:
    """Handle the signals that stop work, except those that the caller ignores, as nohup does."""
    before: dict[int, Any] = {}
    if threading.current_thread() is threading.main_thread():
        heeded = [n for n in STOPPING if signal.getsignal(n) != signal.SIG_IGN]
        before = {n: signal.signal(n, lambda number, frame: handle(number)) for n in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
