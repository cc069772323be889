from pathlib import Path

import pytest
from support.reading import recoded


def test_options_settle_what_is_ambiguous(cli):
    Path("t.csv").write_bytes("a title\nx:y\nМосква:1\nТверь:1\n".encode("cp1251"))
    found = recoded(cli, "t.csv --encoding cp1251 --delimiter : --skip-rows 1 --header")
    assert found == (["x", "y"], [["Москва", "1"], ["Тверь", "1"]])
    assert "warning" not in cli.err


@pytest.mark.parametrize(
    ("content", "option"),
    [("ann,x\nbob,y\ncy,z\n", "--no-header"), ("1,5;2,5\n" * 4 + "1,5;3,5\n", "--delimiter")],
)
def test_a_doubtful_guess_names_its_option(cli, content, option):
    Path("t.csv").write_text(content)
    assert any(option in text for text in cli.json("recode t.csv -o store")["warnings"])


def test_repeated_and_empty_names(cli):
    Path("t.csv").write_text("a,a,,a_2,a\n" + "1,2,3,4,5\n1,2,0,4,5\n" * 9)
    assert recoded(cli, "t.csv")[0] == ["a", "a_3", "3", "a_2", "a_4"]
