"""The entry point: the commands, and how a failure becomes one line and an exit status."""

import errno
import gc
import io
import os
import sys
from typing import Annotated

import typer

from bkmodes_cli.errors import BkmodesError
from bkmodes_cli.version import VERSION

from . import generate
from .console import safe
from .evaluate import evaluate
from .fit import fit
from .init import init
from .options import with_flags
from .recode import recode

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (fit, recode, init, evaluate):
    app.command()(with_flags(command))
app.add_typer(generate.app, name="generate")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bkmodes {VERSION}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Cluster big categorical tables, fast and exactly. Try: bkmodes fit table.csv -k 20"""


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, BkmodesError):
        return str(error), error.exit_status
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return "Out of memory. Ask for more, lower K, or set --max-memory to use scratch files.", 1
    if isinstance(error, OSError):
        reason, place = error.strerror or error, f" ({error.filename})" if error.filename else ""
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Free some space, or point -o and --scratch at a larger disk."
            return f"The disk is full, or a quota is reached: {reason}{place}. {remedy}", 1
        return f"{reason}{place}. Check the path and its permissions.", 1
    remedy = "This is a fault in bkmodes; BKMODES_TRACEBACK=1 shows where."
    return f"{type(error).__name__}: {error}. {remedy}", 1


def run(arguments: list[str]) -> int:
    """The exit status of a command line."""
    try:
        app(arguments, prog_name="bkmodes")
    except SystemExit as ending:
        return int(ending.code or 0)
    except Exception as error:
        if os.environ.get("BKMODES_TRACEBACK"):
            raise
        message, status = _explain(error)
        print(f"error: {safe(message)}", file=sys.stderr, flush=True)
        return status
    return 0


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy would start idle threads at import
    gc.set_threshold(100_000)  # imports make many objects and little garbage
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    status = run(sys.argv[1:])
    gc.freeze()  # and the last collection is for nothing
    sys.exit(status)
