"""K-Modes says when its fit is poor, and only then."""

import re

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from support import mixed, read_csv, read_labels, write_csv, write_values
from support.kmodes import genotypes

RANDOM = np.random.default_rng(0)


def warnings(cli, options):
    return cli.json("fit t.csv -o run --force", options)["warnings"]


def remedy_in(warning):
    """The options of a warning's first remedy, as they would be pasted."""
    sentence = next(each for each in warning.split(". ") if re.search(r" -(k|-)", each))
    return " ".join(re.findall(r"(?<= )(?:-k|--[a-z-]+) [\w+-]+", sentence))


def test_nearly_all_rows_in_one_cluster(cli):
    values, _ = mixed(0, 1000, 12, 1, spread=2)
    values[:60] = 9
    write_values("t.csv", values)
    (warning,) = warnings(cli, "-k 2")
    assert "One cluster has 94%" in warning and "--refine 2" in warning
    assert remedy_in(warning) == "-k 4 --init bisect++"
    assert (
        warnings(cli, "-k 4 --init bisect++")
        == warnings(cli, "-k 4 --init bisect++ --refine 2")
        == []
    )


def test_a_giant_cluster_is_not_sent_to_a_k_that_cannot_divide_it(cli):
    write_values("t.csv", np.repeat([[0, 0], [0, 1], [2, 2], [3, 3]], [1000, 2, 6, 5], axis=0))
    (warning,) = warnings(cli, "-k 3 --init bisect++")
    assert remedy_in(warning) == "-k 4"  # there are only four distinct rows
    (warning,) = warnings(cli, "-k 4 --init bisect++")
    assert "They are all alike" in warning and "-k" not in warning


def test_clusters_spent_on_outliers(cli):
    values, _ = mixed(1, 600, 30, 4, spread=0.1)
    values[1:4] = np.arange(10, 13)[:, None]
    write_values("t.csv", values)
    (warning,) = warnings(cli, "-k 4")
    assert "went to a few outliers" in warning and "--refine 2" in warning
    assert warnings(cli, f"-k 4 {remedy_in(warning)}") == warnings(cli, "-k 4 --refine 2") == []
    cli("fit t.csv -k 4 -o poor")
    assert "--init bisect++ in place of --centers" in warnings(cli, "--centers poor")[0]


@pytest.mark.parametrize("more", ["", "--refine 2", "--weight w"])
def test_wide_data_is_sent_to_the_start_that_finds_its_groups(cli, more):
    codes, truth = genotypes(0)
    write_values("t.csv", codes, w=np.round(RANDOM.uniform(0.5, 2, len(codes)), 2))
    options = f"-k 3 {more}" if "weight" in more else f"-k 3 --drop w {more}"
    (warning,) = warnings(cli, options)
    assert "barely" not in warning and remedy_in(warning) == "--init bisect++"
    assert warnings(cli, f"{options} --init bisect++") == []
    assert adjusted_rand_score(truth, read_labels("run")[0]) == 1


@pytest.mark.parametrize("more", ["--drop w", "--weight w"])
def test_many_clusters_of_one_row(cli, more):
    cli("generate planted --preset census1990 -k 10 --rows 20000 -o plain.csv")
    write_csv("t.csv", [[*row, 1.25 if i else "w"] for i, row in enumerate(read_csv("plain.csv"))])
    (warning,) = warnings(cli, f"-k 100 {more}")
    n_single = np.count_nonzero(np.bincount(read_labels("run")[0]) == 1)
    assert n_single > 20 and re.search(rf"\b{n_single} of .* a single row", warning)
    assert warnings(cli, f"-k 100 {more} {remedy_in(warning)}") == []


@pytest.mark.parametrize("init", ["bisect", "bisect++"])
def test_a_k_near_the_number_of_rows(cli, init):
    write_values("t.csv", mixed(0, 120, 20, 4)[0])
    (warning,) = warnings(cli, f"-k 80 --init {init}")
    assert "single row" in warning and warnings(cli, f"--init {init} {remedy_in(warning)}") == []


def test_sparse_data(cli):
    cli("generate baskets --rows 2000 -o t.csv")
    for more in ("", "--refine 2", "--init bisect++"):
        (warning,) = warnings(cli, f"-k 8 --drop truth {more}")
        assert "sparse" in warning and "--model latent-class" in warning
    assert warnings(cli, "-k 8 --drop truth --model latent-class") == []
    assert cli.json("evaluate run t.csv --truth truth")["ari"] > 0.9


def test_a_center_that_is_mostly_missing(cli):
    values, _ = mixed(2, 900, 12, 3, spread=0.1)
    values[:300, 1:10] = -1
    write_values("t.csv", values)
    (warning,) = warnings(cli, "-k 4 --refine 1")
    assert "mostly missing" in warning and "--missing ignore" in warning and "--drop" in warning
    for remedy in ("--missing ignore", "--drop c2-c10"):
        assert warnings(cli, f"-k 4 --refine 1 {remedy}") == []
    write_values("t.csv", np.where(values == 0, 0, -1), id=range(900))  # tick boxes
    assert not any("missing" in text for text in warnings(cli, "-k 4 --refine 1 --keep id"))


def test_a_descent_that_is_cut_short(cli):
    write_values("t.csv", mixed(2, 900, 12, 6)[0])
    (warning,) = warnings(cli, "-k 6 --max-iter 1")
    assert "Raise --max-iter" in warning and warnings(cli, "-k 6 --max-iter 50") == []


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
    assert warnings(cli, f"-k {k} --init bisect++") == []
    assert all("a single row" in warning for warning in warnings(cli, f"-k {k}"))
