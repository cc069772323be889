"""Column names, and the lists of names, positions and ranges that options give."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence

from bkmodes_cli.data.values.spelling import trim
from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Option

MAX_COLUMNS = 1_000_000
GROUP_SEPARATOR = ": "  # in a name, between a question and one of its options or items


def listing(names: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(name if len(name) <= 40 else name[:39] + "…" for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def check_width(source: str, n_columns: int) -> None:
    if n_columns > MAX_COLUMNS:
        raise InputError(
            f"{source} has too many columns: the limit is {MAX_COLUMNS:,}. "
            "If it is a table at all, check its delimiter; otherwise save fewer columns."
        )


def unique_names(written: Sequence[str]) -> list[str]:
    """Make names unique: an empty one becomes its position, and a repeated one gets _2, _3, ..."""
    trimmed = [trim(name) for name in written]
    taken, names = set(trimmed), []
    if len(taken) == len(trimmed) and "" not in taken:
        return trimmed
    repeats: dict[str, int] = {}
    for position, given in enumerate(trimmed, 1):
        name = base = given or str(position)
        if not given or given in repeats:
            while name in taken:
                repeats[base] = repeats.get(base, 1) + 1
                name = f"{base}_{repeats[base]}"
        repeats.setdefault(given, 1)
        taken.add(name)
        names.append(name)
    return names


def select(
    option: str, lists: Iterable[str], names: Sequence[str], items: Mapping[str, list[str]] = {}
) -> list[str]:
    """Find the columns that an option names. A name wins over a position, range or list like it.

    A question stands for all its options' columns, and a split column for those of its `items`.
    """
    if not (texts := [*map(trim, lists)]):
        return []
    names = [*names, *(name for of_set in items.values() for name in of_set)]
    positions = {name: i for i, name in enumerate(names)}
    chosen: list[str] = []
    for text in texts:
        is_whole = text in positions or _options_of(text, names)
        for item in filter(None, [text] if is_whole else map(trim, text.split(","))):
            if item in positions or item.isdecimal() or not (found := _options_of(item, names)):
                first, last = _span(option, item, positions)
                found = names[first : last + 1]
            chosen += found
    return list(dict.fromkeys(column for name in chosen for column in items.get(name, [name])))


def _options_of(question: str, names: Sequence[str]) -> list[str]:
    return [name for name in names if name.startswith(question + GROUP_SEPARATOR)]


def select_one(option: str, text: str, names: Sequence[str]) -> str:
    chosen = select(option, [text], names)
    if len(chosen) != 1:
        raise InputError(Option(option), f" takes one column, and {text!r} names {len(chosen)}.")
    return chosen[0]


def _span(option: str, item: str, positions: dict[str, int]) -> tuple[int, int]:
    def position(text: str) -> int | None:
        if text in positions:
            return positions[text]
        is_position = re.fullmatch("[0-9]{1,9}", text) and 1 <= int(text) <= len(positions)
        return int(text) - 1 if is_position else None

    if (single := position(item)) is not None:
        return single, single
    for dash in re.finditer("[-:]", item):
        first, last = position(item[: dash.start()].strip()), position(item[dash.end() :].strip())
        if first is not None and last is not None and first <= last:
            return first, last
    close = difflib.get_close_matches(item, list(positions)[:5000], 1)
    hint = f"Did you mean {close[0]!r}? " if close and not item.isdecimal() else ""
    if item[:1].isdecimal():  # a wrong name may come from Python, whose positions start at 0
        hint += f"Give names, positions from 1 to {len(positions)} or rising ranges. "
    raise InputError(
        Option(option),
        f": there is no column {item!r}. {hint}The columns are {listing(list(positions), 12)}.",
    )
