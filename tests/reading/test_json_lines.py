from pathlib import Path

from support import store_values
from support.formats import write_lines

from bkmodes_cli.reading.text import lines


def test_json_lines_whose_keys_and_types_change(cli, monkeypatch):
    monkeypatch.setattr(lines, "FIRST_CHUNK_BYTES", 100)
    rows = [{"a": 1, "t": "2024-02-01", "tags": ["x"]}] * 40 + [{"a": 1.0, "b": True}] * 400
    rows += [{"a": "n/a", "b": None, "deep": {"x": 1}, "tags": "y"}]
    write_lines("t", rows)
    cli("recode t --split tags -o store")
    expected = [["1", "2024-02-01", "yes", "no", ""]] * 40 + [["1", "", "no", "no", "true"]] * 400
    assert store_values("store")[1] == [*expected, ["n/a", "", "no", "yes", ""]]
    assert "Nested column(s) deep" in cli.err
    Path("t").write_text('{"a": 1}\n' * 50 + '{"a": 1} {"a": 2}\n')
    assert "line 51" in cli.refuses("recode t -o other")
