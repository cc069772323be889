"""bkmodes fit"""

from pathlib import Path
from typing import Annotated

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
    Mpi,
    SearchFlags,
    Seed,
    TextFlags,
    fitting,
    running,
)


def fit(
    data: Data,
    *,
    k: Annotated[
        str | None,
        Option(
            "-k",
            metavar="K",
            help="The number of clusters; for latent classes also auto, or LOW:HIGH.",
        ),
    ] = None,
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
    mpi: Mpi = False,
) -> None:
    """Cluster a table, and write centers, labels and a summary to a run directory.

    Needs a byte of scratch disk for each cell, and about as much memory.

    Examples:
      bkmodes fit table.csv -k 20                       # K-Modes: 20 typical rows
      bkmodes fit table.csv -k 20 --keep id --refine 2  # a closer fit, with ids
      bkmodes fit survey.xlsx --model latent-class -k auto -o groups
      bkmodes fit bank.csv --model kprototypes --numeric age,balance -k 8
    """
    from bkmodes_cli.batch.calls import FitCall, Source
    from bkmodes_cli.reports.run_report import fit_summary

    from .session import open_session

    if centers and (method or init_option):
        raise InputError("--centers and --init are two ways to start. Give only one.")
    call = FitCall(
        Source(data, columns.options(column_weight)),
        search.options("1" if k is None else k, method, seed),
        init_options=init_option or (),
        centers=centers,
        k_is_given=k is not None,
        output=output,
        labels_format=labels_format,
        force=force,
        resume=resume,
        checkpoint_every=checkpoint_every,
    )
    with open_session(machine, text, mpi) as session, session.console.few_warnings():
        result, run = call.run(session)
    session.console.result(result, lambda: fit_summary(result, run))
