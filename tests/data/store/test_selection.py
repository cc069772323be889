import pytest
from support import (
    same_files,
    write_csv,
)


@pytest.mark.parametrize("data", ["t.csv", "t.store"])
@pytest.mark.parametrize(
    "option",
    ["--drop a,3-5,9", "--drop 1 --drop c:e,i", "--columns b,6-8", "--columns 2,f-i --drop i"],
)
def test_choosing_columns(cli, words, data, option):
    cli("recode t.csv -o t.store")
    write_csv("few.csv", words[:, [1, 5, 6, 7]].tolist(), list("bfgh"))
    cli("fit few.csv -k 6 -o a")
    assert sorted(cli.json("fit", data, "-k 6 -o b", option)["dropped_columns"]) == list("acdei")
    assert same_files("a", "b")
