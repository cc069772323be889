"""--grow: the old centers stay, and new ones go where the rows need them."""

import naive.growth
import naive.kmodes
import numpy as np
import pytest
from support import (
    as_arrays,
    input_order,
    make_rows,
    mixed,
    read_csv,
    read_json,
    read_labels,
    same_files,
    stop_after,
    tie_heavy,
    write_values,
)
from support.kmodes import genotypes, recount, sampling_seed

from bkmodes_cli import BKModes
from bkmodes_cli.models.interface import FitContext
from bkmodes_cli.models.kmodes.growth import GrowingSearch
from bkmodes_cli.models.options import FitOptions


@pytest.mark.parametrize("seed", range(4))
def test_equals_the_literal_version(seed):
    codes, k = tie_heavy(seed, 500, 8), 10 + 2 * seed
    old = naive.kmodes.bisect(codes[:80], 8)
    old[5] = old[2]  # a center without rows stays, too
    start = naive.growth.first_centers(codes, old, k, sampling_seed())
    centers, labels = naive.growth.k_modes(codes, start, len(old))
    for threads in (1, 3):
        rows = make_rows(codes, threads)
        search = GrowingSearch(as_arrays(rows), FitOptions(k, "centers"), FitContext(), old)
        np.testing.assert_array_equal(search.run().best.solution.centers, centers)
        np.testing.assert_array_equal(input_order(rows, search.assignment.labels), labels)


@pytest.fixture
def waves(cli):
    """The old run saw four groups. The whole table has two more, with values of their own."""
    values, truth = mixed(0, 1800, 16, 6, spread=0.1)
    values[truth >= 4, :5] += 7
    write_values("old.csv", values[truth < 4])
    write_values("all.csv", values)
    write_values("few.csv", values[truth == 5][:3])
    cli("fit old.csv -k 4 --init bisect++ -o old")
    return truth


@pytest.mark.parametrize("size", ["-k 6", "-k 6 --n-init 3", "-k 40", "--radius 4"])
@pytest.mark.usefixtures("waves")
def test_a_row_moves_only_to_a_new_center_that_is_nearer(cli, size):
    result = cli.json("fit all.csv --centers old --grow -o run", size)
    assert read_csv("run/centers.csv")[:5] == read_csv("old/centers.csv")
    distances, labels = recount("all.csv", "run"), read_labels("run")[0]
    assert labels.tolist() == distances.argmin(axis=1).tolist()
    assert set(range(4, result["k"])) <= set(labels) and result["grown_from"] == 4
    assert distances.min(axis=1).max() <= result.get("radius", 16)
    summary = cli("fit all.csv --centers old --grow -o run --resume", size)
    assert "4 given centers stay" in summary and "--refine" not in summary


def test_new_centers_go_to_the_new_groups_and_hold_their_values(cli, waves):
    assert cli.json("fit all.csv --centers old --grow -k 6 -o run")["warnings"] == []
    labels = read_labels("run")[0]
    assert {np.bincount(labels[waves == group]).argmax() for group in (4, 5)} == {4, 5}
    assert all(int(center[0][1:]) >= 7 for center in read_csv("run/centers.csv")[5:])
    cli("predict run all.csv -o again.csv")
    assert read_csv("again.csv") == read_csv("run/labels.csv") and "warning" not in cli.err
    assert cli.json("check run all.csv")["overall_verdict"] == "stable"


def test_a_new_group_is_found_in_wide_data():
    codes, truth = genotypes(0, k=4)
    old = BKModes(3, init="bisect++").fit(codes[truth < 3])
    grown = BKModes(4, init=old, grow=True).fit(codes)
    assert ((grown.labels_ == 3) == (truth == 3)).all()
    assert grown.labels_[truth < 3].tolist() == old.labels_.tolist()


@pytest.mark.usefixtures("waves")
def test_fewer_new_rows_than_centers(cli):
    result = cli.json("fit few.csv --centers old --grow -k 5 -o run")
    assert set(read_labels("run")[0]) == {4} and not any("empty" in w for w in result["warnings"])
    assert "Choose -k 7 or less" in cli.refuses("fit few.csv --centers old --grow -k 9")
    assert "nothing" in cli.refuses("fit old/centers.csv --centers old --grow -k 5")


@pytest.mark.usefixtures("waves")
def test_a_radius_that_the_old_centers_meet_adds_none(cli):
    assert cli.json("fit all.csv --centers old --grow --radius 16 -o run")["k"] == 4


@pytest.mark.usefixtures("waves")
@pytest.mark.parametrize("n_notes", [1, 3, 6])
@pytest.mark.parametrize("size", ["-k 12", "--radius 3"])
def test_a_stopped_run_resumes(cli, monkeypatch, size, n_notes):
    call = f"fit all.csv --centers old --grow {size} -o"
    cli(call, "whole")
    with monkeypatch.context() as patch:
        stop_after(patch, n_notes)
        assert cli.status(call, "run") == 143
    cli(call, "run --resume")
    assert "Resuming" in cli.err and same_files("whole", "run")


@pytest.mark.usefixtures("waves")
def test_python_gives_the_same_from_a_fit_or_from_its_centers(cli):
    cli("fit all.csv --centers old --grow -k 7 -o run")
    old = BKModes.load("old")
    for init in (old, old.cluster_centers_):
        BKModes(7, init=init, grow=True).fit("all.csv").save("saved", force=True)
        assert same_files("run", "saved")
    again = BKModes.load("run").fit("all.csv")
    assert again.cost_ == read_json("run/result.json")["cost"]


@pytest.mark.usefixtures("waves")
@pytest.mark.parametrize(
    ("more", "named"),
    [("-k 6", "--centers RUN"), ("--centers old", "-k 5 or more"),
     ("--centers old -k 4", "-k 5 or more"), ("--centers old -k 6 --refine 1", "--refine"),
     ("--centers old -k 6 --model kprototypes", "has no --grow"),
     ("--centers old -k 6 --model latent-class", "has no --grow")],
)  # fmt: skip
def test_what_it_cannot_honour_is_refused_by_name(cli, more, named):
    assert named in cli.refuses("fit all.csv --grow", more)


@pytest.mark.usefixtures("waves")
def test_a_larger_k_without_it_names_it(cli):
    assert "add --grow" in cli.refuses("fit all.csv --centers old -k 6")
