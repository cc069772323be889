"""What the user says should become of a table's columns."""

from dataclasses import dataclass

from bkmodes_cli.errors import check_choice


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

    def checked(self) -> "ColumnOptions":
        check_choice("--high-cardinality", self.high_cardinality, ("drop", "lump", "error"))
        return self
