"""What the options make of each column of a table."""

from typing import NamedTuple

from bkmodes_cli.arrays import MOST_CATEGORIES
from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.parts import Part
from bkmodes_cli.store.selection import select, select_one

from .options import ColumnOptions


class Roles(NamedTuple):
    clustered: list[str]  # in the table's order, the binned among them
    bins: dict[str, int]
    kept: list[str]
    weight: str | None
    dropped: dict[str, str]  # name -> reason
    categorical: list[str]  # never taken for measurements


def _parse_bins(items: tuple[str, ...], names: list[str]) -> dict[str, int]:
    bins: dict[str, int] = {}
    for item in items:
        for text in item.split(",") if all(":" in x for x in item.split(",")) else [item]:
            columns, _, count = text.rpartition(":")
            if not columns or not count.isdecimal() or not 2 <= int(count) < MOST_CATEGORIES:
                raise InputError(
                    f"--bin {text} is not COLUMN:N with N from 2 to {MOST_CATEGORIES - 1}. "
                    "Write it like --bin age:5, or --bin auto."
                )
            bins |= dict.fromkeys(select("--bin", [columns], names), int(count))
    return bins


def assign_roles(part: Part, options: ColumnOptions) -> Roles:
    names = part.positions
    chosen = set(select("--columns", options.columns, names))
    unwanted = set(select("--drop", options.drop, names))
    kept, bins = select("--keep", options.keep, names), _parse_bins(options.named_bins, names)
    weight = select_one("--weight", options.weight, names) if options.weight else None
    named = {*kept, *bins, *([weight] if weight else [])}
    for name in sorted(named | chosen):
        if name not in part.names:
            raise InputError(f"{part.source} was made without column {name}. Recode the table.")
    for name in sorted(named & set(part.nested)):
        raise InputError(f"Column {name} is nested, so it cannot be used. Flatten it first.")
    dropped, clustered, nested = {}, [], set(part.nested)
    for name in part.names:
        if name in kept or name == weight:
            continue
        if name in unwanted or (chosen and name not in chosen):
            dropped[name] = "requested"
        elif name in nested:
            dropped[name] = "nested"
        elif name in part.indexes and not chosen and name not in bins:
            dropped[name] = "row index"
        else:
            clustered.append(name)
    for name in sorted(bins.keys() - set(clustered)):
        raise InputError(f"--bin names column {name}, which another option leaves out. Remove one.")
    categorical = select("--categorical", options.categorical, names)
    for name in sorted(bins.keys() & categorical):
        raise InputError(f"--bin and --categorical both name column {name}. Remove one.")
    return Roles(clustered, bins, kept, weight, dropped, categorical)
