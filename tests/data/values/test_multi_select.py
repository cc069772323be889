import pytest
from support import read_json, write_csv
from support.exports import draw, proposed
from support.sets import RNG, SETS

from bkmodes_cli.data.reading.text import baskets, lines
from bkmodes_cli.data.recoding import sets


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(lines, "FIRST_CHUNK_BYTES", 300)
    monkeypatch.setattr(baskets, "BLOCK_ROWS", 70)
    monkeypatch.setattr(sets, "BLOCK_CELLS", 200)


@pytest.mark.parametrize(
    ("values", "warns"),
    [
        ([";".join(row) for row in SETS], True),
        ([",".join(map(str, RNG.sample(range(12), RNG.randint(1, 5)))) for _ in range(900)], True),
        ([f"{RNG.randint(0, 9)},{RNG.randint(0, 9)}" for _ in range(200)], False),
        ([f"${RNG.randint(1, 9)},{RNG.choice([100, 500])},000" for _ in range(200)], False),
        (["Yes, often", "Yes, rarely", "No, never", "No, rarely", "Yes"] * 9, False),
        ([f"{town}, {land}" for town in "ABCDE" for land in "XYZ"], False),
    ],
    ids=["words", "overflowing codes", "decimal commas", "amounts", "answers", "places"],
)
def test_a_column_that_looks_like_sets_gets_a_warning(cli, values, warns):
    write_csv("t.csv", [[value] for value in values], ["my answer"])
    cli.status("recode t.csv --header --delimiter pipe -o store")
    assert ("--split 'my answer'" in cli.err) == warns


RISING = [f"{a},{b}" for a in range(1, 7) for b in range(a + 1, 7)]
UNSORTED = [f"{a},{b}" for a in range(1, 7) for b in range(1, 7) if a != b]


@pytest.mark.parametrize(
    ("values", "role"),
    [
        (RISING, "set"),
        ([*RISING, *"123456"], "set"),
        (UNSORTED, "set"),
        ([*UNSORTED, "2,2", "4,0"], "number"),
        (["1", "1,3", "1,7", "2", "2,3", "2,7", "3", "3,3", "3,7"], "category"),  # school grades
    ],
)
def test_two_picked_codes_are_no_decimal(cli, values, role):
    assert proposed(cli, {"x": draw(values)})["x"]["role"] == role
    cli("recode t.csv --bin auto -o plain")
    assert ("edges" in read_json("plain/meta.json")["columns"][0]) == (role == "number")
