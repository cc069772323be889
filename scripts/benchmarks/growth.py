"""More rows, clusters, categories and columns, against the census shape at K=300."""

import json
import subprocess
import time
from collections.abc import Iterator
from typing import Any

from .bench import Bench, clustering_seconds, memory, print_table

CASES = [
    ("census", 300),
    ("census-x10", 300),
    ("census", 3000),
    ("100-categories", 300),
    ("wide", 300),
]


def watched(line: list[str], **more: Any) -> tuple[Any, int]:
    """A fit's result, and the most anonymous memory seen while it ran."""
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, **more) as child:
        peak = 0
        while child.poll() is None:
            peak = max(peak, memory(child.pid, "RssAnon"))
            time.sleep(0.02)
        if child.returncode:
            raise SystemExit(f"{' '.join(line)} failed")
        return json.loads(child.communicate()[0]), peak


def _rows(bench: Bench) -> Iterator[list[Any]]:
    base = None
    for name, k, store in [(n, k, bench.store(n)) for n, k in CASES if bench.has(n)]:
        runs = [watched(bench.fit_line(store, k)) for _ in range(1 if name == "census-x10" else 3)]
        result, peak = sorted(runs, key=lambda run: clustering_seconds(run[0]))[len(runs) // 2]
        seconds, shape = clustering_seconds(result), (result["n_rows"], result["n_columns"])
        base = base or seconds
        sizes = (f"{size / 1e6:,.0f}" for size in (shape[0] * shape[1], peak))
        shown = f"{shape[0]:,} × {shape[1]:,}"
        yield [
            name,
            shown,
            k,
            result["iterations"],
            f"{seconds:.2f}",
            f"{seconds / base:.1f}×",
            *sizes,
        ]


def run(bench: Bench) -> None:
    headings = [
        "data",
        "shape",
        "K",
        "passes",
        "seconds",
        "ratio",
        "store, MB",
        "peak anonymous, MB",
    ]
    print_table(headings, _rows(bench))
