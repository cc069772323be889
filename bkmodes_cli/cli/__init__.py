"""The command line. Commands import the rest of the package only when run, so --help is quick."""

import time
from contextvars import ContextVar

STARTED = time.perf_counter()
COMMAND_LINE = ContextVar[list[str]]("COMMAND_LINE")  # that is being run, for its provenance
