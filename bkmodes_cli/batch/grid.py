"""A sweep's grid: data sets × methods × seeds × K, as numbered tasks."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from bkmodes_cli.clustering.inits import METHODS
from bkmodes_cli.clustering.options import FitOptions
from bkmodes_cli.errors import InputError
from bkmodes_cli.tables.options import ColumnOptions, TextOptions

MOST_TASKS = 100_000


@dataclass(frozen=True)
class DataSet:
    name: str
    paths: tuple[Path, ...]
    columns: ColumnOptions
    text: TextOptions
    column_weights: tuple[str, ...] = ()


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


def parse_numbers(option: str, text: str) -> list[int]:
    """A list such as 2:20 or 30,100,300 or 10:100:10. A range includes its end."""
    numbers: list[int] = []
    for item in text.split(","):
        match = re.fullmatch(r" *(\d+)(?:[:-](\d+)(?::(\d+))?)? *", item)
        first, last, step = (
            map(int, (match[1], match[2] or match[1], match[3] or 1)) if match else (1, 0, 0)
        )
        if not step or not 0 <= (last - first) // step < MOST_TASKS:
            raise InputError(
                f"{option} {text} is no list of numbers. Write 2:20, 2:20:2 or 30,100."
            )
        numbers += range(first, last + 1, step)
    return list(dict.fromkeys(numbers))


def method_title(options: FitOptions) -> str:
    return options.init + (f"-refine{options.refine}" if options.refine else "")


def _seeds(method: Method) -> list[int]:
    """A method that never draws is run once."""
    options = method.options
    draws = METHODS[options.init].seeded or "sample" in options.init_options
    return method.seeds if draws or options.refine or options.time_limit else method.seeds[:1]


def _require_names(kind: str, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1 or "/" in name or name.startswith(".") or not name:
            problem = f"Two {kind}s are named" if count > 1 else f"A {kind} cannot be named"
            raise InputError(f"{problem} {name!r}. Give each a plain `name` in a --config file.")


def make_tasks(
    data_sets: Sequence[DataSet], methods: Sequence[Method], ks: list[int]
) -> list[Task]:
    _require_names("data set", [data.name for data in data_sets])
    _require_names("method", [method.name for method in methods])
    if min(ks) < 1:
        raise InputError("K is 0, and there must be at least one cluster. Begin -k at 1 or more.")
    if len(data_sets) * len(ks) * sum(len(_seeds(method)) for method in methods) > MOST_TASKS:
        raise InputError(f"The grid has over {MOST_TASKS:,} tasks. Split it into several sweeps.")
    cells = (
        (data, method, replace(method.options, k=k, seed=seed))
        for data in data_sets
        for method in methods
        for seed in _seeds(method)
        for k in ks
    )
    return [
        Task(
            i, f"{data.name}-k{options.k}-{method.name}-s{options.seed}", data, method.name, options
        )
        for i, (data, method, options) in enumerate(cells)
    ]
