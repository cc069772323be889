import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import read_json, sas, store_values
from support.reading import columns_of, declared_by

from bkmodes_cli.reading.declared import Declared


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
