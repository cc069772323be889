"""`recode` of two tables that are hard to read, each against the same data in an easy form."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .bench import BKMODES, Bench, call, print_table

N_NUMBERS, N_SETS, N_ITEMS, SET_SIZE, N_TURNS = 1_200_000, 100_000, 600, 30, 9


def _write(path: Path, rows: Any, delimiter: str = ",") -> Path:
    if not path.exists():
        path.write_text("".join(delimiter.join(row) + "\n" for row in rows()))
    return path


def numbers(bench: Bench, n_columns: int) -> Path:
    def rows() -> Iterator[Any]:
        yield (f"x{c}" for c in range(n_columns))
        for row in np.random.default_rng(0).normal(size=N_NUMBERS).reshape(-1, n_columns).tolist():
            yield (f"{number:.6f}" for number in row)

    return _write(bench.work / f"numbers-{n_columns}.csv", rows)


def sets(bench: Bench) -> tuple[Path, Path, Path]:
    """Write the same sets as baskets with commas and with spaces, and as a table of 0 and 1."""
    has = np.random.default_rng(0).random((N_SETS, N_ITEMS), np.float32) < SET_SIZE / N_ITEMS
    names = np.array([f"item{i}" for i in range(N_ITEMS)], object)
    if not (table := bench.work / "sets.csv").exists():
        text = np.full((N_SETS, 2 * N_ITEMS), ord(","), np.uint8)
        text[:, ::2], text[:, -1] = has + np.uint8(ord("0")), ord("\n")
        table.write_bytes(f"{','.join(names)}\n".encode() + text.tobytes())
    return (
        _write(bench.work / "baskets-commas.txt", lambda: (names[row] for row in has)),
        _write(bench.work / "baskets-spaces.txt", lambda: (names[row] for row in has), " "),
        table,
    )


def _paired(bench: Bench, title: str, hard: list[Any], easy: list[Any]) -> list[str]:
    def seconds(case: list[Any]) -> float:
        start, store = time.perf_counter(), bench.work / "cliff.store"
        call([*BKMODES, "recode", *case, "-o", store, "--force", "--threads", bench.threads])
        return time.perf_counter() - start

    seconds(easy)
    pairs = [(seconds(hard), seconds(easy)) for _ in range(N_TURNS)]
    medians = (f"{statistics.median(own):.2f}" for own in zip(*pairs, strict=True))
    return [title, *medians, f"{statistics.median(a / b for a, b in pairs):.2f}×"]


def _rows(bench: Bench) -> Iterator[list[str]]:
    wide, tall = numbers(bench, 3000), numbers(bench, 20)
    title = "400 × 3,000 numbers with `{}`, against 60,000 × 20"
    yield _paired(
        bench, title.format("--bin auto"), [wide, "--bin", "auto"], [tall, "--bin", "auto"]
    )
    named = [wide, "--numeric", "1-3000"], [tall, "--numeric", "1-20"]
    yield _paired(bench, title.format("--numeric"), *named)
    commas, spaces, table = sets(bench)
    for name, path in (("commas", commas), ("spaces", spaces)):
        yield _paired(
            bench, f"`--baskets` with {name}, against 0 and 1", [path, "--baskets"], [table]
        )


def run(bench: Bench) -> None:
    print_table(["`recode`", "seconds", "the other's", "ratio"], _rows(bench))
