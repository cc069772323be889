"""A sweep's grid of data sets × methods × seeds × K, and which of its tasks a process runs."""

import itertools
import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from bkmodes_cli.data.reading.options import TextOptions
from bkmodes_cli.data.recoding.options import ColumnOptions
from bkmodes_cli.errors import InputError
from bkmodes_cli.models.kmodes.starts import METHODS
from bkmodes_cli.models.options import FitOptions
from bkmodes_cli.models.registry import FAMILIES, checked, start_named

from .tables import column_options

MAX_TASKS = 100_000


@dataclass(frozen=True)
class DataSet:
    name: str
    paths: tuple[Path, ...]
    columns: ColumnOptions
    text: TextOptions


class Method(NamedTuple):
    name: str
    options: FitOptions  # but for k and seed
    seeds: list[int]


class Task(NamedTuple):
    number: int
    name: str
    data: DataSet
    method: str
    options: FitOptions


class Plan(NamedTuple):
    tasks: list[Task]
    output: Path | None = None
    labels_format: str = "none"
    time_each: bool = False


def data_sets_of(tasks: list[Task]) -> list[DataSet]:
    return list(dict.fromkeys(task.data for task in tasks))


def parse_numbers(option: str, text: str) -> list[int]:
    """Read a list such as 2:20 or 30,100,300 or 10:100:10. A range includes its end."""
    if option == "-k" and text.strip().lower() == "auto":
        raise InputError(
            "A sweep fits each K that it is given, as in -k 2:20. To have K chosen, use "
            "`bkmodes fit -k auto --model latent-class`."
        )
    numbers: list[int] = []
    for item in text.split(","):
        match = re.fullmatch(r" *(\d+)(?:[:-](\d+)(?::(\d+))?)? *", item)
        first, last, step = (
            map(int, (match[1], match[2] or match[1], match[3] or 1)) if match else (1, 0, 0)
        )
        if not step or not 0 <= (last - first) // step < MAX_TASKS:
            raise InputError(
                f"{option} {text} is no list of numbers. Write 2:20, 2:20:2 or 30,100."
            )
        numbers += range(first, last + 1, step)
    return list(dict.fromkeys(numbers))


def method_title(options: FitOptions) -> str:
    name = FAMILIES[options.model].method_name(options)
    return f"{name}-refine{options.refine}" if options.refine else name


def methods_of(common: FitOptions, inits: str, items: list[str], seeds: str) -> list[Method]:
    """Make a method for each of a list of starts. An --init-option goes to each that has it."""
    names = list(dict.fromkeys(map(start_named, inits.split(","))))

    def takers(item: str) -> list[str]:
        key = item.partition("=")[0]
        return [name for name in names if name in METHODS and key in METHODS[name].options] or names

    chosen = [
        checked(replace(common, init=name), [item for item in items if name in takers(item)])
        for name in names
    ]
    return [Method(method_title(each), each, parse_numbers("--seed", seeds)) for each in chosen]


def _seeds(method: Method) -> list[int]:
    """List the seeds to run: only the first for a method that never draws."""
    draws = FAMILIES[method.options.model].uses_seed(method.options)
    return method.seeds if draws else method.seeds[:1]


def _require_names(kind: str, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1 or "/" in name or name.startswith(".") or not name:
            problem = f"Two {kind}s are named" if count > 1 else f"A {kind} cannot be named"
            raise InputError(f"{problem} {name!r}. Give each a plain `name` in a --config file.")


def make_tasks(
    data_sets: Sequence[DataSet], methods: Sequence[Method], ks: list[int]
) -> list[Task]:
    model = methods[0].options.model  # a sweep has one
    data_sets = [replace(data, columns=column_options(model, data.columns)) for data in data_sets]
    _require_names("data set", [data.name for data in data_sets])
    _require_names("method", [method.name for method in methods])
    if min(ks) < 1:
        raise InputError("K is 0, and there must be at least one cluster. Begin -k at 1 or more.")
    if len(data_sets) * len(ks) * sum(len(_seeds(method)) for method in methods) > MAX_TASKS:
        raise InputError(f"The grid has over {MAX_TASKS:,} tasks. Split it into several sweeps.")
    tasks: list[Task] = []
    for data, method in itertools.product(data_sets, methods):
        for seed, k in itertools.product(_seeds(method), ks):
            name = f"{data.name}-k{k}-{method.name}-s{seed}"
            options = replace(method.options, k=k, seed=seed)
            tasks.append(Task(len(tasks), name, data, method.name, options))
    return tasks


def array_share(n_tasks: int, say: Callable[[str], None]) -> list[int]:
    """This array element's tasks.

    A range of any size, start and step shares out the whole grid. A list with gaps, such as the
    missing tasks from `report`, names tasks by number. SLURM gives a step only for a range, so
    0,2,4 is a list, and 0-4:2 a range.
    """
    try:
        element, low, high = (
            int(os.environ[f"SLURM_ARRAY_TASK_{n}"]) for n in ("ID", "MIN", "MAX")
        )
        step = max(1, int(os.environ.get("SLURM_ARRAY_TASK_STEP", 1)))
        places = (high - low) // step + 1
        count = int(os.environ.get("SLURM_ARRAY_TASK_COUNT", places))
    except (KeyError, ValueError):
        raise InputError(
            "--array needs SLURM_ARRAY_TASK_ID, _MIN and _MAX. Submit it with sbatch --array, "
            "or run one task with --task."
        ) from None
    if count != places:
        say(
            f"The array is a list with gaps, so this element runs only task {element} of {n_tasks}."
        )
        return [element] if element < n_tasks else []
    return list(range((element - low) // step, n_tasks, count))


def own_tasks(
    tasks: list[Task], number: int | None, array: bool, say: Callable[[str], None]
) -> list[Task]:
    if number is not None and (array or number >= len(tasks)):
        raise InputError(
            f"--task goes from 0 to {len(tasks) - 1}, and not with --array. See --list."
        )
    if array:
        return [tasks[i] for i in array_share(len(tasks), say)]
    return tasks if number is None else [tasks[number]]
