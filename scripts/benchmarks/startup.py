"""A small fit against bare imports, and the first run's compiling."""

import sys
import tempfile

from .bench import Bench, in_turn, print_table


def run(bench: Bench) -> None:
    mushroom = bench.public / "agaricus-lepiota.data"
    if not mushroom.exists():
        print(f"Skipped: {mushroom.name} is not in --public.")
        return
    imports = [sys.executable, "-c", "import numba, pyarrow.csv, typer"]
    theirs, ours = in_turn([imports, bench.fit_line(mushroom, 30, "--drop", 1)], 9)
    with tempfile.TemporaryDirectory() as cache:
        cold = bench.fit(mushroom, 30, BKMODES_CACHE_DIR=cache, TMPDIR=cache)["seconds"]["startup"]
    print_table(
        ["import numba, pyarrow.csv, typer", "whole fit, mushroom, K=30", "ratio", "first start"],
        [[f"{theirs:.2f} s", f"{ours:.2f} s", f"{ours / theirs:.2f}", f"{cold:.1f} s"]],
    )
