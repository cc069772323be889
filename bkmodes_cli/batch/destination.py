"""Where a run goes. Under MPI, rank 0 looks after it for all."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

from bkmodes_cli.rows.resources import Team
from bkmodes_cli.rows.teamwork import kept_by_first, together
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

    def check(self, team: Team) -> None:
        """Refuse now, on every member, what would be refused after the long work."""
        with together(team), contextlib.suppress(_Trial):
            if team.rank == 0:
                with staged_directory(self.run, self.force or self.resume, objection):
                    raise _Trial

    def staged(self, team: Team) -> contextlib.AbstractContextManager[Path]:
        """Rank 0's staging directory, on every rank."""
        return kept_by_first(team, lambda: staged_directory(self.run, self.force, objection))
