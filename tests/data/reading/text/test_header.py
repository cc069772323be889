from pathlib import Path

import pytest
from support.reading import recoded


@pytest.mark.parametrize(
    ("first", "header"),
    [("a,b,c,d,e,f", True), ("0,1,2,3,4,5", True), ("2019,2020,2021,2022,2023,2024", True),
     ("0,1,2,0,1,2", False), ("?,1,2,0,1,9", False)],
)  # fmt: skip
def test_header_detection(cli, first, header):
    Path("t.csv").write_text(first + "\n" + "0,1,2,0,1,2\n1,2,0,2,2,1\n2,0,1,1,0,0\n" * 20)
    assert len(recoded(cli, "t.csv")[1]) == 61 - header


def test_a_row_of_totals_is_warned_of_once_even_if_its_heading_is_left_out(cli):
    Path("t.csv").write_text(
        "id,n\n" + "".join(f"r{i % 9},{i % 3}\n" for i in range(9000)) + "Total,9000\n"
    )
    for options in ("", "--keep id", "--drop id"):
        (warning,) = cli.json("recode t.csv -o store --force", options)["warnings"]
        assert "'Total' in column id" in warning
