"""Noticing a column whose cells are sets, such as the answers to "tick all that apply"."""

import re
from collections import Counter
from collections.abc import Sequence

SEPARATORS = (";", "|", "\n", ",")  # the later ones are likelier to be part of an item
WRITTEN_NUMBER = re.compile(r"\D{0,3}(\d{1,3}(,\d{3})+(\.\d+)?|[\d.]+,\d+)\D{0,3}")
TWO_CODES = re.compile(r"(0|[1-9][0-9]?),([1-9][0-9]?)")
MIN_RISING_PAIRS, MIN_UNSORTED_PAIRS = 5, 20  # different ones, or chance could explain them


def _are_pairs_of_codes(values: list[str]) -> bool:
    """Tell the answers to "pick two" from numbers with a decimal comma, both written as `1,2`.

    No option is picked twice, and most programs list the lower code first. Decimals would soon
    show a `2,2` or a `2,0`.
    """
    matches = [TWO_CODES.fullmatch(value) for value in values]
    pairs = {(int(match[1]), int(match[2])) for match in matches if match}
    if not all(matches) or any(first == second for first, second in pairs):
        return False
    if all(first < second for first, second in pairs):
        return len(pairs) >= MIN_RISING_PAIRS
    firsts, seconds = zip(*pairs, strict=True)
    return len(pairs) >= MIN_UNSORTED_PAIRS and {*firsts} == {*seconds}


def are_sets(values: list[str], separator: str) -> bool:
    """Whether the same items recur in different cells, and at different places in them."""
    sets = [[item.strip() for item in value.split(separator) if item.strip()] for value in values]
    several = [value for value, items in zip(values, sets, strict=True) if len(items) > 1]
    if len(several) < max(2, 0.25 * len(values)):
        return False
    if all(map(WRITTEN_NUMBER.fullmatch, several)) and not _are_pairs_of_codes(several):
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


def are_codes_with_commas(cells: Sequence[str]) -> bool:
    """Whether a column's different cells are sets such as `1,2`, which could pass for numbers."""
    return "," in "".join(cells) and are_sets([value for value in cells if value], ",")
