"""What the user says should become of a table's columns, as it was written."""

from dataclasses import dataclass

from bkmodes_cli.errors import InputError, check_choice
from bkmodes_cli.messages import Option

AUTO = "auto"  # among the bins, or the numeric columns
BINS, NUMBERS = "bins", "numbers"
DEFAULT_MAX_ITEMS = 1000


@dataclass(frozen=True)
class ColumnOptions:
    """The column options of a call. `plans` turns them into one plan for each column."""

    drop: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    na: tuple[str, ...] = ()
    fold_case: bool = False
    high_cardinality: str = "drop"
    bins: tuple[str, ...] = ()
    weight: str | None = None
    categorical: tuple[str, ...] = ()
    split: tuple[str, ...] = ()
    max_items: int | None = None
    numeric: tuple[str, ...] = ()
    ordinal: tuple[str, ...] = ()
    column_weights: tuple[str, ...] = ()
    ignores_order: bool = False  # set for a model that takes ordered columns as plain ones

    @property
    def named_bins(self) -> tuple[str, ...]:
        return tuple(item for item in self.bins if item != AUTO)

    @property
    def named_numeric(self) -> tuple[str, ...]:
        return tuple(item for item in self.numeric if item != AUTO)

    @property
    def measurements(self) -> str | None:
        """What becomes of the columns that look like measurements: BINS, NUMBERS or nothing."""
        return BINS if AUTO in self.bins else NUMBERS if AUTO in self.numeric else None

    @property
    def pools(self) -> bool:
        return self.high_cardinality in ("lump", "top")

    def once_recoded(self) -> "ColumnOptions":
        """What is left to apply to a store that was made with these very options."""
        return ColumnOptions(
            numeric=(AUTO,) if self.numeric else (),
            column_weights=self.column_weights,
            ignores_order=self.ignores_order,
        )

    def checked(self) -> "ColumnOptions":
        check_choice("high-cardinality", self.high_cardinality, ("drop", "lump", "top", "error"))
        if self.max_items is not None and self.max_items < 1:
            raise InputError(Option("max-items"), f" is {self.max_items}, and must be at least 1.")
        return self
