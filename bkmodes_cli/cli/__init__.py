"""The command line. Commands import the rest of the package only when run, so --help is quick."""

import time

STARTED = time.perf_counter()
