"""Steps in which the members of a team do different things, and still succeed or fail as one."""

import contextlib
import json
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from bkmodes_cli.errors import InputError
from bkmodes_cli.system.signals import Interrupted

from .resources import Team

FAILURES = (InputError, OSError, MemoryError, Interrupted)


def exchange(team: Team, own: Any) -> list[Any]:
    """Each member's value, by rank. They travel as JSON."""
    lines = team.gather(np.frombuffer(json.dumps(own).encode() + b"\n", np.uint8))
    return [*map(json.loads, lines.tobytes().splitlines())]


def from_first(team: Team, own: Any) -> Any:
    return exchange(team, None if team.rank else own)[0]


def _described(error: BaseException) -> list[Any]:
    if isinstance(error, OSError):
        return ["system", error.errno, error.strerror or str(error), str(error.filename or "")]
    return ["memory"] if isinstance(error, MemoryError) else ["input", str(error)]


@contextlib.contextmanager
def together(team: Team) -> Iterator[None]:
    """The body makes no common call. If it fails on any member, all get the first one's failure."""
    if team.size == 1:
        yield
        return
    own = None
    try:
        yield
    except FAILURES as error:  # a signal is raised again by the exchange
        own = _described(error)
    for kind, *arguments in filter(None, exchange(team, own)):
        raise {"system": OSError, "memory": MemoryError, "input": InputError}[kind](*arguments)


@contextlib.contextmanager
def kept_by_first(team: Team, place: Callable[[], AbstractContextManager[Path]]) -> Iterator[Path]:
    """A path that rank 0 makes and, once all are done with it, publishes or removes."""
    with contextlib.ExitStack() as cleanup:
        with together(team):
            name = "" if team.rank else str(cleanup.enter_context(place()))
        yield Path(from_first(team, name))
        exchange(team, None)
        with together(team):
            cleanup.close()
