"""K-Modes says when its fit is poor, and only then."""

import numpy as np
import pytest
from support import mixed, write_values

RANDOM = np.random.default_rng(0)


def warnings(cli, options):
    return cli.json("fit t.csv -o run --force", options)["warnings"]


def test_nearly_all_rows_in_one_cluster(cli):
    values, _ = mixed(0, 1000, 12, 1, spread=2)
    values[:60] = 9
    write_values("t.csv", values)
    (warning,) = warnings(cli, "-k 2")
    assert "One cluster has 94%" in warning and "--refine" in warning


def test_clusters_spent_on_outliers(cli):
    values, _ = mixed(1, 600, 30, 4, spread=0.1)
    values[1:4] = np.arange(10, 13)[:, None]
    write_values("t.csv", values)
    (warning,) = warnings(cli, "-k 4")
    assert "went to a few outliers" in warning and "--refine" in warning
    assert warnings(cli, "-k 4 --refine 2") == []


def test_sparse_data(cli):
    cli("generate baskets --rows 2000 -o t.csv")
    for more in ("", "--refine 2"):
        (warning,) = warnings(cli, f"-k 8 --drop truth {more}")
        assert "sparse" in warning and "--model latent-class" in warning


def test_a_center_that_is_mostly_missing(cli):
    values, _ = mixed(2, 900, 12, 3, spread=0.1)
    values[:300, 1:10] = -1
    write_values("t.csv", values)
    (warning,) = warnings(cli, "-k 4 --refine 1")
    assert "mostly missing" in warning and "--missing ignore" in warning
    write_values("t.csv", np.where(values == 0, 0, -1), id=range(900))  # tick boxes
    assert not any("missing" in text for text in warnings(cli, "-k 4 --refine 1 --keep id"))


def test_two_columns_that_say_the_same(cli):
    values, _ = mixed(3, 5000, 10, 3, spread=1)
    values[:, 7] = 5 - values[:, 2]
    write_values("t.csv", values)
    (warning,) = warnings(cli, "-k 3")
    assert "c3 and c8 say the same" in warning and "--drop c8" in warning
    assert warnings(cli, "-k 3 --drop c8 --column-weight c3=2") == []


def test_equal_counts_alone_make_no_twins(cli):
    truth = np.repeat([0, 1], 200)
    balanced = [RANDOM.permutation(200) % 3 for _ in range(4)]
    others = np.column_stack([np.concatenate(balanced[:2]), np.concatenate(balanced[2:])])
    noisy = np.where(RANDOM.random((400, 9)) < 0.1, 2, truth[:, None])
    write_values("t.csv", np.column_stack([noisy, others]))
    assert warnings(cli, "-k 2") == []


@pytest.mark.parametrize("k", [1, 10, 40])
@pytest.mark.parametrize("shape", ["planted", "planted --preset census1990", "puf"])
def test_healthy_fits_are_quiet(cli, shape, k):
    cli(f"generate {shape} --rows 5000 -o t.csv")
    assert warnings(cli, f"-k {k}") == []
