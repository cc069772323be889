"""A journal's states as JSON and arrays, and back. Decoding follows the states' annotations."""

import dataclasses
import types
import typing
from collections.abc import Mapping
from typing import Any

import numpy as np

from bkmodes_cli.arrays import Int64s


def encode(value: Any, arrays: dict[str, Any]) -> Any:
    """Return a value as JSON. Each array is moved to `arrays`, and its name stands for it."""
    if isinstance(value, np.ndarray):
        name = f"a{len(arrays)}"
        arrays[name] = value
        return {"array": name}
    if dataclasses.is_dataclass(value):
        return {f.name: encode(getattr(value, f.name), arrays) for f in dataclasses.fields(value)}
    if isinstance(value, list | tuple):
        return [encode(item, arrays) for item in value]
    return value


def _bound(annotation: Any, arguments: tuple[Any, ...]) -> Any:
    """Return the type of a generic record's field, given the record's one type argument."""
    if isinstance(annotation, typing.TypeVar):
        return arguments[0]
    return annotation[arguments] if getattr(annotation, "__parameters__", ()) else annotation


@dataclasses.dataclass
class Decoder:
    """Undoes `encode`. Raises ValueError and the like for what lacks the annotated form."""

    arrays: Mapping[str, Any]
    n_categories: Int64s  # of each column of a center

    def decode(self, value: Any, kind: Any) -> Any:
        origin, parts = typing.get_origin(kind), typing.get_args(kind)
        if origin in (types.UnionType, typing.Union):  # only ever `something | None`
            return None if value is None else self.decode(value, parts[0])
        if origin is list:
            return [self.decode(item, parts[0]) for item in value]
        if origin is tuple:
            return tuple(self.decode(*pair) for pair in zip(value, parts, strict=True))
        record = origin or kind
        if dataclasses.is_dataclass(record) and isinstance(record, type):
            fields = dataclasses.fields(record)
            return record(*(self.decode(value[f.name], _bound(f.type, parts)) for f in fields))
        if hasattr(record, "_fields"):  # a named tuple
            pairs = zip(value, record.__annotations__.values(), strict=True)
            return record(*(self.decode(item, _bound(own, parts)) for item, own in pairs))
        if kind is float and isinstance(value, int):  # a cost of K-Modes stays exact
            return value
        if kind in (bool, int, float, str):
            return kind(value)
        return self._array(value["array"])

    def _array(self, name: str) -> Any:
        array = self.arrays[name]
        if array.dtype == np.uint8 and (  # centers: kernels index count tables with them
            array.shape[-1] != len(self.n_categories) or (array >= self.n_categories).any()
        ):
            raise ValueError("its centers do not fit the data")
        return np.ascontiguousarray(array)
