import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import read_csv, read_json, sas, store_values
from support.reading import columns_of, declared_by

from bkmodes_cli.data.reading.declared import Declared


def test_labels_declared_missing_values_and_questions(cli):
    frame = pd.DataFrame({"q": [1.0, 2, 3, 9, 1], "s": [*"abxab"], "c": [1.0] * 5})
    pyreadstat.write_sav(
        frame,
        "t.sav",
        column_labels={"q": "Do you agree?"},
        variable_value_labels={"q": {1: "agree", 2: "disagree", 9: "refused"}, "s": {"a": "first"}},
        missing_ranges={"q": [9], "s": ["x"]},
    )
    cli("recode t.sav -o store")
    rows = [["agree", "first"], ["disagree", "b"], ["3", ""], ["", "first"], ["agree", "b"]]
    assert [row[:2] for row in store_values("store")[1]] == rows
    assert read_json("store/meta.json")["reading"]["questions"] == {"q": "Do you agree?"}


def test_what_an_spss_file_declares(cli):
    frame = pd.DataFrame({"s": ["long text " * 40] * 4, "q": [1.0, 2, 3, 98], "w": [1.0, 2, 1, 2]})
    pyreadstat.write_sav(
        frame,
        "t.sav",
        column_labels={"s": "Seven b"},
        variable_value_labels={"q": {1: "-", 2: "-", 3: "Very", 4: "Very"}},
        missing_ranges={"q": [{"lo": 97, "hi": 99}]},
        variable_measure={"q": "ordinal"},
    )
    shown = {"1": "- (1)", "2": "- (2)", "3": "Very", "4": "Very (4)"}
    assert declared_by("t.sav") == {"q": Declared(shown, True, (), "ordinal")}
    content = bytearray(Path("t.sav").read_bytes())
    content[76:80] = content[68:72]  # the last 8 bytes of a case are its weight
    assert struct.unpack_from("<i", content, 76)[0] > 50
    Path("t.sav").write_bytes(content)
    assert [name for name, own in declared_by("t.sav").items() if own.is_weight] == ["w"]


def test_a_label_that_reads_like_another_code_stays_apart_from_it(cli):
    frame = pd.DataFrame({"n": np.array([1, 5, 2], "int32")})
    pyreadstat.write_dta(frame, "t.dta", variable_value_labels={"n": {1: "5", 2: "many"}})
    assert columns_of(cli, "t.dta")["n"] == ["5 (1)", "5 (5)", "many"]


def test_single_floats_are_as_they_were_typed(cli):
    frame = pd.DataFrame({"x": np.array([0.1, 18.7, 123456792], "float32"), "y": [0.1 + 0.2] * 3})
    frame.to_stata("t.dta", write_index=False)
    assert columns_of(cli, "t.dta") == {
        "x": ["0.1", "18.7", "123456792"],
        "y": [str(0.1 + 0.2)] * 3,
    }


@pytest.mark.parametrize(
    ("kind", "shown_as", "second"),
    [("sav", "TIME8", 1), ("sav", "DTIME11", 1), ("xport", "TIME8.", 1), ("dta", "%tcHH:MM", 1000)],
)
def test_durations_do_not_wrap_at_midnight(cli, kind, shown_as, second):
    seconds = np.array([np.nan, 3600, 25 * 3600, 49 * 3600 + 1.5, -3600])
    frame = pd.DataFrame({"t": seconds * second, "c": [*"abcde"]})
    getattr(pyreadstat, f"write_{kind}")(frame, "t", variable_format={"t": shown_as})
    assert columns_of(cli, "t")["t"] == ["", "01:00:00", "25:00:00", "49:00:01.500000", "-01:00:00"]


def write_dates(kind, shown_as, number):
    frame = pd.DataFrame({"t": [number, np.nan, 0], "c": [*"abc"]})
    getattr(pyreadstat, f"write_{kind}")(frame, "t", variable_format={"t": shown_as})
    return frame


@pytest.mark.parametrize(
    ("kind", "shown_as", "number", "text"),
    [
        ("dta", "%td", 23850, "2025-04-19"),
        ("dta", "%tdDD/NN/CCYY", -1, "1959-12-31"),
        ("dta", "%-tdMon_dd", 366, "1961-01-01"),
        ("dta", "%tw", 53, "1961-01-08"),
        ("dta", "%tm", 789, "2025-10-01"),
        ("dta", "%tq", -1, "1959-10-01"),
        ("dta", "%th", 3, "1961-07-01"),
        ("dta", "%tcDDmonCCYY_HH:MM", 86_401_500, "1960-01-02 00:00:01.500000"),
        ("sav", "MOYR8", 86400 * 18, "1582-11-01"),
        ("sav", "DATETIME20", 13_976_410_000, "2025-09-05 00:06:40"),
        ("xport", "MONYY7.", 31, "1960-02-01"),
    ],
)
def test_dates_in_any_format_are_dates(cli, kind, shown_as, number, text):
    write_dates(kind, shown_as, number)
    assert columns_of(cli, "t")["t"][:2] == [text, ""]


@pytest.mark.parametrize(
    ("kind", "shown_as", "number"),
    [("dta", "%tm", 789), ("sav", "MOYR8", 86400 * 18), ("xport", "MONYY7.", 31)],
)
def test_dates_that_are_named_as_numbers_are_numbers(cli, kind, shown_as, number):
    frame = write_dates(kind, shown_as, number)
    cli("fit t --model kprototypes --numeric t -k 2 -o run")
    cli("recode t --numeric t -o numbers")
    np.testing.assert_equal(np.load("numbers/numbers.npy"), [frame.t])
    cli("predict run t -o labels.csv")
    assert read_csv("labels.csv") == read_csv("run/labels.csv")


@pytest.mark.parametrize(("shown_as", "version"), [("%td", 3), ("%tdDD/NN/CCYY", 4)])
def test_a_release_that_takes_these_dates_for_numbers_is_kept_from_them(cli, shown_as, version):
    frame = pd.DataFrame({"t": [1.0, 2.0], "c": [*"ab"]})
    pyreadstat.write_dta(frame, "t", variable_format={"t": shown_as})
    cli("recode t -o store")
    assert read_json("store/meta.json")["format_version"] == version


def test_a_date_outside_the_calendar_costs_only_its_cell(cli):
    frame = pd.DataFrame({"t": [86400, 1.4e13, 2 * 86400], "c": [*"abc"]})
    pyreadstat.write_sav(frame, "t.sav", variable_format={"t": "DATE11"})
    assert columns_of(cli, "t.sav")["t"] == ["1582-10-15", "", "1582-10-16"]
    assert "column t has the number 14000000000000" in cli.err


@pytest.mark.parametrize("code", ["98", "99.0", "Refused"])
def test_declared_missing_codes_hold_for_other_files(cli, code):
    frame = pd.DataFrame({"q": [1.0, 2, 99, 1], "s": [*"abxa"], "n": [1.0, 5, -1, 9]})
    frame["c"] = "c"  # or a row would be empty
    missing = {"q": [{"lo": 97, "hi": 99}], "s": ["x"], "n": [-1]}
    labels = {"q": {1: "Yes", 2: "No", 99: "Refused"}}
    pyreadstat.write_sav(frame, "t.sav", variable_value_labels=labels, missing_ranges=missing)
    frame.assign(q=["1", "2", code, "1"]).to_csv("t.csv", index=False)
    cli("fit t.sav --bin n:2 -k 3 -o run")
    cli("predict run t.csv --header -o labels.csv")
    assert read_csv("labels.csv") == read_csv("run/labels.csv") and "warning" not in cli.err
    cli("recode t.sav t.csv --bin n:2 -o both")
    rows = store_values("both")[1]
    assert rows[:4] == rows[4:] and rows[2] == ["", "", "", "c"]


def test_sas_formats_with_a_width_and_a_damaged_catalog(cli):
    columns = {"sex": ["f", "m"], "q": [1.0, 2.0], "r": [2.0, 3.0]}
    sas.write_data("t.sas7bdat", columns, {"sex": "$A6.", "q": "YESNO8.2", "r": "yesno."})
    labels = {"$A": {"f": "Female", "m": "Male"}, "YESNO": {1: "Yes", 2: "No"}}
    sas.write_catalog(catalog := Path("FORMATS.SAS7BCAT"), labels)
    shown = {"sex": ["Female", "Male"], "q": ["Yes", "No"], "r": ["No", "3"]}
    assert columns_of(cli, "t.sas7bdat") == shown
    catalog.write_bytes(catalog.read_bytes()[:500])
    assert columns_of(cli, "t.sas7bdat")["q"] == ["1", "2"] and "without their labels" in cli.err


@pytest.mark.parametrize("version", [5, 8])
@pytest.mark.parametrize("n_dropped", [0, 240])
def test_only_the_first_member_of_a_transport_file_is_read(cli, version, n_dropped):
    for name in ("DM", "AE"):
        frame = pd.DataFrame({name: ["a", "bc", "a"]})
        pyreadstat.write_xport(frame, name, table_name=name, file_format_version=version)
    Path("t.xpt").write_bytes(Path("DM").read_bytes() + Path("AE").read_bytes()[n_dropped:])
    assert columns_of(cli, "t.xpt") == {"DM": ["a", "bc", "a"]} and "To use AE" in cli.err


@pytest.mark.parametrize("kind", ["por", "xport"])
def test_a_wide_file_that_does_not_count_its_rows(cli, kind):
    values = np.random.default_rng(0).integers(1, 4, (5, 1200))
    frame = pd.DataFrame(values * 1.0).add_prefix("V")
    getattr(pyreadstat, f"write_{kind}")(frame, "t")
    assert list(columns_of(cli, "t").values()) == values.T.astype(str).tolist()


@pytest.mark.parametrize(
    ("encoding", "word"), [("mac_roman", "Köln"), ("euc_kr", "서울"), ("latin-1", "Köln")]
)
def test_pythons_names_of_encodings(cli, encoding, word):
    frame = pd.DataFrame({"s": ["XXXX", "b"], "n": np.array([1, 2], "int32")})
    pyreadstat.write_dta(frame, "t", version=12, variable_value_labels={"n": {1: "XXXX"}})
    Path("t").write_bytes(Path("t").read_bytes().replace(b"XXXX", word.encode(encoding)))
    assert columns_of(cli, f"t --encoding {encoding}") == {"s": [word, "b"], "n": [word, "2"]}
