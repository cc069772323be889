"""K-prototypes against its plain version, and with every other feature."""

from pathlib import Path

import naive.kmodes
import naive.prototypes
import numpy as np
import pytest
from support import edit_json, mixed, read_json, read_table, same_files, write_csv, write_values

KP = "--model kprototypes"

FILES = ("centers.csv", "labels.csv", "clusters.csv", "profile.json")


def write(seed=0, n_rows=600, n_columns=5, gaps=0.0, path="t.csv", weights=None, change=None):
    """The codes, as the rules number them, and the numbers."""
    (values, truth), random = (
        mixed(seed, n_rows, n_columns, 4, gaps=gaps),
        np.random.default_rng(seed),
    )
    numbers = (random.normal(0, 2, (4, 3))[truth] + random.normal(0, 1, (n_rows, 3))) * [
        1,
        50,
        1e-3,
    ]
    numbers[:, 0] = numbers[:, 0].round(1)  # few enough values to be coded first
    numbers[random.random(numbers.shape) < gaps] = np.nan
    if change:
        change(numbers)
    texts = {
        name: ["" if x != x else repr(x) for x in column]
        for name, column in zip("xyz", numbers.T.tolist(), strict=True)
    }
    write_values(path, values, **texts, **({} if weights is None else {"w": weights}))
    codes = naive.kmodes.recode(values.tolist())[0].astype(int)
    for column, own in zip(codes.T, values.T, strict=True):
        if (own < 0).any():
            column -= column > column[own < 0][0]
    return np.where(values < 0, -1, codes), numbers


def labels_of(run):
    table = read_table(f"{run}/labels.csv")
    return np.array(table["cluster"], int), np.array(table["distance"], float)


@pytest.mark.parametrize(
    ("seed", "n_columns", "k", "gaps"),
    [(0, 5, 4, 0), (1, 12, 70, 0), (2, 8, 9, 0.15), (3, 270, 3, 0)],
)
def test_it_equals_the_plain_version(cli, seed, n_columns, k, gaps):
    codes, numbers = write(seed, 2500 if n_columns < 99 else 300, n_columns, gaps)
    result = cli.json(f"fit t.csv -k {k} --gamma 0.7 --missing ignore -o run", KP)
    scaled = naive.prototypes.scaled(numbers, np.ones(len(codes)))
    start = naive.prototypes.bisect(codes, scaled, k, 0.7)
    labels, costs = naive.prototypes.lloyd(codes, scaled, start, 0.7)
    np.testing.assert_array_equal(labels_of("run")[0], labels)
    np.testing.assert_allclose([entry["cost"] for entry in result["history"]], costs, rtol=1e-9)
    assert result["cost"] == pytest.approx(costs[-1], rel=1e-9) and result["converged"]
    own, centers = numbers[labels == 0], read_table("run/centers.csv")
    np.testing.assert_allclose([float(centers[name][0]) for name in "xyz"], np.nanmean(own, axis=0))
    described = np.array(read_json("run/profile.json")["numbers"])
    np.testing.assert_allclose(described[0, :, 1], np.nanstd(own, axis=0))
    np.testing.assert_allclose(described[-1].T, [np.nanmean(numbers, 0), np.nanstd(numbers, 0)])


@pytest.mark.parametrize("scale", ["sd", "none"])
@pytest.mark.parametrize("init", ["bisect", "random", "kmodes++"])
def test_the_cost_is_precise_beside_far_outliers(cli, init, scale):
    def change(numbers):
        numbers[:, 1] += 1e9
        numbers[:3] = [[1e7, 0, 0], [0, 1e13, 0], [0, 0, -1e4]]

    _, numbers = write(change=change)
    result = cli.json(f"fit t.csv -k 8 --columns x,y,z --scale {scale} --init {init} -o run", KP)
    means = np.array(list(read_table("run/centers.csv").values()), float).T
    squares = ((numbers[:, None] - means) / (numbers.std(axis=0) if scale == "sd" else 1)) ** 2
    assert result["cost"] == pytest.approx(squares.sum(axis=2).min(axis=1).sum(), rel=1e-6)


@pytest.mark.parametrize("options", ["--refine 1", "--init random --n-init 2", "--init kmodes++"])
def test_the_same_bytes_on_any_threads_from_any_source_and_for_repeats(cli, options):
    weights = np.random.default_rng(0).integers(1, 4, 3000)
    write(n_rows=3000, gaps=0.05, weights=weights)
    header, *lines = Path("t.csv").read_text().splitlines(keepends=True)
    Path("repeated.csv").write_text(header + "".join(np.repeat(lines, weights)))
    cli("recode t.csv --weight w --numeric auto -o store")
    assert cli.out.count("numeric") == 3 and read_json("store/meta.json")["format_version"] == 2
    call = f"-k 6 {KP} {options}"
    cli("fit t.csv --weight w --numeric x-z --threads 1 -o one", call)
    cli("fit store --threads 3 --max-memory 1M -o three", call)
    cli("fit repeated.csv --drop w -o repeated", call)
    assert same_files("one", "three", FILES)
    assert same_files("one", "repeated", ["centers.csv", "clusters.csv"])


def test_a_plain_store_gives_its_coded_numbers_and_other_models_take_bins(cli):
    write()
    cli("recode t.csv --drop y,z -o plain")
    assert (
        "looks like a measurement" in cli.out
        and read_json("plain/meta.json")["format_version"] == 1
    )
    cli("fit plain -k 3 -o a", KP)
    cli("fit t.csv --drop y,z -k 3 -o b", KP)
    assert same_files("a", "b", FILES)
    assert "bkmodes recode" in cli.refuses("fit plain -k 3 --numeric y", KP)
    cli("recode t.csv --numeric x,y,z -o numeric")
    assert cli.json("fit numeric -k 3 --numeric y -o c", KP)["binned_columns"] == ["x", "z"]
    cli("fit numeric -k 3 -o d")
    cli("fit t.csv --bin auto -k 3 -o e")
    assert same_files("d", "e")


def test_refinement_lowers_the_cost_to_a_fixed_point(cli):
    write(n_rows=1500)
    result = cli.json("fit t.csv -k 9 --init random --refine 2 -o run", KP)
    first, second = result["refine_rounds"]
    assert first["cost_before"] > first["cost_after"] >= second["cost_after"]
    again = cli.json("fit t.csv --centers run -o again", KP)
    assert again["iterations"] == 2 and again["cost"] == pytest.approx(result["cost"])


def test_equal_given_centers_are_parted(cli):
    write()
    cli("fit t.csv -k 1 -o one", KP)
    header, line = Path("one/centers.csv").read_text().splitlines(keepends=True)
    Path("start.csv").write_text(header + line * 4)
    cli("fit t.csv --centers start.csv -o run", KP)
    assert len(set(labels_of("run")[0])) == 4
    Path("start.csv").write_text(header + line.rpartition(",")[0] + ",high\n")
    assert "numeric column z" in cli.refuses("fit t.csv --centers start.csv", KP)


def test_a_column_weight_counts_a_column_that_often(cli):
    write()
    table = read_table("t.csv")
    twice = {**table, "c1 again": table["c1"], "y again": table["y"]}
    write_csv("twice.csv", zip(*twice.values(), strict=True), list(twice))
    cost = cli.json("fit t.csv -k 4 --column-weight c1=2,y=2 -o a", KP)["cost"]
    assert cost == pytest.approx(cli.json("fit twice.csv -k 4 -o b", KP)["cost"])


def test_predict_evaluate_report_and_sweep(cli):
    write(gaps=0.05)
    result = cli.json("fit t.csv -k 4 -o run", KP)
    cli("predict run t.csv --runner-up --all-distances -o labels.csv")
    table = read_table("labels.csv")
    every = np.array([table[f"distance_{i}"] for i in range(4)], float).T
    assert table["distance"] == read_table("run/labels.csv")["distance"]
    assert every.argsort(axis=1)[:, 1].tolist() == [*map(int, table["second_cluster"])]
    assert np.sort(every)[:, 1].tolist() == [*map(float, table["second_distance"])]
    for more in ("", "--nearest", "--labels run/labels.csv"):
        assert cli.json("evaluate run t.csv", more)["cost"] == pytest.approx(result["cost"])
        assert "warning" not in cli.err
    cli("report run")
    assert Path("run/report.html").read_text().count("± ") == 1 + 5 * 3
    cli("sweep t.csv -k 2:5 -o out", KP)
    assert same_files("run", "out/runs/t-k4-kprototypes-s0", ["centers.csv"])
    assert len(cli.json("report out")["runs"]) == 4


@pytest.mark.parametrize("value", ["tall", "inf", "1e200", "NA"])
def test_what_is_no_number_is_an_error_that_names_its_row(cli, value):
    write()
    cli("fit t.csv -k 2 -o run", KP)
    cli("recode t.csv -o store")
    lines = Path("t.csv").read_text().splitlines()
    cells = lines[500].split(",")
    lines[500] = ",".join([*cells[:5], value, *cells[6:]])
    Path("t.csv").write_text("\n".join(lines))
    cli("recode t.csv -o store --force")
    calls = [f"fit {data} -k 2 --numeric x {KP}" for data in ("t.csv", "store")]
    for call in (*calls, "predict run t.csv -o labels.csv", "evaluate run t.csv"):
        assert f"column x has {value!r} in row 500" in cli.refuses(call)


@pytest.mark.parametrize("init", ["bisect", "random", "kmodes++"])
def test_degenerate_tables(cli, init):
    rows = [[0.1, 7, "", "a"], [0.1, 7, "", "a"], [1 / 3, 7, "", "a"], [0.1, 7, "", "b"]] * 9
    write_csv("t.csv", rows, ["x", "same", "none", "c"])
    call = f"fit t.csv --numeric 1-3 --init {init} --refine 1 {KP}"
    assert cli.json(call, "-k 3")["cost"] == pytest.approx(0, abs=1e-20)
    assert "only 3 distinct rows" in cli.refuses(call, "-k 4")


@pytest.mark.parametrize(
    ("options", "cause"),
    [(f"{KP} --init cao", "no --init cao"), (f"{KP} --gamma -1", "--gamma must"),
     (f"{KP} --scale max", "--scale is"), (f"{KP} --prior 1", "no --prior"),
     (f"{KP} -k auto", "cannot choose K"), (f"{KP} --numeric x --bin x:3", "another option"),
     (f"{KP} --tolerance 2", "--tolerance must"), (f"{KP} --tolerance nan", "--tolerance must"),
     ("--tolerance 0.1", "no --tolerance. Use --model latent-class or --model kprototypes"),
     ("--gamma 1", "no --gamma"), ("--numeric x", "no --numeric"),
     ("--model latent-class --scale sd", "no --scale")],
)  # fmt: skip
def test_wrong_calls(cli, options, cause):
    write()
    assert cause in cli.refuses("fit t.csv -k 2", options)


def test_a_tolerance_ends_the_descent_at_the_first_small_gain(cli):
    write(n_rows=3000)
    call = f"fit t.csv -k 9 --init random {KP}"
    whole = cli.json(call, "-o whole")
    assert whole["tolerance"] is None and "tolerance" not in whole["request"]
    costs = np.array([entry["cost"] for entry in whole["history"]])
    n = 2 + int(np.flatnonzero(costs[:-1] - costs[1:] <= 1e-3 * costs[1:])[0])
    result = cli.json(call, "--tolerance 1e-3 -o run")
    assert 2 < result["iterations"] == n < len(costs) and result["converged"]
    assert result["tolerance"] == 1e-3 and "warning" not in cli.err
    cli(call, f"--max-iter {n} -o cut")
    assert same_files("run", "cut", FILES)
    assert cli.json("evaluate run t.csv --nearest")["cost"] == pytest.approx(result["cost"])
    assert "made with tolerance 0.001" in cli.refuses(call, "--resume -o run")
    assert "made with the default tolerance" in cli.refuses(call, "--tolerance 0 --resume -o whole")
    Path("s.toml").write_text(
        'model = "kprototypes"\nk = [9]\n[[method]]\ninit = "random"\ntolerance = 1e-3\n'
    )
    cli("sweep t.csv --config s.toml -o out")
    assert same_files("run", next(Path("out/runs").iterdir()), ["centers.csv"])
    assert cli.json(call, "--tolerance 1e-3 --refine 1 -o refined")["cost"] < result["cost"]


def test_a_tolerance_leaves_no_cluster_empty(cli):
    write()
    cli("fit t.csv -k 1 -o one", KP)
    header, line = Path("one/centers.csv").read_text().splitlines(keepends=True)
    Path("start.csv").write_text(header + line * 6)
    cli("fit t.csv --centers start.csv --tolerance 1 -o run", KP)
    assert len(set(labels_of("run")[0])) == 6


def test_n_init_keeps_the_best_start(cli):
    write()
    result = cli.json("fit t.csv -k 9 --init random --seed 1 --n-init 6 -o run", KP)
    costs = result["start_costs"]
    assert min(costs) < min(costs[0], costs[-1])  # neither the first nor the last would do
    assert result["cost"] == pytest.approx(min(costs), rel=1e-12)


def test_tied_is_the_weight_of_the_rows_halfway_between_centers(cli):
    write_csv("t.csv", [[0, "a", 1], [8, "b", 1]] * 5, ["x", "c", "w"])
    cli("fit t.csv -k 2 --numeric x --weight w -o run", KP)
    write_csv("new.csv", [[4, "c", 3], ["", "c", 2], [4, "a", 1], [1, "c", 14]], ["x", "c", "w"])
    assert cli.json("evaluate run new.csv --nearest")["tied"] == 5 / 20


@pytest.mark.parametrize(
    "change",
    [{"scales": [1, 0, 1]}, {"scales": [1, -2, 1]}, {"scales": [1, 1]}, {"origins": [0, 0, None]},
     {"means": [[0, 0, 0]]}],
    ids=str,
)  # fmt: skip
def test_a_model_with_impossible_numbers_is_refused(cli, change):
    write(n_rows=300)
    cli("fit t.csv -k 2 --numeric x-z -o run", KP)
    edit_json("run/model.json", lambda model: model.update(change))
    assert "model.json is damaged" in cli.refuses("predict run t.csv -o labels.csv")
