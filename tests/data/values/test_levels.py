"""The field `levels` under each role: it takes effect, or its line is named."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import launch, read_json, read_table, same_files
from support.exports import N_ROWS, answers, draw, read_codebook, write

from bkmodes_cli import BKModes

SIZES = ["small", "medium", "large"]
FIT = "fit t.csv -k 2 --codebook mine.csv --force -o run"
DESCRIBED = (
    "size,describe,Refused,small | medium | large",
    "age,describe,,30 | 50",
    "region,describe,,categories",
    "grade,keep,9,3 | 2 | 1",
)


@pytest.fixture(autouse=True)
def survey(in_empty_directory):
    columns, groups = answers()
    random = np.random.default_rng(1)
    columns |= {
        "size": draw([*SIZES, "Refused"], shares=[2, 5, 4, 1], seed=3),
        "age": random.integers(18, 50, N_ROWS) + 20 * groups,
        "region": np.where(groups, draw([*range(1, 5), *range(13, 17)]), draw(range(5, 13))),
        "grade": draw([1, 2, 3, 9], seed=2),
        "tools": draw(["saw;pen", "pen;axe", "axe;saw", "saw"], seed=4),
        "w": draw([1, 2, 99], seed=5),
    }
    write(columns)
    return columns


def codebook(*lines):
    """Write these lines, cluster the questions, and drop all other columns."""
    named = {line.split(",")[0] for line in lines}
    others = [name for name in read_table("t.csv") if name not in named]
    rest = [f"{name},{'category' if name[0] == 'q' else 'drop'},," for name in others]
    Path("mine.csv").write_text("\n".join(["column,role,missing,levels", *lines, *rest]))


def values_by_column(path):
    table, found = read_table(path), {}
    for column, value in dict.fromkeys(zip(table["column"], table["value"], strict=True)):
        found.setdefault(column, []).append(value)
    return found


@pytest.mark.parametrize("model", ["kmodes", "latent-class", "kprototypes"])
@pytest.mark.parametrize("line", ["category,,30 | 50", "ordered,,>=30 | >=50", "number,,<30 | <50"])
def test_cut_points_apply_under_each_clustered_role_and_are_written_back(cli, model, line):
    codebook(f"age,{line}")
    cli(FIT, "--model", model)
    age = read_json("run/model.json")["columns"][-1]
    assert age["edges"] == [30, 50] and "mine.csv" not in cli.err
    assert age.get("is_numeric", False) == (model == "kprototypes" and "number" in line)
    assert f"age,{line}," in Path("run/codebook.csv").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("age,number,,<=30 | <=50", "age cannot be cut at `<=30`"),
        ("age,category,,>30", "age cannot be cut at `>30`"),
        ("age,describe,,<=30 | <=50", "age cannot be cut at `<=30`"),
        ("age,number,,categories", "the levels of age must be"),
        ("age,ordered,,30 | 50", "Column age is ordinal"),
        ("size,ordered,,small | small | large", "the levels of size repeat 'small'"),
        ("size,describe,,small | large | small", "the levels of size repeat 'small'"),
        ("size,describe,,small | medium | large", "size has the value 'Refused', which is not in"),
        ("grade,keep,,1 | 2 | 3", "grade has the value '9', which is not in its order"),
        ("size,describe,,>=3", "size has cut points, but its value"),
        ("size,number,,", "this line needs numbers"),
        ("tools,set,,semi colon", "no cell of tools has the separator 'semi colon'. Its cells"),
        ("tools,set,,/", "no cell of tools has the separator '/'. Its cells have ';', so write"),
        ("size,set,,slash", "no cell of size has the separator 'slash'. Write the character"),
        ("w,weight,99,", "The weight in row"),
    ],
)
def test_an_edit_that_cannot_take_effect_is_refused_with_its_line(cli, line, message):
    codebook(line)
    assert f"mine.csv, line 2: {message}" in cli.refuses(FIT)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("size,category,,small | large", "have no effect under the role category"),
        ("grade,category,,1 | 2 | 3", "have no effect under the role category"),
        ("age,describe,,5 bins", "have no effect under the role describe"),
        ("tools,keep,,semicolon", "have no effect under the role keep"),
        ("w,weight,,5 bins", "have no effect under the role weight"),
        ("age,number,,30", "age is cut into 30 bins"),
        ("size,set,,semicolon", "so each is one item"),
        ("size,describe,Refsued,", "match no cell: Refsued in size (line 2)"),
        ("grade,keep,8,", "match no cell: 8 in grade (line 2)"),
    ],
)
def test_an_edit_without_effect_gets_a_warning_and_stays_in_the_file(cli, line, message):
    codebook(line)
    cli("recode t.csv --codebook mine.csv -o store")
    assert message in cli.err and "line 2" in cli.err
    assert f"{line}," in Path("store/codebook.csv").read_text()


def test_a_dropped_column_keeps_its_levels_for_later(cli):
    codebook("age,drop,,30 | 50")
    cli(FIT)
    assert read_codebook("run/codebook.csv")["age"]["levels"] == "30 | 50"
    assert "warning" not in cli.err


def test_levels_shape_the_crosstabs_the_report_and_describe(cli, survey):
    codebook(*DESCRIBED)
    cli(FIT, "--describe size")
    assert "warning" not in cli.err
    expected = {
        "size": SIZES,
        "age": ["<30", "30 to <50", ">=50"],
        "region": sorted(map(str, range(1, 17))),
        "grade": ["3", "2", "1"],
    }
    assert values_by_column("run/crosstabs.csv") == expected
    table, labels = pd.read_csv("run/crosstabs.csv"), pd.read_csv("run/labels.csv")["cluster"]
    shares = table.query("value == '30 to <50'")["estimate"]
    is_middle = pd.Series(survey["age"]).between(30, 49)
    assert shares.tolist() == pytest.approx(is_middle.groupby(labels).mean().tolist())

    cli("report run")
    page = Path("run/report.html").read_text().partition("Who is in each group</h2>")[2]
    assert 0 < page.index("<td>small ") < page.index("<td>medium ") < page.index("<td>large ")

    found = cli.json(
        "describe run t.csv --by size,age,region,grade --covariates age --resamples 20"
    )
    expected["region"].sort(key=int)
    assert values_by_column("run/describe.csv") == expected and "warning" not in cli.err
    by_column = {line["column"]: line["p"] for line in found["by"]["estimates"]}
    assert by_column["region"] < 0.001 and found["covariates"]["references"] == {"age": "30 to <50"}


def test_describe_names_the_remedy_for_codes_and_follows_a_later_edit(cli):
    codebook("region,describe,,", "age,describe,,")
    cli(FIT)
    cli(describe := "describe run t.csv --resamples 20")
    assert "Column(s) region get only a mean" in cli.err and "`categories`" in cli.err
    codebook("region,describe,77,Categories", "size,describe,,small | large")
    Path("mine.csv").replace("run/codebook.csv")
    assert "codebook.csv, line 3: size has the value" in cli.refuses(describe)
    cli(describe, "--by region")
    assert len(values_by_column("run/describe.csv")["region"]) == 16
    assert "line 2: no cell of region is 77" in cli.err


def test_a_store_python_and_a_codebook_given_back_tabulate_alike(cli):
    codebook(*DESCRIBED)
    cli(FIT)
    cli("recode t.csv --codebook mine.csv -o settled")
    cli("recode t.csv --describe age --keep grade -o plain")
    for call in ("settled", "plain --codebook mine.csv", "t.csv --codebook run/codebook.csv"):
        cli("fit", call, "-k 2 --force -o again")
        tables = (pd.read_csv(f"{run}/crosstabs.csv") for run in ("run", "again"))
        first, second = (Counter(table.itertuples(index=False)) for table in tables)
        assert first == second and "match no cell" not in cli.err
    frame = pd.read_csv("t.csv")
    found = BKModes(2, codebook="mine.csv").fit(frame).describe(frame, by="size", resamples=20)
    assert [line["value"] for line in found["by"]["estimates"]][::2] == SIZES


def test_levels_and_missing_codes_reach_through_value_labels(cli):
    pyreadstat = pytest.importorskip("pyreadstat")
    labels = {"grade": {1: "low", 2: "mid", 3: "high", 9: "refused"}, "age": {18: "18 or under"}}
    frame = pd.read_csv("t.csv")
    pyreadstat.write_sav(frame, "t.sav", variable_value_labels=labels)
    codebook("grade,keep,9,3 | 2 | 1", "age,describe,,30 | 50")
    cli("recode t.sav --describe age -o store")
    expected = {"grade": ["high", "mid", "low"], "age": ["<30", "30 to <50", ">=50"]}
    for data in ("store", "t.sav"):
        cli(FIT.replace("t.csv", data))
        assert values_by_column("run/crosstabs.csv") == expected and "mine.csv" not in cli.err
    cli("describe run t.sav --by grade,age --resamples 20")
    assert values_by_column("run/describe.csv") == expected


def test_mpi_tabulates_alike(cli):
    codebook(*DESCRIBED)
    cli(FIT)
    done = launch(2, *FIT.split()[:-1], "shared", "--mpi")
    assert done.returncode == 0, done.stderr
    assert same_files("run", "shared", ["crosstabs.csv", "codebook.csv"])


def test_resume_notices_edited_levels_unless_the_run_is_too_old_to_tell(cli):
    resume = FIT.replace("--force", "--resume")
    codebook("age,describe,,30 | 50")
    cli(FIT)
    codebook("age,describe,,30 | 60")
    assert "another codebook" in cli.refuses(resume)
    result = read_json("run/result.json")
    del result["request"]["tabulation"]
    Path("run/result.json").write_text(json.dumps(result))
    cli(resume)


def test_what_a_store_has_settled_is_not_passed_over(cli):
    codebook("tools,set,,semicolon", "grade,category,9,")
    cli("recode t.csv --codebook mine.csv -o store")
    fit = FIT.replace("t.csv", "store")
    codebook("tools,set,,comma", "grade,category,9,")
    assert "line 2: store has settled column tools" in cli.refuses(fit)
    codebook("tools,set,,semicolon", "grade,category,8,")
    cli(fit)
    assert "line 3: store has made 9 missing in grade" in cli.err
    assert "match no cell: 8 in grade (line 3)" in cli.err


def test_latent_classes_show_an_order_that_is_given_with_a_store(cli):
    cli("recode t.csv -o store")
    codebook("size,ordered,Refused,large | small | medium")
    cli(FIT.replace("t.csv", "store"), "--model latent-class")
    cli("report run")
    page = Path("run/report.html").read_text().partition("Answers by group</h2>")[2]
    assert 0 < page.index("<td>large ") < page.index("<td>small ") < page.index("<td>medium ")
