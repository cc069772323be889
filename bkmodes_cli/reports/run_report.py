"""What `fit` and `report` print about a run."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bkmodes_cli.documents import Document
from bkmodes_cli.models.explanation import explain
from bkmodes_cli.runs.files import REPORT
from bkmodes_cli.runs.protection import output_file
from bkmodes_cli.terminal import amount, shorten, table

from .page import html
from .run_facts import RunFacts

MOST_CLUSTERS = 12


def fit_summary(result: Document, run: Path) -> Iterator[str]:
    yield from explain(result).summary()
    seconds = result["seconds"]
    phases = ", ".join(f"{name} {s:.2f}" for name, s in seconds.items() if s and name != "total")
    yield f"{seconds['total']:.2f} s: {phases}"
    yield f"Wrote {run}"


def report_run(run: Path, output: Path | None, force: bool) -> tuple[Document, list[str]]:
    """Write a run's page. Return its clusters as JSON, and as lines for the terminal."""
    found, target = RunFacts(run), output or run / REPORT
    with output_file(target, force or not output) as path:
        path.write_text(html(found), encoding="utf-8", errors="replace")
    clusters = [
        {key: cluster[key] for key in ("cluster", "size", "share", "sd")}
        | {"traits": [trait._asdict() for trait in found.traits(cluster)]}
        for cluster in found.clusters
    ]
    document = {"report": str(target), "clusters": clusters}
    return document, list(_run_lines(found.result, clusters, target))


def _run_lines(result: dict[str, Any], clusters: list[Any], target: Path) -> Iterator[str]:
    def traits(cluster: Any) -> str:
        return "; ".join(
            f"{shorten(t['column'], 16)} {t['relation']} {shorten(t['value'], 22)} "
            f"({t['share']:.0%} vs {t['overall']:.0%})"
            for t in cluster["traits"][:2]
        )

    yield f"{result['k']:,} clusters of {result['n_rows']:,} rows, SD {result['sd']:.4f}"
    yield from (f"warning: {text}" for text in result["warnings"])
    rows = [
        [str(c["cluster"]), amount(c["size"]), f"{c['sd']:.2f}", traits(c)]
        for c in clusters[:MOST_CLUSTERS]
    ]
    yield from table(["cluster", "size", "SD", "sets it apart (here vs overall)"], rows, "rrrl")
    if result["k"] > MOST_CLUSTERS:
        yield f"... and {result['k'] - MOST_CLUSTERS:,} smaller clusters"
    yield f"Wrote {target}"
