"""Python work on other threads: reading, writing, and calls into libraries."""

import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")
_END = object()


def prefetched(items: Iterator[Item]) -> Iterator[Item]:
    """The next item is made while the caller works on this one. At most two exist at a time."""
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
    """For work that lets go of the GIL. The first item's failure is the one that is raised."""
    if threads < 2 or len(items) < 2:
        return [*map(function, items)]
    from concurrent.futures import ThreadPoolExecutor

    executor = ThreadPoolExecutor(min(threads, len(items)))
    try:
        return list(executor.map(function, items))
    finally:
        executor.shutdown(cancel_futures=True)
