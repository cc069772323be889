"""Each column option on a tall, a wide and a sparse table of equally many cells.

Run as a module, it times the commands of one case in this process: FOLDER, and then the case.
"""

import contextlib
import io
import json
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .bench import Bench, call, print_table

N_CELLS = 450_000
SHAPES = {"tall": (20, 0.0), "wide": (1500, 0.0), "sparse": (300, 0.95)}  # columns, blanks
Random = np.random.Generator
CELLS: dict[str, Callable[[Random, int], Any]] = {
    "codes": lambda random, n: random.integers(1, 6, n),
    "numbers": lambda random, n: random.normal(size=n).round(4),
    "words": lambda random, n: np.char.add("w", random.integers(0, 3000, n).astype(str)),
    "sets": lambda random, n: random.choice(["a", "b", "a;b", "b;c", "c;a;b"], n),
}


class Case(NamedTuple):
    cells: str
    options: str  # in which ALL stands for the columns between the first three and the last


CASES = {
    "none": Case("codes", ""),
    "--na --fold-case": Case("codes", "--na 5 --fold-case"),
    "--weight": Case("codes", "--weight weight"),
    "--drop": Case("codes", "--drop ALL"),
    "--keep": Case("codes", "--keep ALL"),
    "--describe": Case("codes", "--describe ALL"),
    "--ordinal": Case("codes", "--ordinal ALL"),
    "--categorical": Case("codes", "--categorical ALL"),
    "--codebook auto": Case("codes", "--codebook auto"),
    "--codebook auto, numbers": Case("numbers", "--codebook auto"),
    "--bin auto": Case("numbers", "--bin auto"),
    "--numeric": Case("numbers", "--numeric ALL --model kprototypes"),
    "--high-cardinality drop": Case("words", ""),
    "--high-cardinality lump": Case("words", "--high-cardinality lump"),
    "--high-cardinality top": Case("words", "--high-cardinality top"),
    "--split": Case("sets", "--split ALL"),
    "--baskets-by": Case("codes", "--baskets-by key --item last"),
}


def table(folder: Path, cells: str, shape: str) -> Path:
    (n_columns, blanks), path = SHAPES[shape], folder / f"{cells}-{shape}.csv"
    if not path.exists():
        random, n_rows = np.random.default_rng(0), N_CELLS // n_columns
        texts = CELLS[cells](random, N_CELLS).astype("U9").reshape(n_rows, n_columns)
        texts[random.random(texts.shape) < blanks] = ""
        texts[:, [0, 1, -1]] = random.integers(1, 6, (n_rows, 3))
        texts[:, 2] = random.integers(0, n_rows // 2, n_rows)
        names = ["first", "weight", "key", *(f"c{c}" for c in range(4, n_columns)), "last"]
        path.write_text("".join(",".join(row) + "\n" for row in [names, *texts.tolist()]))
    return path


def commands(folder: Path, case: Case, shape: str) -> list[list[str]]:
    data, options = table(folder, case.cells, shape), case.options
    options = options.replace("ALL", f"4-{SHAPES[shape][0] - 1}")
    lines = (
        ["recode", data, *options.partition("--model")[0].split(), "-o", folder / "store"],
        ["fit", data, *options.split(), "-k", 3, "--max-iter", 3, "-o", folder / "run"],
        ["predict", folder / "run", data, "-o", folder / "labels.csv"],
    )
    return [[*map(str, line), "--force", "--quiet", "--threads", "1"] for line in lines]


def _cpu_seconds(line: list[str]) -> float:
    from bkmodes_cli.cli import main

    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        assert main.run(line) == 0, line
    return time.process_time() - start


def measure(folder: Path, title: str) -> None:
    """Print the CPU seconds of each shape's commands, after a warm-up that imports all."""
    from bkmodes_cli.cli import main

    main.prepare_process()
    lines = [commands(folder, CASES[title], shape) for shape in ("tall", *SHAPES)]
    print(json.dumps([[*map(_cpu_seconds, own)] for own in lines][1:]))


def _rows(bench: Bench) -> Iterator[list[str]]:
    (folder := bench.work / "options").mkdir(exist_ok=True)
    for title in filter(bench.has, CASES):
        seconds = json.loads(call([sys.executable, "-m", "benchmarks.options", folder, title]))
        yield [title, *(" / ".join(f"{s:.2f}" for s in own) for own in seconds)]


def run(bench: Bench) -> None:
    print(f"CPU seconds of recode / fit / predict for {N_CELLS:,} cells, without starting.\n")
    print_table(["option", *SHAPES], _rows(bench))


if __name__ == "__main__":
    measure(Path(sys.argv[1]), sys.argv[2])
