"""The columns that a model has, and all that is needed to read data for them."""

from dataclasses import dataclass

import numpy as np

from bkmodes_cli.arrays import Int64s
from bkmodes_cli.documents import Document
from bkmodes_cli.store.columns import Column

FORMAT_1_COLUMNS = 200_000


@dataclass(frozen=True)
class Schema:
    columns: list[Column]
    column_weights: list[int]
    reading: Document
    source_columns: list[str]
    kept_columns: list[str]
    weight_column: str | None

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def n_categories(self) -> Int64s:
        return np.array([len(column.categories) for column in self.columns], np.int64)

    @property
    def n_numeric(self) -> int:
        return sum(column.is_numeric for column in self.columns)

    @property
    def format_version(self) -> int:
        """The oldest format whose readers would read new data rightly for these columns."""
        is_new = (
            "subheadings" in self.reading
            or sum(self.column_weights) > FORMAT_1_COLUMNS
            or any(column.needs_format_2 for column in self.columns)
        )
        return 2 if is_new else 1
