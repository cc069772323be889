"""Typed cells as text, the way that Arrow writes them."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

Write = Callable[[Iterable[Sequence[str]]], None]  # takes rows
LARGEST_WHOLE = 1e16  # beyond it a float's digits are not all its own


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        if value.is_integer() and abs(value) < LARGEST_WHOLE:
            return str(int(value))
        return "" if math.isnan(value) else str(value)
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
