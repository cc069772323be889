"""What a file declares about a column, beside its cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bkmodes_cli.data.values.date_numbers import DateScale
from bkmodes_cli.data.values.spelling import Spelling


@dataclass(frozen=True)
class Declared:
    """One column's declarations, if it has any. Its label is in `Part.questions` instead."""

    value_labels: Mapping[str, str] = field(default_factory=dict)  # how each code is shown
    is_categorical: bool = False  # its values are categories, whatever they look like
    order: tuple[str, ...] = ()  # its categories, lowest first, if they are ordered
    level: str | None = None  # SPSS' nominal, ordinal or scale, which is often only a default
    is_weight: bool = False  # SPSS weights the file's cases by it
    dates: DateScale | None = None  # what the file's numbers count, if the cells show dates


def as_saved(reading: Mapping[str, Any], name: str, spelling: Spelling | None = None) -> Declared:
    """Recall what a store's or a fit's file declared. A clustered column gives its `spelling`."""
    if spelling and spelling.labels:
        return Declared(spelling.labels.shown, name in reading.get("categorical", ()))
    saved = reading.get("value_labels", {}).get(name)
    return Declared(saved["shown"], saved["is_categorical"]) if saved else Declared()
