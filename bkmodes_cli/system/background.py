"""Producing the next item on another thread while the caller works on this one."""

import queue
import threading
from collections.abc import Iterator
from typing import Any, TypeVar

Item = TypeVar("Item")
_END = object()


def prefetched(items: Iterator[Item]) -> Iterator[Item]:
    """At most two items exist at a time: the one in use and the next."""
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
