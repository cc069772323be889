"""The speed of what rests on many small fits: `segment`, `check` and the likelihood-ratio test."""

import io
import time
import warnings
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from .bench import BKMODES, Bench, in_turn, print_table
from .groups import LATENT

STEPMIX_DRAWS = 20
TESTS = (("gss82.csv", 200, 5), ("carcinoma.csv", 1000, 10))  # with StepMix's starts for each draw


def _segment(bench: Bench, data: Path) -> list[Any]:
    output = ("-o", bench.work / "run", "--force", "-q", "--threads", bench.threads)
    return [*BKMODES, "segment", data, *output]


def _surveys(bench: Bench) -> Iterator[list[Any]]:
    for data in sorted((bench.public / "surveys").glob("*.gz")) if bench.has("surveys") else ():
        check = [*BKMODES, "check", bench.work / "run", data, "-q", "--threads", bench.threads]
        seconds = in_turn([_segment(bench, data), check], repeats=3)
        yield [data.name.partition(".")[0], *(f"{each:.1f}" for each in seconds)]


def _stepmix_seconds(data: Path, n_starts: int) -> float:
    """For one draw of its own test of 2 classes against 3."""
    import pandas
    from stepmix import StepMix
    from stepmix.bootstrap import blrt

    codes = pandas.read_csv(data).apply(lambda column: pandas.factorize(column)[0])
    settings = {"measurement": "categorical", "n_init": n_starts, "progress_bar": 0}
    with warnings.catch_warnings(action="ignore"):  # of starts that did not converge
        null, alternative = (StepMix(k, random_state=0, **settings).fit(codes) for k in (2, 3))
        start = time.perf_counter()
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):  # its progress bars
            blrt(null, alternative, codes, n_repetitions=STEPMIX_DRAWS)
    return (time.perf_counter() - start) / STEPMIX_DRAWS


def _ratio_tests(bench: Bench) -> Iterator[list[Any]]:
    for name, n_draws, n_starts in TESTS if bench.has("blrt") else ():
        if (data := bench.public / "latent-class" / name).exists():
            bench.fit(data, 3, *LATENT, "--prior", 0)
            line = [*BKMODES, "check", bench.work / "run", data, "--blrt", n_draws, "--threads", 1]
            (ours,), theirs = in_turn([line]), n_draws * _stepmix_seconds(data, n_starts)
            yield [name, n_draws, f"{ours:.2f}", f"{theirs:,.0f}", f"{theirs / ours:,.0f}×"]


def _census(bench: Bench) -> Iterator[list[Any]]:
    for name in filter(bench.has, ("census", "census-x10")):
        data = bench.file(name)
        modes, segments = in_turn([bench.fit_line(data, 300), _segment(bench, data)], repeats=3)
        yield [name, f"{modes:.2f}", f"{segments:.2f}", f"{segments / modes:.1f}×"]


def run(bench: Bench) -> None:
    print_table(["survey", "segment, s", "check, s"], _surveys(bench))
    headings = ["check --blrt, s", f"StepMix, scaled from {STEPMIX_DRAWS} draws, s", "ratio"]
    print_table(["data", "draws", *headings], _ratio_tests(bench))
    print_table(["generated", "K-Modes at K=300, s", "segment, s", "ratio"], _census(bench))
