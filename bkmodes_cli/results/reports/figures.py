"""A sweep's figures. They need the `plot` extra."""

import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bkmodes_cli.documents import Document
from bkmodes_cli.models.elbow import Suggestion

from .sweep_summary import explanation_of

MAX_BAR_GROUPS = 3
MEASURES = {"sd": ("sd", "SD"), "time": ("seconds", "seconds, without reading and writing")}


def _plain(text: str) -> str:
    return text.replace("$", r"\$")


def _series(runs: list[Document], field: str) -> Iterator[tuple[str, Any, dict[int, list[float]]]]:
    from matplotlib import colormaps

    for i, method in enumerate(dict.fromkeys(run["method"] for run in runs)):
        values: dict[int, list[float]] = {}
        for run in (run for run in runs if run["method"] == method):
            values.setdefault(run["k"], []).append(run[field])
        yield _plain(method), colormaps["tab20"]((2 * i + i // 10) % 20), values


def _bars(axes: Any, runs: list[Document], field: str) -> None:
    """Draw the mean over a method's sets, with a whisker over their range."""
    ks, series = sorted({run["k"] for run in runs}), list(_series(runs, field))
    width = 0.8 / len(series)
    for i, (method, colour, values) in enumerate(series):
        places = [ks.index(k) - 0.4 + (i + 0.5) * width for k in values]
        means = [statistics.fmean(of_seeds) for of_seeds in values.values()]
        bars = axes.bar(places, means, width, label=method, color=colour)
        axes.vlines(places, [*map(min, values.values())], [*map(max, values.values())], "black")
        if len(series) * len(ks) <= 15:
            axes.bar_label(
                bars, fmt="%.2g" if field == "seconds" else "%.4g", fontsize=7, padding=3
            )
    axes.set_xticks(range(len(ks)), [str(k) for k in ks])


def _lines(axes: Any, runs: list[Document], field: str) -> None:
    for method, colour, values in _series(runs, field):
        means = [statistics.fmean(of_seeds) for of_seeds in values.values()]
        axes.plot(list(values), means, marker="o", markersize=3, label=method, color=colour)
    axes.xaxis.get_major_locator().set_params(integer=True)


def draw(
    directory: Path, data: str, runs: list[Document], suggestion: Suggestion | None
) -> list[Path]:
    """Draw SD and time by method and K: bars for a few K, curves for a range."""
    from matplotlib.figure import Figure

    paths = []
    of_model = {
        field: (field, label) for field, label in explanation_of(runs).SWEEP_FIGURES.items()
    }
    for name, (field, label) in (MEASURES | of_model).items():
        figure = Figure(figsize=(7.5, 4), layout="constrained")
        axes, is_range = figure.subplots(), len({run["k"] for run in runs}) > MAX_BAR_GROUPS
        (_lines if is_range else _bars)(axes, runs, field)
        if suggestion and suggestion.k and field != "seconds":
            axes.axvline(suggestion.k, color="grey", linestyle="--", label=f"K = {suggestion.k}")
        axes.set(xlabel="K", ylabel=label, title=_plain(data))
        axes.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside right upper", frameon=False, fontsize=9)
        paths.append(directory / f"{data}-{name}.png")
        figure.savefig(paths[-1], dpi=110)
    return paths
