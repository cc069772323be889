"""bkmodes init"""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import (
    ColumnFlags,
    ColumnWeight,
    Data,
    Force,
    Init,
    InitOption,
    MachineFlags,
    SearchFlags,
    Seed,
    TextFlags,
)


def init(
    data: Data,
    k: Annotated[int, Option("-k", metavar="K", help="The number of centers.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The CSV to write.")],
    columns: ColumnFlags,
    text: TextFlags,
    machine: MachineFlags,
    method: Init = None,
    init_option: InitOption = None,
    seed: Seed = 0,
    column_weight: ColumnWeight = None,
    force: Force = False,
) -> None:
    """Write K starting centers in your own values, for `fit --centers`."""
    from bkmodes_cli.batch.data import store_for
    from bkmodes_cli.batch.problem import Problem
    from bkmodes_cli.clustering.fit import Fitter
    from bkmodes_cli.results.centers import write_centers
    from bkmodes_cli.system.staging import staged_file
    from bkmodes_cli.tables.sources import list_files

    from .session import open_session

    options = SearchFlags().options(k, method or "bisect", init_option, seed)
    list_files(data)
    with staged_file(output, force, data) as path, open_session(machine, text) as session:
        with session.stopwatch.timing("recode"):
            store = store_for(data, columns.options(), session.reading)
        problem = Problem.of(store, session.resources, tuple(column_weight or ()))
        fitter = Fitter(problem.rows, options, session.console, session.stopwatch)
        model = problem.model(fitter.start())
        write_centers(path, model.columns, model.centers)
    report = {
        "centers": str(output),
        "n_rows": len(store.codes),
        "n_columns": len(model.columns),
        "k": k,
        "init": options.init,
        "seed": seed,
        "warnings": session.reading.warnings,
        "notes": fitter.notes,
        "seconds": session.stopwatch.report(),
    }
    session.console.result(report, lambda: [f"Wrote {k:,} centers from {options.init} to {output}"])
