"""--missing ignore and --high-cardinality top: codes that no center may hold."""

from collections import Counter

import naive.masks
import numpy as np
import pytest
from sklearn.metrics import silhouette_score
from support import (
    input_order,
    kmodes_fit,
    kmodes_search,
    make_rows,
    read_json,
    read_labels,
    read_table,
    same_files,
    write_csv,
    write_values,
)
from support.kmodes import with_masks

from bkmodes_cli.arrays import UNSEEN
from bkmodes_cli.engine.rows import assignment
from bkmodes_cli.engine.rows.masks import Masks
from bkmodes_cli.models.kmodes import refinement
from bkmodes_cli.models.kmodes.refinement import accept
from bkmodes_cli.models.kmodes.starts import BISECTIONS, METHODS


@pytest.mark.parametrize(
    ("seed", "shape"), [(0, (9000, 6)), (1, (2000, 15)), (2, (300, 280)), (3, (70, 9))]
)
def test_bisection_and_k_modes_equal_the_literal_version(seed, shape):
    values, rows = with_masks(seed, *shape)
    start = kmodes_search(rows, 12).first_centers()
    np.testing.assert_array_equal(start - 2, naive.masks.bisect(values, 12))
    for given in (start, start[[0, 0, 0, 1]]):  # the second goes through empty clusters
        found = kmodes_fit(rows, len(given), given=given)
        centers, labels = naive.masks.k_modes(values, given - 2)
        np.testing.assert_array_equal(found.best.centers - 2, centers)
        np.testing.assert_array_equal(input_order(rows, found.assignment.labels), labels)
        assert found.best.cost == naive.masks.cost(values, centers)


@pytest.mark.parametrize("name", sorted(METHODS.keys() - {*BISECTIONS}))
def test_every_other_start_sees_the_mode_in_a_masked_cell(name):
    """The tests of the starts hold each to its literal version on such complete rows."""
    values, rows = with_masks(4, 130, 9)
    complete = (naive.masks.completed(values, naive.masks.mode(values)) + 2).astype(np.uint8)
    start = kmodes_search(rows, 5, name).first_centers()
    np.testing.assert_array_equal(
        start, kmodes_search(make_rows(complete), 5, name).first_centers()
    )
    centers, _ = naive.masks.k_modes(values, start - 2)
    np.testing.assert_array_equal(kmodes_fit(rows, 5, name).best.centers - 2, centers)


@pytest.mark.parametrize("seed", range(3))
def test_every_move_of_refinement_changes_the_cost_as_predicted(monkeypatch, seed):
    (values, rows), checked = with_masks(seed, 3000, 12), []

    def recounted(rows, centers, proposed, allowance):
        accepted, centers = accept(rows, centers, proposed, allowance), centers.copy()
        assert (proposed.arrivals >= 2).all()
        for slot, arrival, change in zip(*accepted, strict=True):
            before, centers[slot] = naive.masks.cost(values, centers - 2), arrival
            assert naive.masks.cost(values, centers - 2) == before + change
            checked.append(change)
        return accepted

    monkeypatch.setattr(refinement, "accept", recounted)
    kmodes_fit(rows, 9, "random", refine=2)
    assert min(checked) < 0


@pytest.mark.parametrize("model", ["kmodes", "kprototypes"])
def test_groups_are_found_whatever_was_skipped(cli, model):
    random = np.random.default_rng(0)
    truth = random.integers(0, 4, 3000)
    values = random.integers(0, 5, (4, 30))[truth]
    values = np.where(
        random.random(values.shape) < 0.2, random.integers(0, 5, values.shape), values
    )
    values[:1000][random.random((1000, 30)) < 0.6] = -1
    write_values("t.csv", values, truth=truth)
    cli("fit t.csv --drop truth -k 4 --missing ignore --refine 2 -o run --model", model)
    assert cli.json("evaluate run t.csv --truth truth")["ari"] > 0.95 and "warning" not in cli.err
    assert all("" not in column for column in read_table("run/centers.csv").values())
    assert read_json("run/model.json")["format_version"] == 2


@pytest.mark.parametrize("init", METHODS)
def test_distinct_rows_at_no_distance_leave_clusters_empty(cli, init):
    write_csv("t.csv", [["a", "x", "p"], ["a", "", "p"], ["b", "", ""], ["", "y", "q"]], [*"123"])
    call = f"fit t.csv --header --missing ignore --init {init} --refine 1 -o run"
    assert "only 3 distinct rows" in cli.refuses(call, "-k 4")
    result = cli.json(call, "-k 3")
    assert result["converged"] and result["cost"] == 0
    assert ("clusters are empty" in cli.err) == ("0" in read_table("run/clusters.csv")["size"])


def test_a_blank_is_ignored_in_new_data_and_in_given_centers(cli):
    write_csv("t.csv", [["a", "x"], ["a", "x"], ["b", "y"]], ["p", "q"])
    write_csv("new.csv", [["b", ""], ["", "z"]], ["p", "q"])
    cli("fit t.csv --header -k 2 --missing ignore -o run")
    assert cli("predict run new.csv -o -").split()[1:] == ["1,0", "0,1"]
    write_csv("gaps.csv", [["a", "x"], ["a", ""], ["b", "y"]], ["p", "q"])
    write_csv("start.csv", [["a", ""], ["b", "y"]], ["p", "q"])
    cli("fit gaps.csv --header --centers start.csv --missing ignore --max-iter 1 -o given")
    assert read_table("given/centers.csv")["q"] == ["x", "y"]
    cli("init gaps.csv --header -k 2 --missing ignore -o start.csv --force")
    assert read_table("start.csv")["q"] == ["x", "y"]


def test_the_silhouette_ignores_what_the_fit_ignores(cli):
    values, _ = with_masks(5, 200, 8)
    write_values("t.csv", values)
    cli("fit t.csv -k 3 --missing ignore -o run")
    labels = read_labels("run")[0]
    apart = ((values[:, None] != values) & (values[:, None] >= 0) & (values >= 0)).sum(axis=2)
    expected = silhouette_score(apart, labels, metric="precomputed")
    scores = cli.json("evaluate run t.csv --labels run/labels.csv")
    assert scores["silhouette"] == pytest.approx(expected)
    assert scores["cost"] == read_json("run/result.json")["cost"]


def many_values():
    random = np.random.default_rng(0)
    boss = np.where(
        random.random(3000) < 0.7, random.integers(0, 9000, 3000), random.integers(0, 4, 3000)
    )
    rows = [[f"b{b}" if i else "", f"s{i % 2}", f"t{i % 3}"] for i, b in enumerate(boss)]
    return write_csv("t.csv", rows, ["boss", "site", "comm"]), np.array(rows)


@pytest.mark.parametrize("model", ["kmodes", "kprototypes --gamma 1"])
@pytest.mark.parametrize("missing", ["category", "ignore"])
def test_under_top_no_center_holds_the_rest(cli, model, missing):
    _, rows = many_values()
    call = f"fit t.csv -k 4 --model {model} --missing {missing} --high-cardinality"
    cli(call, "lump -o lumped")
    assert "a center's value is (other)" in cli.err
    result = cli.json(call, "top --refine 1 -o run")
    centers = np.array(list(read_table("run/centers.csv").values())).T
    assert "(other)" not in cli.err and Counter(rows[:, 0])[centers[0, 0]] > 1
    mismatches = (rows[:, None] != centers) & ((rows[:, None] != "") | (missing == "category"))
    labels = read_table("run/labels.csv")
    assert [*map(float, labels["distance"])] == mismatches.sum(axis=2).min(axis=1).tolist()
    assert result["cost"] == result["refine_rounds"][-1]["cost_after"]
    assert (
        result["cost"]
        == cli.json("evaluate run t.csv")["cost"]
        == sum(map(float, labels["distance"]))
    )
    cli("predict run t.csv -o labels.csv")
    assert read_table("labels.csv") == labels


def test_latent_classes_leave_the_rest_out_of_the_likelihood(cli):
    _, rows = many_values()
    cli("fit t.csv -k 2 --model latent-class --init random --high-cardinality top -o run")
    known = set(read_table("run/probabilities.csv")["value"])
    assert "(other)" not in known
    rows[[value not in known for value in rows[:, 0]], 0] = ""
    write_csv("blanked.csv", rows.tolist(), ["boss", "site", "comm"])
    theirs = cli.json("evaluate run blanked.csv --nearest")["log_likelihood"]
    assert read_json("run/result.json")["log_likelihood"] == pytest.approx(theirs)


def test_a_sweep_has_both_meanings_of_missing(cli):
    write_values("t.csv", with_masks(6, 400, 8)[0])
    with open("grid.toml", "w") as file:
        file.write('data = "t.csv"\nk = 3\n[[method]]\n[[method]]\nname = "i"\nmissing = "ignore"')
    cli("sweep --config grid.toml -o out")
    for name, missing in (("bisect", "category"), ("i", "ignore")):
        cli(f"fit t.csv -k 3 --missing {missing} -o {name}")
        assert same_files(name, f"out/runs/t-k3-{name}-s0", ["centers.csv", "clusters.csv"])


def test_masked_cells_let_a_distant_center_take_a_row(monkeypatch):
    """The last row is nearer to its center than half the gap, and as near to the moved one."""
    monkeypatch.setattr(assignment, "GAP_ROWS", 0)
    codes = np.array([[1, 1, 1, 1]] * 20 + [[2, 2, 2, 3]] * 20 + [[0, 0, 0, 1]], np.uint8)
    masks = Masks(np.zeros(4, np.uint8), np.full(4, UNSEEN, np.uint8))
    found = assignment.Assignment(make_rows(codes, masks=masks), 2)
    found.move_to(np.array([[2, 2, 2, 3], [1, 1, 1, 1]], np.uint8))
    assert found.labels[40] == 1
    found.move_to(np.array([[2, 2, 2, 1], [1, 1, 1, 1]], np.uint8))
    assert found.labels[40] == 0
