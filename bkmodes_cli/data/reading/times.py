"""Arrow's times as text that is right, and the same under every pyarrow."""

import re
from decimal import Decimal
from typing import Any

import pyarrow as pa

from bkmodes_cli.data.store.columns import Column

FIXED_OFFSET = re.compile(r"([+-])([0-9]{2}):?([0-9]{2})")
DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
MILLION = 10**6


def timestamp_texts(values: Any) -> list[str | None]:
    """Write timestamps. Older pyarrows know no fixed offsets, and some machines no zones."""
    unit = values.type.unit
    if offset := FIXED_OFFSET.fullmatch(values.type.tz or ""):
        sign, hours, minutes = offset.groups()
        shift = int(f"{sign}1") * (3600 * int(hours) + 60 * int(minutes)) * 10 ** DIGITS[unit]
        numbers = values.cast(pa.int64()).to_pylist()
        local = pa.array([n if n is None else n + shift for n in numbers], pa.timestamp(unit))
        return [t and f"{t}{sign}{hours}{minutes}" for t in local.cast(pa.string()).to_pylist()]
    try:
        return values.cast(pa.string()).to_pylist()
    except pa.ArrowInvalid:
        return [
            t and f"{t}Z" for t in values.cast(pa.timestamp(unit)).cast(pa.string()).to_pylist()
        ]


def unwrapped(nanoseconds: Any, milliseconds: Any) -> Any:
    """Join two readings of Parquet's INT96 times, whose nanoseconds wrap outside 1677 to 2262."""
    import pyarrow.compute as pc

    fine, coarse = nanoseconds.cast(pa.int64()), milliseconds.cast(pa.int64())
    if not pc.any(pc.greater_equal(pc.abs(coarse), 2**63 // MILLION)).as_py():
        return nanoseconds
    rest = pc.subtract(fine, pc.multiply(coarse, MILLION))  # the product wraps in the same way
    digits = pc.utf8_lpad(rest.cast(pa.string()), 6, "0")
    return pc.binary_join_element_wise(milliseconds.cast(pa.string()), digits, "")


def note_times(column: Column, kind: Any) -> None:
    """Tell a column what it needs to know of its Arrow type."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    column.by_value |= pa.types.is_timestamp(kind) or pa.types.is_time(kind)
    if pa.types.is_duration(kind) and not (column.unit or column.frozen):
        column.unit = kind.unit


def in_unit(array: Any, unit: str) -> Any:
    """Convert durations to a column's one unit, since they are written as bare numbers."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if not pa.types.is_duration(array.type) or array.type.unit == unit:
        return array
    encoded = array.cast(pa.int64()).dictionary_encode()
    shift = DIGITS[unit] - DIGITS[array.type.unit]
    numbers = (Decimal(n).scaleb(shift).normalize() for n in encoded.dictionary.to_pylist())
    return pa.array([f"{number:f}" for number in numbers], pa.string()).take(encoded.indices)
