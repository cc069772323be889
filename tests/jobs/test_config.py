from pathlib import Path

import pytest
from support import (
    ROOT,
    read_json,
    same_files,
    tie_heavy,
    write_codes,
)


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 1500, 9))


def test_a_config_file(cli):
    Path("conf").mkdir()
    Path("conf/s.toml").write_text(
        'output = "out"\nk = "3:4"\nseeds = [5, 6]\ndrop = [1, "c2"]\ndata = ["../t.csv"]\n'
        '[[method]]\nname = "big"\ninit_options = { select = "size" }\n'
        '[[method]]\ninit = "cao"\nrefine = 1\n'
    )
    assert cli.json("sweep --config conf/s.toml")["done"] == 6
    cli("fit t.csv -k 4 --drop 1-2 --init cao --refine 1 --seed 6 -o single")
    assert same_files("single", "out/runs/t-k4-cao-refine1-s6", ["centers.csv"])
    assert read_json("out/runs/t-k3-big-s5/tree.json")["select"] == "size"


@pytest.mark.parametrize(
    ("content", "cause"),
    [('k = 2\ndata = "t.csv"\nrefin = 1', "unknown key `refin`"), ("k = ", "TOML"),
     ('k = 2\ndata = "t.csv"\nrefine = "x"', "`refine` cannot be"), ('data = "t.csv"', "`k` needs"),
     ('k = 2\ndata = "t.csv"\ninit = ["cao", "cao"]', "Two methods"), ("k = 2", "needs a `path`")],
)  # fmt: skip
def test_a_wrong_config_file(cli, content, cause):
    Path("s.toml").write_text(content)
    assert cause in cli.refuses("sweep --config s.toml -o out")


@pytest.mark.parametrize("name", ["census1990", "kdd99", "puf"])
def test_the_papers_experiments(cli, name):
    tasks = cli.json("sweep --list --config", ROOT / "configs" / f"{name}.toml")["tasks"]
    methods = ["random"] * 5 + ["cao", "bisect", "bisect++", "bisect-refine4"]
    assert [(t["method"], t["k"]) for t in tasks] == [
        (m, k) for m in methods for k in (30, 100, 300)
    ]
