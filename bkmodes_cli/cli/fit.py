"""bkmodes fit"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bkmodes_cli.errors import InputError

from .options import (
    CheckpointEvery,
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
    running,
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
    resume: Annotated[
        bool, running("--resume", "Go on from a checkpoint, if any; do nothing if finished.")
    ] = False,
    checkpoint_every: CheckpointEvery = 60.0,
    mpi: Annotated[bool, running("--mpi", "Share a store's rows among MPI ranks.")] = False,
) -> None:
    """Cluster a table, and write centers, labels and a summary to a run directory.

    Needs a byte of scratch disk for each cell, and about as much memory.
    """
    from bkmodes_cli.batch.data import is_one_store, stem, store_for
    from bkmodes_cli.batch.job import Destination, Job
    from bkmodes_cli.batch.problem import Problem
    from bkmodes_cli.results.centers import read_centers
    from bkmodes_cli.results.labels import FORMATS, check_format
    from bkmodes_cli.tables.sources import list_files

    from .session import open_session

    list_files(data)
    if centers and (method or init_option):
        raise InputError("--centers and --init are two ways to start. Give only one.")
    if k is None and not centers:
        raise InputError("The number of clusters is missing. Give it with -k, as in -k 20.")
    if mpi and not is_one_store(data):
        raise InputError("With --mpi, DATA must be a store. Make one with `bkmodes recode`.")
    with open_session(machine, text, mpi) as session:
        reading, team = session.reading, session.resources.team
        written = read_centers(centers, k, reading.scratch) if centers else None
        k = len(written.rows) if written else k or 0
        options = search.options(k, None if centers else method or "bisect", init_option, seed)
        output = output or Path(f"{stem(data[0])}-k{k}-{options.init}")
        destination = Destination(output, force, resume, checkpoint_every)
        check_format(labels_format, bool(columns.keep), (*FORMATS, "none"))
        destination.check(team)
        with session.stopwatch.timing("recode"):
            store = store_for(data, columns.options(), reading, team)
        problem = Problem.of(store, session.resources, tuple(column_weight or ()))
        job = Job(
            problem, options, session.console, session.stopwatch, reading.warnings, labels_format
        )
        if written:
            job.given, problem.columns = written.coded(problem.columns, reading)
        result = job.run(destination)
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
