import pandas as pd
import pyreadstat
from support import read_json, store_values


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
