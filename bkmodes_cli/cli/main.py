"""The entry point."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from bkmodes_cli.system.signals import Interrupted, stop_signals
from bkmodes_cli.version import VERSION

from . import generate
from .evaluate import evaluate
from .failures import report_failure
from .fit import fit
from .info import info, warmup
from .init import init
from .options import with_flags
from .predict import predict
from .recode import recode
from .report import report
from .sweep import sweep

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (fit, recode, init, evaluate, predict, report, sweep, info, warmup):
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


def run(arguments: list[str]) -> int:
    """The exit status of a command line."""
    try:
        with stop_signals():
            app(arguments, prog_name="bkmodes")
    except SystemExit as ending:
        return int(ending.code or 0)
    except (Exception, Interrupted) as error:
        if os.environ.get("BKMODES_TRACEBACK"):
            raise
        return report_failure(error)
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
