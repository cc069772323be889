"""bkmodes predict"""

import contextlib
import os
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bkmodes_cli.errors import InputError

from .options import Data, Force, MachineFlags, Many, Run, TextFlags


def predict(
    run: Run,
    data: Data,
    *,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The labels file, or - for stdout.")
    ],
    labels_format: Annotated[
        str | None, Option(metavar="csv|parquet|npy", help="By default, as the name implies.")
    ] = None,
    runner_up: Annotated[
        bool, Option("--runner-up", help="Add the second-nearest cluster and its distance.")
    ] = False,
    all_distances: Annotated[
        bool, Option("--all-distances", help="Add the distance to each center.")
    ] = False,
    keep: Annotated[Many, Option(metavar="LIST", help="Columns to carry into the labels.")] = None,
    force: Force = False,
    text: TextFlags,
    machine: MachineFlags,
) -> None:
    """Label new data with a run's centers, in constant memory."""
    from bkmodes_cli.results.labels import FORMATS, LabelsWriter, check_format
    from bkmodes_cli.results.model import MODEL, load_model
    from bkmodes_cli.results.prediction import Predictor
    from bkmodes_cli.system.staging import staged_file
    from bkmodes_cli.tables.sources import open_parts

    from .session import open_session

    piped, implied = str(output) == "-", output.suffix[1:].lower()
    labels_format = labels_format or (implied if implied in FORMATS else "csv")
    check_format(labels_format, bool(keep))
    if piped and (machine.json or labels_format == "npy"):
        raise InputError("With -o - stdout is a stream of labels: no --json, and no npy.")
    model = load_model(run)
    try:
        with contextlib.ExitStack() as cleanup:
            target: Any = sys.stdout.buffer
            if not piped:
                target = cleanup.enter_context(
                    staged_file(output, force, [*data, run, run / MODEL])
                )
            session = cleanup.enter_context(open_session(machine, text))
            reading, resources = model.reading_like(session.reading), session.resources
            writer = LabelsWriter(target, labels_format, resources.pool)
            cleanup.callback(writer.close)
            parts = cleanup.enter_context(contextlib.closing(open_parts(data, reading)))
            predictor = Predictor(model, resources, writer, runner_up, all_distances)
            result = predictor.predict(parts, tuple(keep or ()), reading)
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return
    if not piped:
        result |= {"labels": str(output), "warnings": reading.warnings}
        summary = f"Wrote {result['n_rows']:,} labels to {output}; mean distance {result['sd']:.4f}"
        session.console.result(result, lambda: [summary])
