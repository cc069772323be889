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
