"""--bin: a numeric column as quantile bins."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bkmodes_cli.errors import InputError
from bkmodes_cli.reading.parts import Texts
from bkmodes_cli.store.columns import MISSING, Column, Spelling, to_number


def _numbers(name: str, spelling: Spelling, texts: Texts, first_row: int) -> Any:
    """Of the block's distinct values; NaN where missing."""
    numbers = np.full(len(texts.values), np.nan)
    for i, value in enumerate(map(spelling.clean, texts.values)):
        if (number := to_number(value)) is not None:
            numbers[i] = number
        elif value != MISSING:
            raise InputError(
                f"--bin needs numbers, but column {name} has {value[:40]!r} in row "
                f"{first_row + 1 + int(np.argmax(texts.indices == i))}. If that means missing, "
                f"add --na {value[:40]!r}; else write plain numbers with a decimal point."
            )
    return numbers


def _merged(values: list[Any], counts: list[Any]) -> tuple[Any, Any]:
    unique, inverse = np.unique(np.concatenate(values), return_inverse=True)
    return unique, np.bincount(inverse, np.concatenate(counts), len(unique)).astype(np.int64)


def quantile_edges(values: Any, counts: Any, n_bins: int) -> list[float]:
    """The first value of each bin but the lowest, from sorted distinct values.

    Equal values stay together. Each bin takes as nearly as it can an even share of the rows that
    are left, so one very common value costs no bins.
    """
    before = np.cumulative_sum(counts, include_initial=True)
    edges, start = [], 0
    for bins_left in range(n_bins, 1, -1):
        if start >= len(values) - 1:
            break
        # Both sides are times bins_left, to stay in integers.
        target = before[start] * bins_left + before[-1] - before[start]
        end = int(np.searchsorted(before, -(-target // bins_left)))
        end -= bool(target - before[end - 1] * bins_left <= before[end] * bins_left - target)
        start = max(start + 1, min(end, len(values) - bins_left + 1))
        edges.append(float(values[start]))
    return edges


def _shown(number: float) -> str:
    return repr(number + 0.0).removesuffix(".0")


def bin_names(edges: list[float]) -> list[str]:
    shown = [_shown(edge) for edge in edges]
    if not shown:
        return ["any number"]
    middle = [f"{low} to <{high}" for low, high in itertools.pairwise(shown)]
    return [f"<{shown[0]}", *middle, f">={shown[-1]}"]


def binned_column(
    name: str, spelling: Spelling, n_bins: int, texts: Callable[[], Iterator[Texts]]
) -> Column:
    values, counts, n_rows = [np.empty(0)], [np.empty(0)], 0
    for block in texts():
        numbers = _numbers(name, spelling, block, n_rows)
        present = ~np.isnan(numbers)
        values.append(numbers[present])
        counts.append(np.bincount(block.indices, minlength=len(numbers))[present])
        n_rows += len(block.indices)
        if sum(map(len, values)) > 2 * len(values[0]) + 1_000_000:
            values, counts = ([array] for array in _merged(values, counts))
    unique, total = _merged(values, counts)
    edges = quantile_edges(unique, total, n_bins)
    names = [*bin_names(edges), MISSING]

    # Rule 1: the bins are coded in the order in which they first appear.
    order: dict[int, None] = {}
    n_expected = len(edges) + bool(len(unique)) + (total.sum() < n_rows)
    for block in texts():
        numbers = _numbers(name, spelling, block, 0)
        bins = np.where(np.isnan(numbers), len(edges) + 1, np.searchsorted(edges, numbers, "right"))
        order |= dict.fromkeys(bins.tolist())
        if len(order) == n_expected:
            break
    codes = list(order | dict.fromkeys(range(len(edges) + 1)))
    bin_codes = [codes.index(i) for i in range(len(edges) + 1)]
    return Column(name, spelling, [names[i] for i in codes], True, edges=edges, bin_codes=bin_codes)
