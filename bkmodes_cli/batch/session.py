"""What a command, or a call from Python, works with."""

from dataclasses import dataclass

from bkmodes_cli.reading.parts import ReadContext
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.stopwatch import Stopwatch


@dataclass
class Session:
    resources: Resources
    reading: ReadContext
    stopwatch: Stopwatch
