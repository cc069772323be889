"""What the user says should become of a table's columns."""

from dataclasses import dataclass, field, replace

from bkmodes_cli.errors import InputError, check_choice

AUTO = "auto"  # among the bins, or the numeric columns
BINS, NUMBERS = "bins", "numbers"
DEFAULT_MAX_ITEMS = 1000


@dataclass(frozen=True)
class ColumnOptions:
    """What becomes of each column. Each of drop, columns and keep holds comma-separated lists."""

    drop: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    na: tuple[str, ...] = ()
    fold_case: bool = False
    high_cardinality: str = "drop"
    bins: tuple[str, ...] = ()
    weight: str | None = None
    # Not in the repr, from which a sweep names its stores: those of format 1 keep their names.
    categorical: tuple[str, ...] = field(default=(), repr=False)
    split: tuple[str, ...] = field(default=(), repr=False)
    max_items: int | None = field(default=None, repr=False)
    numeric: tuple[str, ...] = field(default=(), repr=False)
    ordinal: tuple[str, ...] = field(default=(), repr=False)

    @property
    def bins_measurements(self) -> bool:
        return AUTO in self.bins

    @property
    def named_numeric(self) -> tuple[str, ...]:
        return tuple(item for item in self.numeric if item != AUTO)

    @property
    def measurements(self) -> str | None:
        """What becomes of the columns that look like such."""
        return BINS if self.bins_measurements else NUMBERS if AUTO in self.numeric else None

    @property
    def pools(self) -> bool:
        return self.high_cardinality in ("lump", "top")

    @property
    def named_bins(self) -> tuple[str, ...]:
        return tuple(item for item in self.bins if item != AUTO)

    def binning_measurements(self) -> "ColumnOptions":
        return self if self.bins_measurements else replace(self, bins=(*self.bins, AUTO))

    def checked(self) -> "ColumnOptions":
        check_choice("high-cardinality", self.high_cardinality, ("drop", "lump", "top", "error"))
        if self.max_items is not None and self.max_items < 1:
            raise InputError(f"--max-items is {self.max_items}, and must be at least 1.")
        return self
