"""One plan for each column: all that the options say should become of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bkmodes_cli.arrays import MOST_CATEGORIES
from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import N, Option
from bkmodes_cli.reading.declared import Declared
from bkmodes_cli.reading.options import named_character
from bkmodes_cli.reading.parts import Part
from bkmodes_cli.store.selection import select, select_one

from .options import AUTO, ColumnOptions
from .ordinal import parse_orders

CLUSTERED = CATEGORY, ORDERED, NUMBER, SET = "category", "ordered", "number", "set"
KEEP, WEIGHT, DROP = "keep", "weight", "drop"


@dataclass(frozen=True)
class ColumnPlan:
    role: str = CATEGORY
    n_bins: int | None = None  # into which its numbers are cut
    levels: tuple[str, ...] = ()  # of an ordered column, unless its numbers order themselves
    separator: str | None = None  # of a set, unless it is to be found
    if_measured: str | None = None  # what becomes of it if it looks like a measurement
    is_categorical: bool = False  # it is known to be no measurement
    weight: int = 1  # how many times it counts
    reason: str = ""  # why it is dropped

    @property
    def is_read_as_numbers(self) -> bool:
        return self.role == NUMBER or self.n_bins is not None

    @property
    def needs_all_values(self) -> bool:
        """Whether no cell can be coded before the whole column has been seen."""
        return self.role == SET or self.is_read_as_numbers


@dataclass
class Plans:
    """The plans of a table's columns, by name and in the table's order."""

    by_name: dict[str, ColumnPlan]
    kept: list[str] = field(default_factory=list)  # in the labels' order; the weight may be one

    def __getitem__(self, name: str) -> ColumnPlan:
        """A column that has no plan, such as an item of a set, stays as it is."""
        return self.by_name.get(name) or ColumnPlan()

    def amend(self, name: str, **changes: Any) -> None:
        self.by_name[name] = replace(self[name], **changes)

    def names(self, *roles: str) -> list[str]:
        return [name for name, plan in self.by_name.items() if plan.role in roles]

    @property
    def weight(self) -> str | None:
        return next(iter(self.names(WEIGHT)), None)

    @property
    def categorical(self) -> list[str]:
        return [name for name, plan in self.by_name.items() if plan.is_categorical]


def counts_by_column(items: Sequence[str], sign: str) -> Iterator[tuple[str, str, int]]:
    """Split settings such as `a:3,b:4`. Yields each text, its columns, and its count or else 0."""
    for item in items:
        for text in item.split(",") if all(sign in x for x in item.split(",")) else [item]:
            columns, _, count = text.rpartition(sign)
            yield text, columns, int(count) if columns and count.isdecimal() else 0


def _parse_bins(items: Sequence[str], names: list[str]) -> dict[str, int]:
    bins: dict[str, int] = {}
    for text, columns, count in counts_by_column(items, ":"):
        if not 2 <= count < MOST_CATEGORIES:
            raise InputError(
                Option("bin"),
                f" {text} is not COLUMN:N with N from 2 to {MOST_CATEGORIES - 1}. Write it like ",
                *(Option("bin", {"age": 5}), ", or ", Option("bin", AUTO), "."),
            )
        bins |= dict.fromkeys(select("bin", [columns], names), count)
    return bins


def _parse_split(part: Part, items: Sequence[str]) -> dict[str, str | None]:
    split: dict[str, str | None] = {}
    if part.form.get("baskets"):
        split[part.names[-1]] = part.form["delimiter"] or ","
    for item in items:
        columns, _, separator = (item, "", "") if item in part.names else item.partition("=")
        names = select("split", [columns], part.positions)
        split |= dict.fromkeys(names, named_character(separator) or None)
    return split


def _taken(option: str, name: str) -> InputError:
    return InputError(
        Option(option), f" names column {name}, which another option takes. Remove one."
    )


def _choose_columns(part: Part, options: ColumnOptions, binned: set[str], sets: set[str]) -> Plans:
    """Decide which columns are clustered, kept, dropped, and the weight."""
    names, present = part.positions, set(part.names)
    chosen = set(select("columns", options.columns, names, part.items))
    unwanted = set(select("drop", options.drop, names, part.items))
    kept = select("keep", options.keep, names)
    weight = [select_one("weight", options.weight, names)] if options.weight else []
    named, nested = {*kept, *binned, *weight}, set(part.nested) - (set(part.lists) & sets)
    for name in sorted((named | chosen | sets) - present):
        raise InputError(f"{part.source} was made without column {name}. Recode the table.")
    for name in sorted((named & set(part.nested)) | (nested & sets)):
        raise InputError(f"Column {name} is nested, so it cannot be used. Flatten it first.")

    plans = dict.fromkeys(part.names, ColumnPlan(if_measured=options.measurements))
    dropped = {
        "row index": () if chosen else set(part.indexes) - binned,
        "nested": nested,
        "requested": (unwanted | (present - chosen if chosen else set())) & present,
    }
    for reason, own in dropped.items():  # the later reasons win
        plans |= dict.fromkeys(own, ColumnPlan(DROP, reason=reason))
    plans |= dict.fromkeys(kept, ColumnPlan(KEEP)) | dict.fromkeys(weight, ColumnPlan(WEIGHT))
    return Plans(plans, kept)


def _plan_sets(part: Part, plans: Plans, split: dict[str, str | None]) -> None:
    for name, separator in split.items():
        if plans[name].role == CATEGORY and not plans[name].n_bins:
            plans.amend(name, role=SET, separator=separator)
        elif part.form.get("baskets"):
            raise InputError(
                f"Column {name} is the baskets, which another option takes. For an id or a weight ",
                *("before them, add ", Option("leading-fields", N), "."),
            )
        else:
            raise _taken("split", name)


def plan_columns(part: Part, options: ColumnOptions) -> Plans:
    """Make the plans for a table that is about to be read. No two options may conflict."""
    names = part.positions
    bins, split = _parse_bins(options.named_bins, names), _parse_split(part, options.split)
    plans = _choose_columns(part, options, {*bins}, {*split})
    for name in select("categorical", options.categorical, names):
        if name in plans.by_name:
            plans.amend(name, is_categorical=True, if_measured=None)
    for name, n_bins in bins.items():
        if plans[name].role != CATEGORY or plans[name].is_categorical:
            raise _taken("bin", name)
        plans.amend(name, n_bins=n_bins, if_measured=None)
    _plan_sets(part, plans, split)
    for name, levels in parse_orders(options.ordinal, names).items():
        if name not in plans.by_name or plans[name].role != CATEGORY:
            raise _taken("ordinal", name)
        declared = part.declared.get(name, Declared())
        plans.amend(name, role=ORDERED, levels=levels or declared.order, if_measured=None)
    for name in select("numeric", options.named_numeric, names):
        plan = plans[name]
        if name not in plans.by_name or plan.role != CATEGORY or plan.n_bins or plan.is_categorical:
            raise _taken("numeric", name)
        plans.amend(name, role=NUMBER, if_measured=None)
    for name, declared in part.declared.items():  # the options come before the file
        if declared.is_categorical and plans[name].role == CATEGORY and not plans[name].n_bins:
            plans.amend(name, is_categorical=True, if_measured=None)
    if options.max_items and not split:
        raise InputError(
            Option("max-items"), " is for sets. Add ", Option("split"), ", or leave it out."
        )
    return plans
