"""What a call works with."""

from dataclasses import dataclass

from bkmodes_cli.reading.parts import Reading
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.stopwatch import Stopwatch


@dataclass
class Means:
    resources: Resources
    reading: Reading
    stopwatch: Stopwatch
