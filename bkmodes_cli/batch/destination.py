"""Where a run goes. Under MPI, rank 0 looks after it for all."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bkmodes_cli.errors import InputError
from bkmodes_cli.rows.resources import Team
from bkmodes_cli.runs.files import objection
from bkmodes_cli.system.staging import staged_directory


def _from_first(text: str, team: Team) -> str:
    """Rank 0's text, on every member. The others give none."""
    return os.fsdecode(team.gather(np.frombuffer(os.fsencode(text), np.uint8)).tobytes())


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
        refusal = ""
        try:
            if team.rank == 0:
                with staged_directory(self.run, self.force or self.resume, objection):
                    raise _Trial
        except (_Trial, InputError) as error:
            refusal = str(error)
        if refusal := _from_first(refusal, team):
            raise InputError(refusal)

    @contextlib.contextmanager
    def staged(self, team: Team) -> Iterator[Path]:
        """Rank 0's staging directory, on every rank."""
        with contextlib.ExitStack() as cleanup:
            name = ""
            if team.rank == 0:
                name = str(cleanup.enter_context(staged_directory(self.run, self.force, objection)))
            yield Path(_from_first(name, team))
