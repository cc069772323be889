"""Value labels: the code is the value, and its label is how it is shown."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import long, read_json, read_table, same_files
from support.reading import columns_of

RNG = np.random.default_rng(0)
CODES = pd.DataFrame(
    {
        "county": RNG.integers(1, 4, 300),
        "age": RNG.integers(18, 95, 300).clip(max=89),
        "trust": RNG.choice([0, 1, 2, 4, 5], 300),
        "q": RNG.choice([1, 2, 9], 300),
        "w": RNG.integers(1, 4, 300),
    }
)
LABELS = {
    "county": {1: "Washington", 2: "Washington", 3: "Kent"},
    "age": {89: "89 or older"},
    "trust": {0: "None", 3: "Some", 5: "Complete"},
    "q": {1: "Yes", 2: "No", 9: "Refused"},
    "w": {1: "one"},
}


def write(path, frame=CODES, labels=LABELS):
    pyreadstat.write_sav(frame.astype(float), path, variable_value_labels=labels)


def write_column(path, codes, labels):
    write(path, pd.DataFrame({"q": codes}), {"q": labels})


def predicted(cli, run, data):
    cli(f"predict {run} {data} -o labels.csv --force")
    return read_table("labels.csv")


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--na 9 --bin age:4 --ordinal trust --weight w",
        "--model kprototypes --numeric age,trust --ordinal county=3,1,2",
        long("--model kprototypes --na 89"),
        long("--model latent-class --weight w"),
    ],
)
def test_a_labelled_file_is_fitted_as_its_codes_are(cli, options):
    write("t.sav")
    CODES.to_csv("t.csv", index=False)
    costs = [cli.json(f"fit t.{kind} -k 3 -o {kind}", options)["cost"] for kind in ("sav", "csv")]
    assert same_files("sav", "csv", ["labels.csv"]) and costs[0] == costs[1]
    assert read_json("sav/model.json")["format_version"] == 3
    assert {*read_table("sav/centers.csv")["q"]} <= {"Yes", "No", "Refused", ""}
    for run in ("sav", "csv"):
        for data in ("t.sav", "t.csv"):
            assert predicted(cli, run, data) == read_table("sav/labels.csv")
            assert cli.json(f"evaluate {run} {data}")["cost"] == pytest.approx(costs[0])


def test_a_store_keeps_the_codes(cli):
    write("t.sav")
    cli("recode t.sav -o store")
    options = "-k 3 --model kprototypes --numeric age --ordinal trust"
    cli("fit store -o later", options)
    cli("fit t.sav -o at-once", options)
    assert same_files("later", "at-once")
    assert predicted(cli, "later", "store") == read_table("later/labels.csv")
    trust = read_json("later/model.json")["columns"][2]
    assert trust["categories"] == ["None", "1", "2", "Some", "4", "Complete", ""]


def test_options_take_codes_or_labels(cli):
    write("t.sav")
    by_code = columns_of(cli, "t.sav --na 9 --na 89 --keep w --ordinal q=2,1")
    assert by_code == columns_of(cli, "t.sav --na Refused,89 --keep w --ordinal q=No,Yes")
    assert {*by_code["q"]} == {"Yes", "No", ""} and "" in by_code["age"]
    assert {*by_code["county"]} == {"Washington (1)", "Washington (2)", "Kent"}
    assert {*columns_of(cli, "t.sav --na Washington")["county"]} == {"", "Kent"}


def test_labels_that_are_other_codes(cli):
    write_column("t.sav", [1, 2, 3, 4], {1: "0", 2: "1", 3: "2", 4: "3+"})
    for order in ("1,2,3,4", "0,1,2,3+"):
        assert columns_of(cli, f"t.sav --ordinal q={order}")["q"] == ["0", "1", "2", "3+"]
    cli("fit t.sav -k 4 -o run")
    write_column("bare.sav", [1, 2, 3, 4], {})
    assert predicted(cli, "run", "bare.sav") == read_table("run/labels.csv")
    Path("t.csv").write_text("q\n1\n2\n")
    predicted(cli, "run", "t.csv")
    assert "both a code and another code's label" in cli.err


@pytest.mark.parametrize(
    ("labels", "shown", "warns"),
    [
        ({1: "Yes", 2: "No", 3: "Maybe"}, ["Yes", "No", "Maybe"], False),
        ({1: "Ja", 2: "Nein"}, ["Yes", "No", "3"], True),
        ({1: "Maybe", 2: "Yes", 3: "No"}, ["Maybe", "Yes", "No"], False),
        ({}, ["Yes", "No", "3"], False),
    ],
)
def test_a_later_file_with_other_labels(cli, labels, shown, warns):
    write_column("a.sav", [1, 2], {1: "Yes", 2: "No"})
    write_column("b.sav", [1, 2, 3], labels)
    assert columns_of(cli, "a.sav b.sav")["q"] == ["Yes", "No", *shown]
    assert ("counts as 'Yes'" in cli.err) == warns
    cli("fit a.sav -k 2 -o run")
    distances = predicted(cli, "run", "b.sav")["distance"]
    assert distances == [str(int(text not in ("Yes", "No"))) for text in shown]


def test_a_fit_on_the_labels_texts_predicts_on_the_labelled_file(cli):
    write("t.sav")
    CODES.replace(LABELS).to_csv("t.csv", index=False)
    cli("fit t.csv -k 3 -o run")
    assert predicted(cli, "run", "t.sav") == read_table("run/labels.csv")


@pytest.mark.parametrize("kind", ["xlsx", "dta"])
def test_long_numbers_match_a_file_that_rounds_them(cli, kind):
    numbers = RNG.integers(1, 9, (60, 2)) / 7
    frame = pd.DataFrame(numbers.astype("float32") if kind == "dta" else numbers).add_prefix("x")
    frame.astype(float).to_csv("t.csv", index=False)
    frame.to_stata("t.dta", write_index=False)
    frame.to_excel("t.xlsx", index=False, float_format="%.15g")
    cli("fit t.csv -k 5 --bin x0:8 -o run")
    assert predicted(cli, "run", f"t.{kind}") == read_table("run/labels.csv")


def test_a_fits_encoding_is_for_files_that_declare_none(cli):
    frame = pd.DataFrame({"town": ["Київ", "Львів"] * 3})
    frame.to_csv("t.csv", index=False, encoding="cp1251")
    frame.to_csv("marked.csv", index=False, encoding="utf-8-sig")
    frame.to_stata("t.dta", write_index=False, version=118)
    pyreadstat.write_sav(frame, "t.sav")
    cli("fit t.csv -k 2 --encoding cp1251 -o run")
    for data in ("t.csv", "marked.csv", "t.dta", "t.sav"):
        assert predicted(cli, "run", data)["distance"] == ["0"] * 6
