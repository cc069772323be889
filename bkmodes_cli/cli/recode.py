"""bkmodes recode"""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import ColumnFlags, Data, Force, MachineFlags, Mpi, TextFlags


def recode(
    data: Data,
    output: Annotated[Path, Option("--output", "-o", metavar="STORE", help="The store to write.")],
    columns: ColumnFlags,
    text: TextFlags,
    machine: MachineFlags,
    force: Force = False,
    mpi: Mpi = False,
) -> None:
    """Read a table once into a store, which other commands open at once.

    The store takes a byte for each cell. Memory does not grow with the file.
    """
    from bkmodes_cli.data.reading.listing import list_files
    from bkmodes_cli.jobs.calls import write_store
    from bkmodes_cli.results.reports.store_summary import summary

    from .session import open_session

    options = columns.options()
    list_files(data)  # a wrong path is told before any wait
    with open_session(machine, text, mpi) as session:
        report = write_store(data, options, output, force, session)
    session.console.result(report, lambda: summary(report))
