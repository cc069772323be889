from pathlib import Path

import pytest

GOOD = "1,x,p\n2,y,q\n" * 40_000  # several blocks


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1,x", "2 field(s) where the table has 3"),
        ("1,x,p,", "4 field(s)"),
        ('1,"x,p', "a quote is not closed"),
        ('1,"x,p\n2,"y",q', "a quote is not closed"),
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_bad_row_is_named_by_its_line(cli, line, cause, ending):
    text = f'title\na,b,c\n1,"two\nlines",p\n\n{GOOD}{line}\n{GOOD}'
    Path("t.csv").write_bytes(text.replace("\n", ending).encode())
    message = cli.refuses("recode t.csv -o store")
    assert f"t.csv, line 80006: {cause}" in message and "--bad-rows skip" in message


def test_a_short_row_and_a_long_one_do_not_cancel(cli):
    Path("t.csv").write_text(f"a,b,c\n{GOOD}1,x\np,2,y,q\n")
    assert "line 80002" in cli.refuses("recode t.csv -o store")
