"""What `recode` says of each column."""

from collections.abc import Iterator
from typing import Any

from bkmodes_cli.terminal import shorten, table

MAX_LISTED = 100
# By the first of these fields that a column has.
ROLES = {
    "is_numeric": "numeric", "n_levels": "ordinal", "edges": "binned", "is_top": "top",
    "pool": "lumped",
}  # fmt: skip


def describe_columns(
    meta: dict[str, Any], missing: list[int], measured: list[str]
) -> Iterator[dict[str, Any]]:
    described: dict[str, dict[str, Any]] = {
        name: {"status": "kept"} for name in meta["kept_columns"]
    }
    described |= {name: {"status": "described"} for name in meta.get("described_columns", ())}
    described |= {c["name"]: {"status": "dropped", **c} for c in meta["dropped_columns"]}
    if meta["weight"]:
        described[meta["weight"]["column"]] = {"status": "weight"}
    for column, n in zip(meta["columns"], missing, strict=True):
        status = "clustered"
        if len(column) > 2:  # more than a name and categories
            status = next((ROLES[key] for key in ROLES if key in column), status)
        counts = {"categories": len(column["categories"]), "missing": n / meta["n_rows"]}
        if "item" in column:
            split = described.setdefault(column["item"]["source"], {"status": "split", "items": 0})
            split["items"] += 1
        else:
            described[column["name"]] = {"status": status, **counts}
    for name in measured:
        described[name]["reason"] = "as categories, but it looks like a measurement"
    for position, name in enumerate(meta["source_columns"], 1):
        if name in described:
            yield {"position": position, "name": name, **described[name]}


def summary(report: dict[str, Any]) -> Iterator[str]:
    uses = {"kept": "carried into the labels", "weight": "row weights"}
    uses["described"] = "shown by cluster"
    rows = [
        [
            str(column["position"]),
            shorten(column["name"]),
            str(column.get("categories", "")),
            f"{column['missing']:.1%}" if "missing" in column else "",
            uses.get(column["status"], column["status"])
            + (f": {column['reason']}" if "reason" in column else "")
            + (f" into {column['items']:,} items" if "items" in column else ""),
        ]
        for column in report["columns"][:MAX_LISTED]
    ]
    yield from table(["#", "column", "categories", "missing", "use"], rows, "rlrrl")
    if len(report["columns"]) > MAX_LISTED:
        yield f"... and {len(report['columns']) - MAX_LISTED:,} more; --json lists all."
    shape = f"{report['n_rows']:,} rows × {report['n_columns']:,} columns"
    yield f"Wrote {report['store']}: {shape} in {report['seconds']:.2f} s"
