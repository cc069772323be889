from pathlib import Path

from support import read_json
from support.reading import recoded


def test_a_late_windows_1252_byte(cli):
    Path("t.csv").write_bytes(b"a,b\n" + b"plain,1\n" * 200_000 + "café €,2\n".encode("cp1252"))
    assert recoded(cli, "t.csv")[1][-1] == ["café €", "2"]
    assert "Windows-1252" in cli.err and "--encoding" in cli.err
    assert read_json("store/meta.json")["inputs"][0]["encoding"] == "cp1252"
    assert "t.csv, line 200002" in cli.refuses("recode t.csv -o other --encoding utf-8")
