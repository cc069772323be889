"""Where a run goes. Under MPI, rank 0 looks after it for all."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

from bkmodes_cli.rows.communicator import Communicator, failing_together, managed_by_root
from bkmodes_cli.runs.files import objection
from bkmodes_cli.system.staging import staged_directory


class _Trial(Exception):
    """Leaves a staged directory unpublished."""


@dataclass(frozen=True)
class Destination:
    run: Path
    force: bool = False
    resume: bool = False
    checkpoint_every: float = 60.0

    def check(self, comm: Communicator) -> None:
        """Refuse now, on every rank, what would be refused after the long work."""
        with failing_together(comm), contextlib.suppress(_Trial):
            if comm.rank == 0:
                with staged_directory(self.run, self.force or self.resume, objection):
                    raise _Trial

    def staged(self, comm: Communicator) -> contextlib.AbstractContextManager[Path]:
        """Rank 0's staging directory, on every rank."""
        return managed_by_root(comm, lambda: staged_directory(self.run, self.force, objection))
