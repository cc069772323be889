"""bkmodes fit"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bkmodes_cli.clustering.options import GIVEN_CENTERS
from bkmodes_cli.errors import InputError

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
    fitting,
)


def fit(
    data: Data,
    *,
    k: Annotated[int | None, Option("-k", metavar="K", help="The number of clusters.")] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="RUN", help="By default <input>-k<K>-<init>."),
    ] = None,
    labels_format: Annotated[
        str, Option(metavar="csv|parquet|npy|none", help="The form of the labels file.")
    ] = "csv",
    force: Force = False,
    method: Init = None,
    init_option: InitOption = None,
    centers: Annotated[
        Path | None, fitting("--centers", "Start from these: a centers.csv, or a run.", "FILE")
    ] = None,
    seed: Seed = 0,
    search: SearchFlags,
    columns: ColumnFlags,
    column_weight: ColumnWeight = None,
    text: TextFlags,
    machine: MachineFlags,
) -> None:
    """Cluster a table, and write centers, labels and a summary to a run directory.

    Needs a byte of scratch disk for each cell, and about as much memory.
    """
    from bkmodes_cli.batch.data import stem, store_for
    from bkmodes_cli.batch.job import Job
    from bkmodes_cli.batch.problem import Problem
    from bkmodes_cli.results.centers import read_centers
    from bkmodes_cli.results.labels import FORMATS, check_format
    from bkmodes_cli.results.run import objection
    from bkmodes_cli.system.staging import staged_directory
    from bkmodes_cli.tables.sources import list_files

    from .session import open_session

    list_files(data)
    if centers and (method or init_option):
        raise InputError("--centers and --init are two ways to start. Give only one.")
    if k is None and not centers:
        raise InputError("The number of clusters is missing. Give it with -k, as in -k 20.")
    column_options = columns.options()
    check_format(labels_format, bool(column_options.keep), (*FORMATS, "none"))
    with open_session(machine, text) as session:
        reading = session.reading
        written = read_centers(centers, k, reading.scratch) if centers else None
        k = len(written.rows) if written else k or 0
        options = search.options(
            k, GIVEN_CENTERS if centers else method or "bisect", init_option, seed
        )
        output = output or Path(f"{stem(data[0])}-k{k}-{options.init}")
        with staged_directory(output, force, objection) as directory:
            with session.stopwatch.timing("recode"):
                store = store_for(data, column_options, reading)
            problem = Problem.of(store, session.resources, tuple(column_weight or ()))
            job = Job(problem, options, session.console, session.stopwatch, reading.warnings)
            job.labels_format = labels_format
            if written:
                job.given, problem.columns = written.coded(problem.columns, reading)
            result = job.write(job.fit(), directory)
    session.console.result(result, lambda: summary(result, output))


def summary(result: dict[str, Any], run: Path) -> Iterator[str]:
    seconds = result["seconds"]
    ending = "converged" if result["converged"] else "NOT converged"
    phases = ", ".join(f"{name} {s:.2f}" for name, s in seconds.items() if s and name != "total")
    yield (
        f"{result['k']:,} clusters of {result['n_rows']:,} rows × {result['n_columns']:,} columns, "
        f"from {result['init']}"
    )
    quality = f"SD {result['sd']:.4f} (cost {result['cost']:,})"
    yield f"{quality}, {ending} after {result['iterations']} iteration(s)"
    if rounds := result["refine_rounds"]:
        gain = 1 - result["cost"] / rounds[0]["cost_before"] if rounds[0]["cost_before"] else 0
        yield f"Refinement took {gain:.2%} off the cost; --refine {len(rounds)} repeats it"
    elif result["cost"]:
        yield "Add --refine 1 to search for a lower SD"
    if len(costs := result["start_costs"]) > 1:
        yield f"Best of {len(costs)} starts, with costs {'; '.join(f'{cost:,}' for cost in costs)}"
    yield f"{seconds['total']:.2f} s: {phases}"
    yield f"Wrote {run}"
