"""Tables whose folders also hold deleted rows. Only their own logs say which rows are live."""

from pathlib import Path

from bkmodes_cli.errors import InputError

WAYS = {
    "Delta": "deltalake.DeltaTable(PATH).to_pyarrow_table(), or DuckDB's delta_scan",
    "Iceberg": "PyIceberg's table.scan().to_arrow(), or DuckDB's iceberg_scan",
    "Hudi": "Spark's spark.read.format('hudi')",
}


def _kind(folder: Path) -> str | None:
    if (folder / "_delta_log").is_dir():
        return "Delta"
    if (folder / ".hoodie").is_dir():
        return "Hudi"
    return "Iceberg" if any((folder / "metadata").glob("*.metadata.json*")) else None


def refuse_lake(folder: Path) -> None:
    if kind := _kind(folder):
        raise InputError(
            f"{folder} is {'an' if kind == 'Iceberg' else 'a'} {kind} table, whose files also hold "
            f"deleted rows. Save its live rows as Parquet, with {WAYS[kind]}."
        )


def refuse_part_of_lake(folder: Path) -> None:
    """The folder may be a partition, or Iceberg's `data`."""
    folder = folder.resolve()
    refuse_lake(folder)
    while "=" in folder.name or folder.name == "data":
        refuse_lake(folder := folder.parent)
