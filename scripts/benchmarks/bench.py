"""What the benchmarks share: their data, timing in child processes, and tables."""

import json
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

BKMODES = [sys.executable, "-m", "bkmodes_cli"]
# name -> generator arguments and rows
GENERATED = {
    "census": ("planted --preset census1990", 2_458_284),
    "census-x10": ("planted --preset census1990", 24_582_840),
    "puf": ("puf", 4_995_137),
    "100-categories": ("planted --preset census1990 --categories 100", 2_458_284),
    "uniform-4": ("planted --columns 20 --categories 4 --noise 1", 200_000),
    "uniform-13": ("planted --columns 20 --categories 13 --noise 1", 200_000),
    "wide": ("planted --columns 50000 --categories 4 --clusters 200 --skew 1", 2_000),
}
PUBLIC = {
    "census-income": ("census-income_srt.csv.gz", []),
    "kdd": ("kddcup.data_10_percent.gz", []),
    "connect-4": ("connect_4.tsv.gz", ["--drop", "43"]),
    "census-income-38": ("census-income_srt.csv.gz", ["--drop", "42"]),
    "mushroom": ("agaricus-lepiota.data", ["--drop", "1"]),
    "chembl": ("wide/chembl-ecfp4.npy", ["--bits"]),
    "hapmap3": ("wide/hapmap3.bed", []),
}


def call(line: Sequence[Any], **more: Any) -> str:
    done = subprocess.run([*map(str, line)], capture_output=True, text=True, **more)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, line))} failed:\n{done.stderr[-3000:]}")
    return done.stdout


def in_turn(lines: Sequence[Sequence[Any]], repeats: int = 5) -> list[float]:
    """Median wall time of whole processes, run alternately after a warm-up of each."""
    times: list[list[float]] = [[] for _ in lines]
    for _ in range(repeats + 1):
        for line, own in zip(lines, times, strict=True):
            start = time.perf_counter()
            call(line)
            own.append(time.perf_counter() - start)
    return [statistics.median(own[1:]) for own in times]


def memory(pid: int, field: str) -> int:
    """A field of /proc/PID/status, in bytes; 0 if the process has gone."""
    try:
        match = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    except OSError:
        return 0
    return int(match[1]) * 1024 if match else 0


def clustering_seconds(result: dict[str, Any]) -> float:
    return sum(result["seconds"].get(phase, 0) for phase in ("init", "kmodes", "em", "refine"))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print("| " + " | ".join(headings) + " |\n|" + "---|" * len(headings), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


@dataclass
class Bench:
    sets: str | None
    public: Path
    work: Path
    threads: int
    cap: float
    shrink: int

    def machine(self) -> str:
        from bkmodes_cli.engine.native.cache import cpu

        versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "pyarrow"))
        return f"{cpu()[0]}, {os.cpu_count()} cores, {self.threads} threads; {versions}"

    def has(self, name: str) -> bool:
        """Whether a data set is wanted, and can be had."""
        if self.sets and name not in self.sets.split(","):
            return False
        if name in PUBLIC and not (self.public / PUBLIC[name][0]).exists():
            print(f"Skipping {name}: {PUBLIC[name][0]} is not in --public.", file=sys.stderr)
            return False
        return True

    def file(self, name: str, suffix: str = ".csv") -> Path:
        if name in PUBLIC:
            return self.public / PUBLIC[name][0]
        arguments, n_rows = GENERATED[name]
        n_rows = max(2000, n_rows // self.shrink)
        path = self.work / f"{name}-{n_rows}{suffix}"
        if not path.exists():
            call([*BKMODES, "generate", *arguments.split(), "--rows", n_rows, "-o", path])
        return path

    def store(self, name: str) -> Path:
        path = self.work / f"{name}-{self.shrink}.store"
        if not path.exists():
            options = PUBLIC[name][1] if name in PUBLIC else []
            file = self.file(
                name, ".csv" if name in ("census", "census-x10", "wide") else ".parquet"
            )
            call([*BKMODES, "recode", file, *options, "-o", path])
        return path

    def fit_line(
        self, data: Path, k: int | str | None, *more: Any, threads: int | None = None
    ) -> list[str]:
        size = () if k is None else ("-k", k)
        line = [*BKMODES, "fit", data, *size, "-o", self.work / "run", "--force", "--json"]
        return [*map(str, (*line, "--threads", threads or self.threads, *more))]

    def fit(
        self, data: Path, k: int | str | None, *more: Any, threads: int | None = None, **env: str
    ) -> Any:
        return json.loads(
            call(self.fit_line(data, k, *more, threads=threads), env=os.environ | env)
        )

    def contend(self, tool: str, store: Path, k: int, start: str, cap: float) -> dict[str, Any]:
        """One tool's fit, in a process of its own. Past the cap, `seconds` is None."""
        line = [sys.executable, "-m", "benchmarks.contenders", tool, store, k, start, self.threads]
        with subprocess.Popen([*map(str, line)], stdout=subprocess.PIPE, text=True) as child:
            assert child.stdout
            child.stdout.readline()  # it has warmed up
            try:
                child.wait(cap)
            except subprocess.TimeoutExpired:
                peak = memory(child.pid, "VmHWM")
                child.kill()
                return {"seconds": None, "cap": cap, "peak": peak}
            if child.returncode:
                raise SystemExit(f"{tool} failed with status {child.returncode}")
            return json.loads(child.stdout.read().splitlines()[-1])
