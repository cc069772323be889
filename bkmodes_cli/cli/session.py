"""What a command that touches data sets up first, and takes down whatever happens."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from bkmodes_cli.batch.means import Means
from bkmodes_cli.kernels import CORE, GROUPS
from bkmodes_cli.native import library
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.reading.parts import Reading
from bkmodes_cli.rows.resources import Resources, Team
from bkmodes_cli.stopwatch import Stopwatch
from bkmodes_cli.system.limits import available_memory, available_threads, parse_size
from bkmodes_cli.system.staging import scratch_directory
from bkmodes_cli.system.workspace import Workspace

from . import STARTED
from .console import Console
from .failures import report_failure
from .options import MachineFlags, TextFlags


@dataclass
class Session(Means):
    console: Console


@contextlib.contextmanager
def open_session(
    machine: MachineFlags, text: TextFlags | None = None, mpi: bool = False
) -> Iterator[Session]:
    text_options = (text or TextFlags()).options()
    chosen_memory = parse_size(machine.max_memory) if machine.max_memory else None
    threads, memory, team = available_threads(), available_memory(), Team()
    console = Console(machine.quiet, machine.json)
    with contextlib.ExitStack() as cleanup:
        # Compiling needs child processes, which some MPI libraries do not survive.
        library.load(console.say, list(GROUPS) if mpi else [CORE])
        if mpi:
            from bkmodes_cli.batch.mpi import MpiTeam

            team = MpiTeam()
            cleanup.enter_context(team.guarded(report_failure))
            console = Console(machine.quiet, machine.json, silent=team.rank > 0)
            threads, memory = team.share_of_node(machine.threads, console.warn)
        cleanup.callback(console.close)
        scratch = cleanup.enter_context(scratch_directory(machine.scratch))
        pool, stopwatch = Pool(machine.threads or threads, console.say), Stopwatch(STARTED)
        stopwatch.seconds["startup"] = stopwatch.elapsed()
        resources = Resources(pool, Workspace(chosen_memory or memory, scratch), team)
        yield Session(resources, Reading(pool, scratch, console, text_options), stopwatch, console)
