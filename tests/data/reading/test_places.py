from pathlib import Path

import pytest
from support import write_csv


@pytest.mark.parametrize("option", ["--weight w", "--bin w:2", "--ordinal w=1,2"])
def test_a_bad_value_among_many_parts_is_placed_in_its_file(cli, option):
    Path("parts").mkdir()
    for i in range(10, 40):
        rows = [["x", "bad" if (i, row) == (25, 5) else 1 + row % 2] for row in range(9)]
        write_csv(f"parts/{i}.csv", rows, ["a", "w"])
    message = cli.refuses("recode parts -o store", option)
    assert "row 141" in message and message.endswith("It is row 6 of 25.csv.")
