from pathlib import Path

import naive.kmodes
import numpy as np
import pytest
from support import (
    kmodes_fit,
    make_rows,
    read_labels,
    tie_heavy,
    write_codes,
)
from support.kmodes import assert_same

from bkmodes_cli.engine.rows import packed


@pytest.mark.parametrize("seed", range(8))
def test_empty_clusters_take_the_farthest_rows(seed, monkeypatch):
    monkeypatch.setattr(packed, "BLOCK_ROWS", 700)
    codes = tie_heavy(seed, 4500, 5 + seed, most=3)
    start = codes[np.arange(30) % 4]
    assert_same(
        kmodes_fit(make_rows(codes, 2), 30, given=start), naive.kmodes.k_modes(codes, start)
    )


@pytest.mark.parametrize("max_iter", [1, 2])
def test_labels_match_the_centers_at_the_iteration_limit(max_iter):
    codes = tie_heavy(4, 3000, 15)
    fit = kmodes_fit(make_rows(codes), 20, max_iter=max_iter, given=codes[:20])
    assert not fit.best.converged
    assert_same(fit, naive.kmodes.k_modes(codes, codes[:20], max_iter))


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 500, 8))


def test_k_modes_does_not_converge_with_an_empty_cluster(cli):
    Path("t.csv").write_text("a,b,c\nx,x,x\nx,x,x\nx,x,y\nq,q,q\n")
    Path("start.csv").write_text("a,b,c\nx,x,x\nq,y,y\nx,x,x\n")
    result = cli.json("fit t.csv --header --centers start.csv -o run")
    assert (result["cost"], result["converged"]) == (0, True)
    assert read_labels("run")[0].tolist() == [0, 0, 2, 1]
    assert not cli.json("fit t.csv --header --centers start.csv --max-iter 2")["converged"]
