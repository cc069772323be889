"""The entry point."""

import functools
import gc
import importlib
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from bkmodes_cli.system.signals import Interrupted, stop_signals
from bkmodes_cli.version import VERSION

from .console import report_failure
from .help import Command, Group
from .options import with_flags

# Each command's module. In it, the command is the function or the group of the same name.
COMMANDS = {
    "fit": "fit", "segment": "fit", "recode": "recode", "init": "init", "evaluate": "evaluate",
    "predict": "predict", "report": "report", "sweep": "sweep", "info": "info", "warmup": "info",
    "generate": "generate", "check": "check", "describe": "describe",
}  # fmt: skip


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bkmodes {VERSION}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Cluster big categorical tables, fast and exactly. Try: bkmodes fit table.csv -k 20"""


@functools.cache
def _parser(names: tuple[str, ...]) -> Callable[..., Any]:
    """Set up these commands. That takes 40 ms for all, so a plain call sets up only its own."""
    app = typer.Typer(
        cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    app.callback(context_settings={"help_option_names": ["-h", "--help"]})(_root)
    for name in names:
        command = getattr(importlib.import_module(f".{COMMANDS[name]}", __package__), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(cls=Command)(with_flags(command))
    return typer.main.get_command(app)


def run(arguments: list[str]) -> int:
    """The exit status of a command line."""
    called = [name for name in arguments[:1] if name in COMMANDS]
    try:
        with stop_signals():
            _parser(tuple(called or COMMANDS))(arguments, prog_name="bkmodes")
    except SystemExit as ending:
        return int(ending.code or 0)
    except (Exception, Interrupted) as error:
        if os.environ.get("BKMODES_TRACEBACK"):
            raise
        return report_failure(error)
    return 0


def prepare_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy would start idle threads at import
    gc.set_threshold(100_000)  # imports make many objects and little garbage
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def main() -> None:
    prepare_process()
    status = run(sys.argv[1:])
    gc.freeze()  # and the last collection is for nothing
    sys.exit(status)
