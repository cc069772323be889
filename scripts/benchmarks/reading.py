"""Whole `recode` processes against a process that only loads the file with pyarrow."""

import gzip
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .bench import BKMODES, Bench, in_turn, print_table

LOAD = """
import sys, pyarrow, pyarrow.csv as csv
pyarrow.set_cpu_count(int(sys.argv[2]))
if sys.argv[3] == "uint8":
    types = dict.fromkeys(open(sys.argv[1]).readline().strip().split(","), pyarrow.uint8())
    csv.read_csv(sys.argv[1], convert_options=csv.ConvertOptions(column_types=types))
else:
    csv.read_csv(sys.argv[1], csv.ReadOptions(autogenerate_column_names=True))
"""


def _rows(bench: Bench) -> Iterator[list[Any]]:
    def recode(path: Path) -> list[Any]:
        store = bench.work / "recoded"
        return [*BKMODES, "recode", path, "-o", store, "--force", "--threads", bench.threads]

    def compare(title: str, files: list[Path], types: str) -> Iterator[list[Any]]:
        load = [sys.executable, "-c", LOAD, files[0], bench.threads, types]
        theirs, *ours = in_turn([load, *map(recode, files)])
        for file, seconds in zip(files, ours, strict=True):
            name = f"{title}, {file.suffix[1:]}, {file.stat().st_size / 1e6:.0f} MB"
            yield [name, f"{theirs:.2f}", f"{seconds:.2f}", f"{seconds / theirs:.2f}"]

    if bench.has("census"):
        yield from compare(
            "census", [bench.file("census", s) for s in (".csv", ".parquet")], "uint8"
        )
    if bench.has("census-income"):
        text = bench.work / "census-income.csv"
        text.write_bytes(gzip.decompress(bench.file("census-income").read_bytes()))
        yield from compare("census-income", [text], "inferred")


def run(bench: Bench) -> None:
    print_table(["file", "pyarrow loads the CSV, s", "recode, s", "ratio"], _rows(bench))
    if bench.has("census"):
        runs = [bench.fit(bench.file("census"), 300)["seconds"] for _ in range(3)]
        seconds = {phase: statistics.median(run[phase] for run in runs) for phase in runs[0]}
        print("The whole fit of the census CSV at K=300:\n")
        shares = (f"{s:.2f} s, {s / seconds['total']:.0%}" for s in seconds.values())
        print_table(list(seconds), [list(shares)])
