from pathlib import Path

import pytest
from support import store_values
from support.reading import columns_of


def test_sparse_arff(cli):
    header = "@relation t\n@attribute n numeric\n@attribute 'a b' {'x, y',z}\n@data\n"
    Path("t").write_text(header + "{1 z}\n{}\n{0 2, 1 ?}, {3}\n5 '?'\n")
    cli("recode t -o store")
    rows = [["0", "z"], ["0", "x, y"], ["2", ""], ["5", "?"]]
    assert store_values("store") == (["n", "a b"], rows) and "weights in braces" in cli.err
    for line in ("{2 z}", "1,2,3", "1,'z", "{0 1"):
        Path("t").write_text(header + line)
        assert "t, line 5" in cli.refuses("recode t -o other")


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("utf-8", "\r")]
)
def test_spaces_tabs_and_commas_separate_alike(cli, encoding, end):
    lines = ["@relation t", "@attribute a {no yes}", "@attribute b {'?'\tö}", "@attribute n real"]
    lines += [
        "@data",
        "{1 ö}",
        "{0 yes 2 1.0}",
        "no\tö, 1",
        "yes,\t'?' ? {2}",
        "no,,0.0",
        "a b,ö,1",
    ]
    Path("t").write_bytes(end.join(lines).encode(encoding))
    assert columns_of(cli, "t") == {
        "a": ["no", "yes", "no", "yes", "no", "a b"],
        "b": ["ö", "?", "ö", "?", "", "ö"],
        "n": ["0", "1.0", "1.0", "", "0", "1.0"],
    }
