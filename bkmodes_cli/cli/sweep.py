"""bkmodes sweep"""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bkmodes_cli.errors import BkmodesError, InputError

from .console import Console, table
from .failures import explain
from .options import (
    CheckpointEvery,
    ColumnFlags,
    ColumnWeight,
    InitOption,
    MachineFlags,
    SearchFlags,
    TextFlags,
    fitting,
    panel,
)

tasks_option = panel("Tasks")


def sweep(
    data: Annotated[
        list[Path] | None,
        Argument(metavar="[DATA...]", help="Each is one data set.", readable=False),
    ] = None,
    *,
    k: Annotated[
        str | None, Option("-k", metavar="LIST", help="As 2:20, 2:20:2 or 30,100.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="The sweep's directory.")
    ] = None,
    config: Annotated[Path | None, Option(metavar="FILE", help="The grid, as TOML.")] = None,
    labels_format: Annotated[
        str | None,
        Option(metavar="none|csv|parquet|npy", help="Labels are large; none by default."),
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Redo runs that were made with other data or options.")
    ] = False,
    show: Annotated[bool, tasks_option("--list", "Print the tasks and their count.")] = False,
    task: Annotated[int | None, tasks_option("--task", "Run only this one.", "I", min=0)] = None,
    array: Annotated[
        bool, tasks_option("--array", "Run this SLURM array element's share.")
    ] = False,
    recode_only: Annotated[bool, tasks_option("--recode-only", "Only make the stores.")] = False,
    time_each: Annotated[
        bool, tasks_option("--time-each", "Share no work, so that each run's time is its own.")
    ] = False,
    resume: Annotated[
        bool, tasks_option("--resume", "Changes nothing: a sweep always does.")
    ] = False,
    checkpoint_every: CheckpointEvery = 60.0,
    methods: Annotated[str | None, fitting("--init", "Starts, as bisect,cao.", "LIST")] = None,
    init_option: InitOption = None,
    seeds: Annotated[str | None, fitting("--seed --seeds", "As 0:4; 0 by default.", "LIST")] = None,
    search: SearchFlags,
    columns: ColumnFlags,
    column_weight: ColumnWeight = None,
    text: TextFlags,
    machine: MachineFlags,
) -> None:
    """Fit a grid of data sets × K × method × seed. Finished runs are skipped."""
    from bkmodes_cli.batch import grid
    from bkmodes_cli.batch.config import Config, read_config
    from bkmodes_cli.batch.data import stem

    if config:
        flags = (k, methods, init_option, seeds, column_weight)
        if any(flags) or (search, columns, text) != (SearchFlags(), ColumnFlags(), TextFlags()):
            raise InputError("With --config, the grid and the reading options go in the file.")
        plan = read_config(config, data or ())
    elif data and k:
        how = (columns.options(), text.options(), tuple(column_weight or ()))
        data_sets = [grid.DataSet(stem(path), (path,), *how) for path in data]
        chosen = _methods(methods or "bisect", init_option or [], seeds or "0", search)
        tasks = grid.make_tasks(data_sets, chosen, grid.parse_numbers("-k", k))
        plan = Config(tasks, None, "none", False)
    else:
        raise InputError("A sweep needs DATA and -k, or else --config FILE.")
    if show:
        _list(plan.tasks, Console(machine.quiet, machine.json))
        return
    if not (directory := output or plan.output):
        raise InputError("The sweep's directory is missing. Give it with -o.")

    from bkmodes_cli.batch.sweep import Sweep, prepare
    from bkmodes_cli.results.labels import FORMATS, check_format
    from bkmodes_cli.tables.sources import list_files

    from .session import open_session

    labels_format, own = labels_format or plan.labels_format, _own_tasks(plan.tasks, task, array)
    data_sets = list(dict.fromkeys(each.data for each in own))
    for each in data_sets:
        check_format(labels_format, bool(each.columns.keep), (*FORMATS, "none"))
        list_files(each.paths)
    with open_session(machine) as session:
        prepare(directory, plan.tasks)
        settings = (labels_format, force, time_each or plan.time_each, checkpoint_every)
        runner = Sweep(
            directory, session.resources, session.reading, lambda e: explain(e)[0], *settings
        )
        for each in data_sets if recode_only else ():
            runner.store(each)
        outcomes = [_told(o, session.console) for o in runner.run([] if recode_only else own)]
    _conclude(directory, outcomes, session.console)


def _methods(names: str, items: list[str], seeds: str, search: SearchFlags) -> list[Any]:
    """An --init-option goes to each method that has it."""
    from bkmodes_cli.batch.grid import Method, method_title, parse_numbers
    from bkmodes_cli.clustering.inits import METHODS, method_name

    inits = list(dict.fromkeys(map(method_name, names.split(","))))
    takers = {
        i: [n for n in inits if i.partition("=")[0] in METHODS[n].options] or inits for i in items
    }
    options = [search.options(1, n, [i for i in items if n in takers[i]], 0) for n in inits]
    return [Method(method_title(each), each, parse_numbers("--seed", seeds)) for each in options]


def _own_tasks(tasks: list[Any], number: int | None, array: bool) -> list[Any]:
    from bkmodes_cli.batch.slurm import array_share

    if number is not None and (array or number >= len(tasks)):
        raise InputError(
            f"--task goes from 0 to {len(tasks) - 1}, and not with --array. See --list."
        )
    if array:
        return [tasks[i] for i in array_share(len(tasks))]
    return tasks if number is None else [tasks[number]]


def _list(tasks: list[Any], console: Console) -> None:
    keys = ("task", "data", "k", "method", "seed", "name")
    rows = [(t.number, t.data.name, t.options.k, t.method, t.options.seed, t.name) for t in tasks]
    document = {"count": len(rows), "tasks": [dict(zip(keys, row, strict=True)) for row in rows]}
    lines = table(keys[:-1], [[*map(str, row[:-1])] for row in rows], "rlrlr")
    count = f"{len(rows)} task{'s' * (len(rows) != 1)}: sbatch --array=0-{len(rows) - 1}"
    console.result(document, lambda: [*lines, count], is_summary=False)


def _told(outcome: Any, console: Console) -> dict[str, Any]:
    task, result = outcome.task, outcome.result
    entry = {"task": task.number, "name": task.name, "status": outcome.status}
    if not result:
        console.warn(f"Task {task.number} ({task.name}) failed: {outcome.error}")
        return {**entry, "error": outcome.error}
    console.say(f"Task {task.number} ({task.name}): SD {result['sd']:.4f}, {outcome.status}")
    return {**entry, "cost": result["cost"], "sd": result["sd"]}


def _conclude(directory: Path, outcomes: list[dict[str, Any]], console: Console) -> None:
    counts = Counter(outcome["status"] for outcome in outcomes)
    tally = {status: counts[status] for status in ("done", "skipped", "failed")}
    summary = ", ".join(f"{n} {status}" for status, n in tally.items())
    document = {
        "sweep": str(directory),
        **tally,
        "tasks": sorted(outcomes, key=lambda o: o["task"]),
    }
    console.result(document, lambda: [f"{summary}. See: bkmodes report {directory}"])
    if counts["failed"]:
        raise BkmodesError(f"{counts['failed']} task(s) failed. Mend the cause, and sweep again.")
