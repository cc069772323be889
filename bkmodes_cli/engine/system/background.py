"""Work in the background: on other Python threads, or in a child process."""

import os
import queue
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")
_END = object()


def prefetched(items: Iterator[Item]) -> Iterator[Item]:
    """Yield the items, making the next on another thread. At most two exist at a time."""
    requests: queue.SimpleQueue[bool] = queue.SimpleQueue()
    answers: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def produce() -> None:
        while requests.get():
            try:
                answers.put(next(items, _END))
            except BaseException as error:
                answers.put(error)

    # A daemon, so that a read from a stalled pipe cannot keep a failed command alive.
    thread = threading.Thread(target=produce, daemon=True)
    thread.start()
    try:
        requests.put(True)
        while (answer := answers.get()) is not _END:
            if isinstance(answer, BaseException):
                raise answer
            requests.put(True)
            yield answer
    finally:
        requests.put(False)
        thread.join(timeout=2)


def in_parallel(
    function: Callable[[Item], Answer], items: Sequence[Item], threads: int
) -> list[Answer]:
    """Map a function that releases the GIL on threads, and raise the earliest item's failure."""
    if threads < 2 or len(items) < 2:
        return [*map(function, items)]
    from concurrent.futures import ThreadPoolExecutor

    executor = ThreadPoolExecutor(min(threads, len(items)))
    try:
        return list(executor.map(function, items))
    finally:
        executor.shutdown(cancel_futures=True)


def python_path() -> str:
    """Return the PYTHONPATH with which a child process imports this very package."""
    folders = [entry for entry in sys.path if entry and isinstance(entry, str)]  # as `import` does
    return os.pathsep.join([*folders, str(Path(__file__).parents[3])])
