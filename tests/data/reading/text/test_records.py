from pathlib import Path

import pytest
from support.reading import columns_of


@pytest.mark.parametrize("inner", [";", "|", "\t"])
def test_a_set_in_every_row_does_not_take_the_delimiters_place(cli, inner):
    rows = [f"{n},{n % 3},r{inner}p{n % 2},0" for n in range(30)]
    Path("t").write_text("\n".join(["A title", "x,o,s,w", *rows]))
    assert list(columns_of(cli, "t")) == [*"xosw"] and "would fit" not in cli.err
    Path("t").write_text("\n".join(["x,o,s,w", *rows, f"ragged{inner}row"]))
    assert "line 32: 1 field(s)" in cli.refuses("recode t -o other")


def test_a_title_with_a_comma_is_no_header_of_decimal_commas(cli):
    Path("t").write_text("Prices, 2024\nname;price\n" + "a;1,5\nb;2,5\n" * 15)
    assert list(columns_of(cli, "t")) == ["name", "price"]
