"""What a command that touches data sets up first, and takes down whatever happens."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from bkmodes_cli.native import library
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.stopwatch import Stopwatch
from bkmodes_cli.system.limits import available_threads
from bkmodes_cli.system.staging import scratch_directory
from bkmodes_cli.system.workspace import Workspace
from bkmodes_cli.tables.parts import Reading

from . import STARTED
from .console import Console
from .options import MachineFlags, TextFlags


@dataclass
class Session:
    console: Console
    resources: Resources
    reading: Reading
    stopwatch: Stopwatch


@contextlib.contextmanager
def open_session(machine: MachineFlags, text: TextFlags | None = None) -> Iterator[Session]:
    text_options = (text or TextFlags()).options()
    console = Console(machine.quiet, machine.json)
    with contextlib.closing(console), scratch_directory(machine.scratch) as scratch:
        library.load(console.say)
        pool = Pool(machine.threads or available_threads())
        stopwatch = Stopwatch(STARTED)
        stopwatch.seconds["startup"] = stopwatch.elapsed()
        resources = Resources(pool, Workspace(None, scratch))
        yield Session(console, resources, Reading(pool, scratch, console, text_options), stopwatch)
