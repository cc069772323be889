import gzip
from pathlib import Path

import pytest
from support import same_files, store_values
from support.reading import columns_of

from bkmodes_cli.data.reading.converted import parent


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


@pytest.mark.parametrize("name", ["t.arff", "t.arff.gz"])
def test_a_proposed_codebook_needs_no_second_conversion(cli, monkeypatch, name):
    rows = "".join(f"{'xy'[i % 2]},{'pqr'[i % 3]}\n" for i in range(60))
    text = f"@relation t\n@attribute a {{x,y}}\n@attribute b {{p,q,r}}\n@data\n{rows}".encode()
    Path(name).write_bytes(gzip.compress(text) if name.endswith(".gz") else text)
    requests, convert = [], parent._convert
    monkeypatch.setattr(parent, "_convert", lambda asked: requests.append(asked) or convert(asked))
    cli(f"recode {name} --codebook auto -o auto")
    assert len(requests) == 1
    cli(f"recode {name} --codebook auto/codebook.csv -o again")
    assert same_files("auto", "again", ["codes.npy"])
