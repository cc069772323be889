from pathlib import Path

from support import store_values


def test_sparse_arff(cli):
    header = "@relation t\n@attribute n numeric\n@attribute 'a b' {'x, y',z}\n@data\n"
    Path("t").write_text(header + "{1 z}\n{}\n{0 2, 1 ?}, {3}\n5 '?'\n")
    cli("recode t -o store")
    rows = [["0", "z"], ["0", "x, y"], ["2", ""], ["5", "?"]]
    assert store_values("store") == (["n", "a b"], rows) and "weights in braces" in cli.err
    for line in ("{2 z}", "1,2,3", "1,'z", "{0 1"):
        Path("t").write_text(header + line)
        assert "t, line 5" in cli.refuses("recode t -o other")
