from pathlib import Path

import pytest
from support import store_values
from support.formats import write_lines
from support.reading import columns_of

from bkmodes_cli.data.reading.text import lines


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


@pytest.mark.parametrize("n_before", [0, 1, 9, 10, 11, 30])
@pytest.mark.parametrize("line", ["null", " null", '{"a": 1}\rnull'])
def test_a_null_line_is_refused_wherever_it_lies(cli, monkeypatch, n_before, line):
    monkeypatch.setattr(lines, "FIRST_CHUNK_BYTES", 90)
    Path("t").write_text('{"a": 1}\n' * n_before + line + "\n" + '{"a": 2}\n' * 5)
    assert f"t, line {n_before + 1}, is not" in cli.refuses("recode t -o store")


@pytest.mark.parametrize("n_bytes", [50, 1 << 16])
def test_values_do_not_depend_on_the_chunk_that_they_are_in(cli, monkeypatch, n_bytes):
    monkeypatch.setattr(lines, "FIRST_CHUNK_BYTES", n_bytes)
    monkeypatch.setattr(lines, "CHUNK_BYTES", n_bytes)
    numbers, sets = [0.5, 1] * 4 + [2**53 + 1, 2**53], ["a;b"] * 9 + [["a", "b"]]
    write_lines("t", [{"n": n, "s": s} for n, s in zip(numbers, sets, strict=True)])
    assert columns_of(cli, "t --drop s")["n"] == [*map(str, numbers)]
    assert columns_of(cli, "t --split s=;")["s: a;b"] == ["yes"] * 9 + ["no"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_comments_blank_lines_and_wide_encodings(cli, encoding, end):
    text = '# exported, today\r\n// by us\r\n{}\r\n{"a": "ö", "b": 1}\r\n\r\n {"a": "x"}\r\n'
    Path("t").write_bytes(text.replace("\r\n", end).encode(encoding))
    assert columns_of(cli, "t") == {"a": ["", "ö", "x"], "b": ["", "1", ""]}
