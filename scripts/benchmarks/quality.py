"""--refine against OTQT's costs, against a simple swap search's, and against the clock."""

import csv
import statistics
from collections.abc import Iterator
from typing import Any

from .bench import PUBLIC, Bench, clustering_seconds, print_table

NAMES = {PUBLIC[name][0]: name for name in ("census-income", "kdd", "connect-4")}
CURVE_ROUNDS = (0, 1, 2, 4, 10)


def _small(bench: Bench, cases: list[dict[str, str]]) -> Iterator[list[Any]]:
    for case in cases:
        options = ["--drop", case["drop"], "--refine", 10, "--n-init", 20]
        result = bench.fit(bench.public / case["file"], int(case["k"]), *options)
        costs = (case["best_known_cost"], case["otqt_cost"], result["cost"])
        yield [case["file"], case["k"], *costs, f"{clustering_seconds(result):.1f}"]


def _large(
    bench: Bench, cases: list[dict[str, str]], curves: dict[str, Any]
) -> Iterator[list[Any]]:
    for case in cases:
        name, k, best = NAMES[case["file"]], int(case["k"]), int(case["best_known_cost"])
        store = bench.store(name)
        curve = [bench.fit(store, k, "--refine", rounds) for rounds in CURVE_ROUNDS]
        tens = [curve[-1], *(bench.fit(store, k, "--refine", 10, "--seed", s) for s in range(1, 5))]
        median = statistics.median(result["cost"] for result in tens)
        curves[f"{name}, K={k}"] = [(clustering_seconds(r), r["cost"] / best - 1) for r in curve]
        row = [
            name,
            k,
            f"{best:,}",
            f"{curve[0]['cost']:,}",
            f"{median:,}",
        ]
        row += [f"{clustering_seconds(curve[-1]):.1f}", f"{curve[1]['cost']:,}"]
        if case["otqt_cost"] == "-":
            yield [*row, "", ""]
            continue
        ours = statistics.median(
            clustering_seconds(bench.fit(store, k, "--refine", 1)) for _ in range(3)
        )
        theirs = (
            bench.contend("FasterKModes", store, k, "random", bench.cap)["seconds"] or bench.cap
        )
        yield [
            *row,
            f"{int(case['otqt_cost']):,}",
            f"{ours / theirs:.3f}",
        ]


def _draw(bench: Bench, curves: dict[str, Any]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for i, (title, points) in enumerate(curves.items()):
        seconds, excess = zip(*points, strict=True)
        style = {"color": f"C{i // 2}", "linestyle": "-" if i % 2 else "--", "marker": "o"}
        axes.plot(seconds, [100 * e for e in excess], label=title, markersize=4, **style)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_yscale("symlog", linthresh=1)
    axes.set_yticks([-3, -1, 0, 1, 3, 10, 25], ["-3", "-1", "0", "1", "3", "10", "25"])
    axes.set(xscale="log", xlabel="clustering seconds", ylabel="% above the simple swap search")
    axes.set_title(f"--refine {', '.join(map(str, CURVE_ROUNDS))}", loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=9)
    figure.savefig(bench.work / "quality.png", dpi=110)


def run(bench: Bench) -> None:
    if (known := bench.public / "best-known.tsv").exists():
        cases = list(csv.DictReader(known.read_text().splitlines(), delimiter="\t"))
        small = [case for case in cases if case["file"] not in NAMES and bench.has("small")]
        large = [case for case in cases if case["file"] in NAMES and bench.has(NAMES[case["file"]])]
        headings = ["file", "K", "swap search", "OTQT", "--refine 10 --n-init 20", "seconds"]
        print_table(headings, _small(bench, small))
        curves: dict[str, Any] = {}
        headings = [
            "data",
            "K",
            "swap search",
            "--refine 0",
            "--refine 10",
            "seconds",
            "--refine 1",
        ]
        print_table([*headings, "OTQT", "its time / FasterKModes'"], _large(bench, large, curves))
        if curves:
            _draw(bench, curves)
    for name in filter(bench.has, ("census", "puf")):
        runs = [bench.fit(bench.store(name), 300, "--refine", rounds) for rounds in (1, 4)]
        for result in runs:
            seconds, rounds = result["seconds"], result["refine_rounds"]
            ratio = seconds["refine"] / len(rounds) / (seconds["init"] + seconds["kmodes"])
            gain = 1 - result["cost"] / rounds[0]["cost_before"]
            print(f"{name}, --refine {len(rounds)}: {gain:.2%} lower; a round is {ratio:.2f} fits")
