"""What the options make of each column of a table."""

from typing import NamedTuple

from bkmodes_cli.arrays import MOST_CATEGORIES
from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.options import named_character
from bkmodes_cli.reading.parts import Part
from bkmodes_cli.store.selection import select, select_one

from .options import ColumnOptions
from .ordinal import Orders, parse_orders


class Roles(NamedTuple):
    clustered: list[str]  # in the table's order, the binned among them
    bins: dict[str, int]
    kept: list[str]
    weight: str | None
    dropped: dict[str, str]  # name -> reason
    categorical: list[str]  # never taken for measurements
    split: dict[str, str | None]  # among the clustered: name -> separator, if it is given
    numeric: list[str]
    orders: Orders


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


def _parse_split(part: Part, items: tuple[str, ...]) -> dict[str, str | None]:
    split: dict[str, str | None] = {}
    if part.form.get("baskets"):
        split[part.names[-1]] = part.form["delimiter"] or ","
    for item in items:
        columns, _, separator = (item, "", "") if item in part.names else item.partition("=")
        names = select("--split", [columns], part.positions)
        split |= dict.fromkeys(names, named_character(separator) or None)
    return split


def _check_split(part: Part, roles: Roles, options: ColumnOptions) -> None:
    for name in roles.split:
        if name not in roles.clustered or name in roles.bins:
            raise InputError(
                f"Column {name} is the baskets, which another option takes. For an id or a weight "
                "before them, add --leading-fields N."
                if part.form.get("baskets")
                else f"--split names column {name}, which another option takes. Remove one."
            )
    if options.max_items and not roles.split:
        raise InputError("--max-items is for sets. Add --split or --baskets, or leave it out.")


def _check_numbers(roles: Roles) -> None:
    free = {*roles.clustered} - {*roles.split}
    taken = {*roles.bins, *roles.categorical, *roles.orders}
    for option, names in (("--numeric", roles.numeric), ("--ordinal", roles.orders)):
        for name in names:
            if name not in free or (option == "--numeric" and name in taken):
                raise InputError(
                    f"{option} names column {name}, which another option takes. Remove one."
                )


def assign_roles(part: Part, options: ColumnOptions) -> Roles:
    names = part.positions
    chosen = set(select("--columns", options.columns, names, part.items))
    unwanted = set(select("--drop", options.drop, names, part.items))
    kept, bins = select("--keep", options.keep, names), _parse_bins(options.named_bins, names)
    weight = select_one("--weight", options.weight, names) if options.weight else None
    named = {*kept, *bins, *([weight] if weight else [])}
    split, present = _parse_split(part, options.split), set(part.names)
    for name in sorted(named | chosen | {*split}):
        if name not in present:
            raise InputError(f"{part.source} was made without column {name}. Recode the table.")
    nested = set(part.nested) - (set(part.lists) & {*split})
    for name in sorted((named & set(part.nested)) | (nested & {*split})):
        raise InputError(f"Column {name} is nested, so it cannot be used. Flatten it first.")
    dropped, clustered = {}, []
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
    numeric = select("--numeric", options.named_numeric, names)
    orders = parse_orders(options.ordinal, lambda option, lists: select(option, lists, names))
    roles = Roles(clustered, bins, kept, weight, dropped, categorical, split, numeric, orders)
    _check_numbers(roles)
    _check_split(part, roles, options)
    return roles
