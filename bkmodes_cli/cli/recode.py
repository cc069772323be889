"""bkmodes recode"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .console import shorten, table
from .options import ColumnFlags, Data, Force, MachineFlags, TextFlags

MOST_LISTED = 100


def recode(
    data: Data,
    output: Annotated[Path, Option("--output", "-o", metavar="STORE", help="The store to write.")],
    columns: ColumnFlags,
    text: TextFlags,
    machine: MachineFlags,
    force: Force = False,
) -> None:
    """Read a table once into a store, which other commands open at once.

    The store takes a byte for each cell. Memory does not grow with the file.
    """
    from bkmodes_cli.batch.data import recode_paths
    from bkmodes_cli.system.staging import staged_directory
    from bkmodes_cli.tables.sources import list_files
    from bkmodes_cli.tables.store import count_missing, objection

    from .session import open_session

    options = columns.options()
    list_files(data)
    with (
        staged_directory(output, force, objection) as directory,
        open_session(machine, text) as session,
    ):
        store = recode_paths(data, directory, options, session.reading)
        missing = count_missing(store, session.resources.pool)
    report = {
        "store": str(output),
        **{key: store.meta[key] for key in ("n_rows", "n_columns", "fingerprint", "warnings")},
        "columns": list(_columns(store.meta, missing)),
        "seconds": round(session.stopwatch.elapsed(), 6),
    }
    session.console.result(report, lambda: _summary(report))


def _columns(meta: dict[str, Any], missing: list[int]) -> Iterator[dict[str, Any]]:
    described: dict[str, dict[str, Any]] = {
        name: {"status": "kept"} for name in meta["kept_columns"]
    }
    described |= {c["name"]: {"status": "dropped", **c} for c in meta["dropped_columns"]}
    if meta["weight"]:
        described[meta["weight"]["column"]] = {"status": "weight"}
    for column, n in zip(meta["columns"], missing, strict=True):
        status = "binned" if "edges" in column else "lumped" if "pool" in column else "clustered"
        counts = {"categories": len(column["categories"]), "missing": n / meta["n_rows"]}
        described[column["name"]] = {"status": status, **counts}
    for position, name in enumerate(meta["source_columns"], 1):
        if name in described:
            yield {"position": position, "name": name, **described[name]}


def _summary(report: dict[str, Any]) -> Iterator[str]:
    uses = {"kept": "carried into the labels", "weight": "row weights"}
    rows = [
        [
            str(column["position"]),
            shorten(column["name"]),
            str(column.get("categories", "")),
            f"{column['missing']:.1%}" if "missing" in column else "",
            uses.get(column["status"], column["status"])
            + (f": {column['reason']}" if "reason" in column else ""),
        ]
        for column in report["columns"][:MOST_LISTED]
    ]
    yield from table(["#", "column", "categories", "missing", "use"], rows, "rlrrl")
    if len(report["columns"]) > MOST_LISTED:
        yield f"... and {len(report['columns']) - MOST_LISTED:,} more; --json lists all."
    shape = f"{report['n_rows']:,} rows × {report['n_columns']:,} columns"
    yield f"Wrote {report['store']}: {shape} in {report['seconds']:.2f} s"
