"""Every start: its SD on real data, and its time on a large table."""

import statistics
from collections.abc import Iterator
from typing import Any

from bkmodes_cli.models.kmodes.starts import METHODS

from .bench import Bench, clustering_seconds, print_table

K, REAL = 100, ("census-income", "kdd", "connect-4")


def _rows(bench: Bench, names: list[str]) -> Iterator[tuple[float, list[Any]]]:
    base: dict[str, Any] = {}
    for method in METHODS:
        fits = {name: bench.fit(bench.store(name), K, "--init", method) for name in names}
        base = base or fits
        excess = [fits[name]["sd"] / base[name]["sd"] - 1 for name in names if name in REAL]
        row = [f"`{method}`", *(f"{fits[name]['sd']:.3f}" for name in names)]
        row.append(f"{sum(clustering_seconds(fits[n]) for n in names if n in REAL):.1f}")
        if "census" in fits:
            seconds = fits["census"]["seconds"]["init"]
            row.append(f"{seconds:.1f}")
        mean = statistics.fmean(excess or [0])
        yield mean, [*row, f"{mean:+.1%}"]


def run(bench: Bench) -> None:
    names = list(filter(bench.has, (*REAL, "census")))
    headings = ["start", *(f"SD {name}" for name in names), "fits of the real sets, s"]
    if "census" in names:
        headings.append("start on census, s")
    headings.append("real SD against bisect")
    print_table(headings, (row for _, row in sorted(_rows(bench, names))))
    if "census" in names:
        fits = (bench.fit(bench.store("census"), k, "--init", "cao") for k in (K, 3 * K))
        short, long = (fit["seconds"]["init"] for fit in fits)
        print(f"cao at K={3 * K} takes {long / short:.1f}× as long as at K={K}.")
