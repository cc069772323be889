"""Noticing a column whose cells are sets, such as the answers to "tick all that apply"."""

import re
from collections import Counter

SEPARATORS = (";", "|", "\n", ",")  # the later ones are likelier to be part of an item
WRITTEN_NUMBER = re.compile(r"\D{0,3}(\d{1,3}(,\d{3})+(\.\d+)?|[\d.]+,\d+)\D{0,3}")


def are_sets(values: list[str], separator: str) -> bool:
    """Whether the same items recur in different cells, and at different places in them."""
    sets = [[item.strip() for item in value.split(separator) if item.strip()] for value in values]
    several = [value for value, items in zip(values, sets, strict=True) if len(items) > 1]
    if len(several) < max(2, 0.25 * len(values)) or all(map(WRITTEN_NUMBER.fullmatch, several)):
        return False
    counts = Counter(item for items in sets for item in set(items))
    recurring = [item for item, count in counts.items() if count > 1]
    moving = {items[0] for items in sets if items} & {item for items in sets for item in items[1:]}
    mostly_recur = 2 * sum(counts[item] for item in recurring) >= counts.total()
    return mostly_recur and len(moving) >= max(2, 0.2 * len(recurring))


def separator_of(cells: list[str]) -> str | None:
    """Find the separator, if a column's different cells look like sets."""
    values = [value for value in cells if value]
    joined = "".join(values)
    return next((s for s in SEPARATORS if s in joined and are_sets(values, s)), None)
