import pytest
from support import (
    same_files,
)


@pytest.mark.parametrize("init", ["bisect", "cao", "random"])
def test_init_then_centers_equals_fit(cli, words, init):
    cli(f"init t.csv -k 7 --init {init} --seed 3 -o start.csv")
    cli("fit t.csv -k 7 --centers start.csv")
    cli(f"fit t.csv -k 7 --init {init} --seed 3 -o direct")
    assert same_files("t-k7-centers", "direct")
    assert cli.json("fit t.csv --centers direct/centers.csv -o again")["iterations"] == 2
    assert same_files("again", "direct")
