"""bkmodes recode"""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import ColumnFlags, Data, Force, MachineFlags, TextFlags


def recode(
    data: Data,
    output: Annotated[Path, Option("--output", "-o", metavar="STORE", help="The store to write.")],
    columns: ColumnFlags,
    text: TextFlags,
    machine: MachineFlags,
    force: Force = False,
) -> None:
    """Read a table once into a store, which other commands open at once.

    The store takes a byte for each cell. Memory does not grow with the file.
    """
    from bkmodes_cli.batch.data import recode_paths
    from bkmodes_cli.reading.listing import list_files
    from bkmodes_cli.recoding.recasting import unbinned_measurements
    from bkmodes_cli.reports.store_summary import describe_columns, summary
    from bkmodes_cli.runs.protection import protect_inputs
    from bkmodes_cli.store.files import count_missing, objection
    from bkmodes_cli.system.staging import staged_directory

    from .session import open_session

    options = columns.options()
    list_files(data)
    with (
        staged_directory(output, force, objection) as directory,
        open_session(machine, text) as session,
    ):
        protect_inputs(output, data)
        store = recode_paths(data, directory, options, session.reading)
        measured = unbinned_measurements(store)
        missing = count_missing(store, session.resources.pool)
    report = {
        "store": str(output),
        **{key: store.meta[key] for key in ("n_rows", "n_columns", "fingerprint", "warnings")},
        "columns": list(describe_columns(store.meta, missing, measured)),
        "seconds": round(session.stopwatch.elapsed(), 6),
    }
    session.console.result(report, lambda: summary(report))
