"""What a computation runs on: threads, memory and the MPI ranks."""

from dataclasses import dataclass, field

from bkmodes_cli.native.pool import Pool
from bkmodes_cli.system.workspace import Workspace

from .communicator import Communicator


@dataclass(frozen=True)
class Resources:
    pool: Pool
    workspace: Workspace = field(default_factory=Workspace)
    comm: Communicator = field(default_factory=Communicator)

    def alone(self) -> "Resources":
        """The same without the other ranks, for work that each repeats on a copy of a sample."""
        return Resources(self.pool, self.workspace)
