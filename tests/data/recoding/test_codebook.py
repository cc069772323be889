"""A codebook is applied, given back, edited and saved by a spreadsheet."""

import csv
import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import launch, read_json, read_table, run_process, same_files
from support.exports import N_ROWS, answers, draw, read_codebook, write

from bkmodes_cli import BKModes, InputError, LatentClass

RESULTS = ["centers.csv", "labels.csv", "codebook.csv"]
MODELS = ["kmodes", "latent-class", "kprototypes"]


@pytest.fixture(autouse=True)
def survey(in_empty_directory):
    columns, groups = answers()
    random = np.random.default_rng(1)
    ticks = random.random((N_ROWS, 3)) < 0.5
    columns |= {
        "id": np.arange(N_ROWS) + 100,
        "trust": draw([1, 2, 3, 9], shares=[5, 5, 5, 1]),
        "grade": draw([7, 8, 9, 10], seed=2),
        "size": draw(["small", "medium", "large", "Refused"], seed=3),
        "age": np.where(
            random.random(N_ROWS) < 0.05, 999, random.integers(18, 50, N_ROWS) + 20 * groups
        ),
        "tools": [";".join(np.array(["saw", "pen", "axe"])[row]) for row in ticks],
        "région": draw(["Nord", "Süd"], seed=4),
        "weight": np.round(random.gamma(9, 1 / 9, N_ROWS), 4),
    }
    write(columns)


def edit(source, target, **changes):
    lines = read_codebook(source)
    for name, fields in changes.items():
        lines[name] |= fields
    with open(target, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, [*next(iter(lines.values()))])
        writer.writeheader()
        writer.writerows(lines.values())


def categories(run, name):
    return {
        *next(c for c in read_json(f"{run}/model.json")["columns"] if c["name"] == name)[
            "categories"
        ]
    }


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("flags", ["", "--drop q1 --bin age:3 --na Nord --weight weight --keep q2"])
def test_giving_it_back_repeats_the_result_and_predict_and_evaluate_agree(cli, model, flags):
    cli("fit t.csv -k 2 --codebook auto -o a --model", model, flags)
    cli("fit t.csv -k 2 --codebook a/codebook.csv -o b --model", model)
    assert "match" not in cli.err and "no line" not in cli.err
    assert read_table("a/labels.csv") == read_table("b/labels.csv")
    assert same_files("a", "b", ["centers.csv", "codebook.csv"])
    cli("predict a t.csv -o again.csv")
    assert read_table("again.csv") == read_table("a/labels.csv") and "warning" not in cli.err
    cli("evaluate a t.csv")
    assert "warning" not in cli.err


def test_a_code_is_missing_only_in_its_own_column(cli):
    cli("fit t.csv -k 2 --codebook auto -o run")
    assert categories("run", "trust") == {"1", "2", "3", ""}
    assert "9" in categories("run", "grade")
    assert read_json("run/model.json")["format_version"] == 3
    assert list(read_table("run/labels.csv"))[-1] == "id"


def test_editing_and_running_again_in_place(cli):
    cli("fit t.csv -k 2 --codebook auto -o run")
    changes = {
        "trust": {"missing": ""},
        "grade": {"missing": "7,8"},
        "age": {"levels": "30 | 50"},
        "size": {"role": " Describe"},
        "weight": {"role": "weight"},
        "id": {"role": "drop"},
    }
    edit("run/codebook.csv", "run/codebook.csv", **changes)
    result = cli.json("fit t.csv -k 2 --codebook run/codebook.csv -o run --force")
    assert "9" in categories("run", "trust") and categories("run", "grade") == {"9", "10", ""}
    assert categories("run", "age") == {"<30", "30 to <50", ">=50", ""}
    assert result["total_weight"] != N_ROWS and "id" not in read_table("run/labels.csv")
    assert read_codebook("run/codebook.csv")["size"]["role"] == "describe"


def test_resume_notices_an_edited_label(cli):
    cli("fit t.csv -k 2 --codebook auto -o run")
    edit("run/codebook.csv", "mine.csv", q1={"reason": "my note"})
    cli("fit t.csv -k 2 --codebook mine.csv -o run --resume")
    edit("run/codebook.csv", "mine.csv", q1={"label": "Owns a car"})
    assert "another codebook" in cli.refuses("fit t.csv -k 2 --codebook mine.csv -o run --resume")


@pytest.mark.parametrize(
    ("delimiter", "encoding"), [(";", "cp1252"), (",", "utf-8-sig"), ("\t", "utf-16")]
)
def test_it_survives_a_spreadsheet(cli, delimiter, encoding):
    cli("fit t.csv -k 2 --codebook auto -o a")
    assert Path("a/codebook.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    rows = [*csv.reader(io.StringIO(Path("a/codebook.csv").read_text("utf-8-sig")))]
    rows = [[*row, "" if i else "my notes"] for i, row in enumerate(rows)] + [[""] * 7]
    with open("saved.csv", "w", newline="", encoding=encoding) as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    cli("fit t.csv -k 2 --codebook saved.csv -o b")
    assert same_files("a", "b", RESULTS)


def test_names_and_codes_that_a_spreadsheet_rewrites_still_match(cli):
    write(
        {"007": draw(["1.0", "2.0", "99.0"]), "true": draw("ab", seed=2), "x": draw("abc", seed=3)}
    )
    Path("mine.csv").write_text("column,role,missing\n7,category,99\nTRUE,drop,\nx,category,\n")
    cli("fit t.csv --header -k 2 --codebook mine.csv -o run")
    assert categories("run", "007") == {"1.0", "2.0", ""} and "warning" not in cli.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("trsut,category,,", "line 3: the data has no column 'trsut'. Did you mean 'trust'?"),
        ("trust,nominal,,", "line 3: 'nominal' is no role"),
        ("q1,drop,,", "line 3: q1 is also on line 2"),
        ("age,number,,50 | 30", "line 3: the levels of age"),
        ("age,weight,,\nweight,weight,,", "line 4: weight is a second weight"),
        ("size,ordered,,small | large", "which is not in its order"),
        ("size,number,,", "needs numbers"),
    ],
)
def test_a_wrong_line_is_refused(cli, line, message):
    Path("mine.csv").write_text(f"column,role,missing,levels\nq1,category,,\n{line}\n")
    assert message in cli.refuses("fit t.csv -k 2 --codebook mine.csv -o run")


def test_a_file_that_is_no_codebook_is_refused(cli):
    assert "is no codebook" in cli.refuses("fit t.csv -k 2 --codebook t.csv -o run")
    assert "nothing.csv" in cli.refuses("fit t.csv -k 2 --codebook nothing.csv -o run")


def test_what_matches_nothing_is_warned_of(cli):
    Path("mine.csv").write_text("column,role,missing\ntrust,category,9 | 8\n")
    cli("recode t.csv --codebook mine.csv --na Refused,q1=9 -o store")
    assert "--na 'q1=9' matches no cell" in cli.err and "'Refused' " not in cli.err
    assert (
        "match no cell: 8 in trust (line 2)." in cli.err
        and "has no line for column(s) q1," in cli.err
    )


@pytest.mark.parametrize("model", MODELS)
def test_a_store_gives_what_its_table_gives(cli, model):
    cli("fit t.csv -k 2 --codebook auto -o direct --model", model)
    cli("recode t.csv --codebook auto -o store")
    for run, flags in (("a", ""), ("b", "--codebook auto"), ("c", "--codebook store/codebook.csv")):
        cli("fit store -k 2 --model", model, flags, "-o", run)
        assert same_files("direct", run, RESULTS)


@pytest.mark.parametrize("model", MODELS)
def test_a_plain_store_can_still_take_a_codebook(cli, model):
    cli("recode t.csv --drop id,tools,weight -o store")
    cli("fit t.csv --drop id,tools,weight --keep q6 --codebook auto -k 2 -o direct --model", model)
    cli("fit store --keep q6 --codebook auto -k 2 -o later --model", model)
    assert same_files("direct", "later", RESULTS)
    edit("later/codebook.csv", "mine.csv", tools={"role": "set"})
    assert "line 13: store has settled column tools" in cli.refuses(
        "fit store -k 2 --codebook mine.csv"
    )


def test_a_pipe_and_a_sweep_give_the_same(cli):
    cli("fit t.csv -k 2 --codebook auto -o run")
    run_process("fit", "-", "-k2", "--codebook=auto", "-opiped", input=Path("t.csv").read_text())
    assert same_files("run", "piped", RESULTS)
    shutil.copy("run/codebook.csv", "mine.csv")
    cli(sweep := "sweep t.csv -k 2 --codebook mine.csv -o grid")
    assert same_files("run", "grid/runs/t-k2-bisect-s0", ["centers.csv", "codebook.csv"])
    edit("mine.csv", "mine.csv", q1={"role": "drop"})
    assert cli.status(sweep) == 1


def test_mpi_gives_the_same(cli):
    options = "--codebook auto --describe size --weight weight --weight-kind survey --na Nord -k 2"
    cli("fit t.csv -o alone", options)
    done = launch(3, "fit", "t.csv", "--mpi", "-o", "shared", *options.split())
    assert done.returncode == 0 and "one rank" not in done.stderr, done.stderr
    assert same_files("alone", "shared", [*RESULTS, "crosstabs.csv", "model.json"])


def test_python_gives_the_same(cli):
    cli("fit t.csv -k 2 --model latent-class --codebook auto --describe size -o run")
    expected = [*map(int, read_table("run/labels.csv")["cluster"])]
    frame = pd.read_csv("t.csv")
    with pytest.warns(UserWarning, match="look like survey weights"):
        model = LatentClass(2, codebook="auto", described="size").fit(frame)
    assert model.labels_.tolist() == model.predict(frame).tolist() == expected
    assert model.codebook_ == [*read_codebook("run/codebook.csv").values()]
    assert LatentClass(2, codebook=Path("run/codebook.csv")).fit(frame).labels_.tolist() == expected
    again = LatentClass(2, codebook=model.codebook_).fit(frame)
    assert again.labels_.tolist() == expected and again.codebook_ == model.codebook_
    with pytest.raises(InputError, match="codebook, line 2: 'sort' is no role"):
        BKModes(codebook=[model.codebook_[0], {"column": "size", "role": "sort"}]).fit(frame)
    with pytest.raises(InputError, match="path of a CSV file"):
        BKModes(codebook=3).fit(frame)


def test_bins_that_outlast_a_change_of_role_get_a_warning(cli):
    fit = "fit t.csv -k 2 --model latent-class -o run --force --codebook"
    cli(fit, "auto")
    shutil.copy("run/codebook.csv", "proposed.csv")
    for levels, is_binned in (("5 bins", True), ("", False)):
        edit("proposed.csv", "edited.csv", age={"role": "category", "levels": levels})
        cli(fit, "edited.csv")
        assert ("age" in read_json("run/result.json")["binned_columns"]) == is_binned
        assert ("clear their levels in edited.csv" in cli.err) == is_binned
