"""Fill values and typing errors are named, and never spoil the other means in silence."""

import math
from fractions import Fraction

import numpy as np
import pytest
from support import (
    BATCH,
    COMMAND,
    launch,
    read_json,
    read_table,
    same_files,
    write_csv,
)

from bkmodes_cli import BKPrototypes
from bkmodes_cli.models.kprototypes import model

KP = "--model kprototypes"
GROUPS = np.arange(300) % 3


def write(cells, weights=None, path="t.csv", noise=True):
    """Three groups at 10, 20 and 30, but for some cells. Returns the numbers."""
    random = np.random.default_rng(0)
    numbers = (10 * GROUPS + random.normal(10, 1, 300)).round(2)
    for rows, value in cells:
        numbers[rows] = value
    columns = {"x": ["" if x != x else repr(x) for x in numbers.tolist()], "site": GROUPS}
    columns |= {"noise": random.integers(0, 2, 300)} if noise else {}
    columns |= {} if weights is None else {"w": weights}
    write_csv(path, zip(*columns.values(), strict=True), list(columns))
    return numbers


def assert_recounted(run, numbers):
    clusters = np.array(read_table(f"{run}/labels.csv")["cluster"], int)
    described = read_json(f"{run}/profile.json")["numbers"]
    for cluster, mean in enumerate(read_table(f"{run}/centers.csv")["x"]):
        own = numbers[clusters == cluster]
        exact, size = float(sum(map(Fraction, own)) / len(own)), abs(own).max()
        spread = size * (own / (size or 1)).std()
        found = (float(mean), *described[cluster][0])
        assert found == pytest.approx((exact, exact, spread), rel=0, abs=2e-9 * size)


@pytest.mark.parametrize("options", ["", "--scale none", "--init kmodes++ --refine 1"])
@pytest.mark.parametrize("rows", [[299], slice(99, None)], ids=["once", "mostly"])
@pytest.mark.parametrize("fill", [-9999, 2**31 - 1, 1e12, -1e16, 1e20, 9.96921e36, 1e100])
def test_means_are_right_or_the_cell_is_named(cli, fill, rows, options):
    numbers, cell = (
        write([(rows, fill)]),
        f"x has {fill:.15g} in row {300 if rows == [299] else 100}",
    )
    status = cli.status("fit t.csv -k 4 --numeric x -o run", KP, options)
    assert cell in cli.err and "--na" in cli.err
    if status:
        assert status == 2 and abs(fill) > 1e12 - 1
        return
    assert_recounted("run", numbers)
    assert cli.json("predict run t.csv -o labels.csv")["warnings"] == []
    assert read_table("labels.csv") == read_table("run/labels.csv")
    scores = cli.json("evaluate run t.csv")
    assert scores["cost"] == pytest.approx(read_json("run/result.json")["cost"], rel=1e-5)
    assert scores["warnings"] == []


@pytest.mark.parametrize(
    "options", ["", "--columns x", "--columns x --init random", "--max-iter 1"]
)
def test_a_fill_value_that_hides_all_differences_is_refused(cli, options):
    write([([299], 1e20)], noise=False)
    write([], path="a.csv", noise=False)
    message = cli.refuses("fit a.csv t.csv -k 4 --numeric x --scale none", KP, options)
    assert "x has 1e+20 in row 600" in message and "row 300 of t.csv" in message
    assert not cli.json("fit t.csv -k 3 --numeric x --na 1e+20", KP, options)["warnings"][1:]


def test_small_numbers_beside_large_ones_keep_their_means(cli):
    numbers = write([(GROUPS == 0, np.geomspace(1e-32, 1e-30, 100))])
    cli("fit t.csv -k 3 --numeric x -o run", KP)
    assert_recounted("run", numbers)


def test_a_cluster_beside_one_of_vast_spread_keeps_its_spread_and_cost(cli):
    numbers = write([([298], 2e9), ([299], 3e9)], noise=False)
    cli("fit t.csv -k 2 --numeric x --columns x --scale none -o run", KP)
    assert_recounted("run", numbers)
    costs = sorted(map(float, read_table("run/clusters.csv")["cost"]))
    assert costs == pytest.approx([298 * numbers[:298].var(), 0.5e18], rel=1e-6)


@pytest.mark.parametrize("options", ["", "--init random --max-iter 1"])
def test_means_that_are_right_to_nine_digits_are_left_alone(cli, monkeypatch, options):
    """A cluster of zeros is judged by the least number beside it."""
    write([(GROUPS == 0, 0), ([1], 11)])  # where its mean comes out as -4e-15
    call = f"fit t.csv -k 5 --numeric x {KP} {options} -o"
    cli(call, "run")
    monkeypatch.setattr(model, "correction", lambda *_: None)
    cli(call, "unchecked")
    assert same_files("run", "unchecked")


def test_rows_that_rounding_has_given_to_the_wrong_center_are_refused(cli):
    """Beside the cost of the vast numbers that of the others is nothing, right or wrong."""
    vast = [[sign * size, "a"] for sign in (1, -1) for size in (1e22, 3e22)]
    write_csv("t.csv", [*vast, [10, "a"], [30, "b"], [30, "a"], [30, "b"]] * 20, ["x", "kind"])
    write_csv("start.csv", [[2e22, "a"], [-2e22, "a"], [10, "a"], [30, "b"]], ["x", "kind"])
    call = "fit t.csv --numeric x --scale none --centers start.csv"
    assert "lost in rounding" in cli.refuses(call, KP)


@pytest.mark.parametrize("power", [-900, 300])
def test_the_unit_of_a_column_does_not_matter(cli, power):
    write([(slice(None), write([]) * math.ldexp(1, power))], path="scaled.csv")
    for name in ("t", "scaled"):
        assert cli.json(f"fit {name}.csv -k 5 --numeric x -o {name}", KP)["warnings"] == []
    assert same_files("t", "scaled", ["labels.csv"])


def test_a_row_of_weight_0_holds_no_extreme_value(cli):
    numbers = write([([299], 1e20)], weights=np.arange(300) // 299 ^ 1)
    assert cli.json("fit t.csv -k 3 --numeric x --weight w -o run", KP)["warnings"] == []
    means = sorted(map(float, read_table("run/centers.csv")["x"]))
    assert means == pytest.approx([numbers[:299][GROUPS[:299] == g].mean() for g in range(3)])


@pytest.mark.parametrize("codes", [(-999, -9999), (-999, 999), (-1e20, 1e20)], ids=str)
def test_two_common_codes_for_missing_are_named(cli, codes):
    write([(slice(50), codes[0]), (slice(50, 100), codes[1])])
    cli.status("fit t.csv -k 5 --numeric x --columns x", KP)
    assert "Column x has " in cli.err and "distinct rows" not in cli.err


def test_a_fill_value_in_new_data_is_pointed_out(cli):
    write([])
    cli("fit t.csv -k 3 --numeric x -o run", KP)
    write([([3], 900), ([40, 41], 1e20)], path="new.csv")
    (warning,) = cli.json("predict run t.csv new.csv -o labels.csv")["warnings"]
    assert warning.startswith("2 row(s)") and "labelled row 341." in warning
    with pytest.warns(UserWarning, match="labelled row 41"):
        BKPrototypes.load("run").predict("new.csv")


@pytest.mark.parametrize("fill", [1e64, 1e99])  # whose squares overflow in their sum, and alone
def test_costs_stay_finite_beside_a_tiny_spread(cli, fill):
    tiny = (slice(None), write([]) * 1e-91)
    write([tiny, (slice(290, None), fill)], weights=(np.arange(300) < 290).astype(int))
    cost = cli.json("fit t.csv -k 3 --numeric x --weight w -o run", KP)["cost"]
    assert cli.json("evaluate run t.csv")["cost"] == pytest.approx(cost)
    predicted = cli.json("predict run t.csv -o labels.csv")
    assert 1e200 < predicted["cost"] < math.inf and predicted["warnings"][0].startswith("10 row(s)")


def test_several_typing_errors_are_counted(cli):
    numbers = write([([7], 2100), ([8], -1900), ([9], 3050)])
    (warning,) = cli.json("fit t.csv -k 3 --numeric x", KP)["warnings"]
    others = np.delete(numbers, [7, 8, 9])
    assert "x has 3050 in row 10, and 2 more" in warning
    assert f"from {others.min()} to {others.max()}." in warning


@pytest.mark.parametrize(
    "numbers",
    [np.random.default_rng(0).lognormal(0, 1.5, 300), 1000 * GROUPS + np.arange(300) / 300,
     (GROUPS == 0) * np.arange(300.0), 1e9 * (GROUPS == 0)],
    ids=["skewed", "tight groups", "many zeros", "two values"],
)  # fmt: skip
def test_sound_numbers_get_no_warning(cli, numbers):
    write([(slice(None), numbers)])
    assert cli.json("fit t.csv -k 3 --numeric x", KP)["warnings"] == []


@pytest.mark.parametrize(("n_known", "said"), [(0, "none"), (2, "only 2"), (30, None)])
def test_a_mean_on_few_of_its_clusters_rows(cli, n_known, said):
    write([(np.flatnonzero(GROUPS == 2)[n_known:], np.nan)], noise=False)
    warnings = cli.json("fit t.csv -k 3 --numeric x --gamma 9 -o run", KP)["warnings"]
    cluster = read_table("run/labels.csv")["cluster"][2]
    assert len(warnings) == bool(said)
    assert not said or f"x in cluster {cluster} ({said} of 100 rows)" in warnings[0]


def test_a_mean_on_a_tiny_share_of_a_large_cluster(cli):
    write_csv("t.csv", [[i if i < 20 else "", "a"] for i in range(3000)], ["x", "c"])
    (warning,) = cli.json("fit t.csv -k 1 --numeric x", KP)["warnings"]
    assert "only 20 of 3,000 rows" in warning


def test_ranks_correct_and_warn_as_one_process_does(cli):
    write([([299], 1e20), (np.flatnonzero(GROUPS == 1)[2:], np.nan)])
    cli("recode t.csv --numeric x -o store")
    call = f"fit store -k 4 --column-weight site=9 {KP} -o"
    warnings = cli.json(call, "one")["warnings"]
    done = launch(2, "-c", BATCH, f"{call} ranks --mpi", command=COMMAND[:1])
    assert done.returncode == 0, done.stderr
    assert same_files("one", "ranks", ["centers.csv", "labels.csv", "profile.json"])
    assert read_json("ranks/result.json")["warnings"] == warnings and len(warnings) == 2
