"""We delete or replace only what we own, and never an input."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import interrupt, read_json, same_files, tie_heavy, write_codes

from bkmodes_cli.documents import ITEM_MARK, document_bytes


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 400, 8))


STRANGERS = {
    "text": lambda path: path.write_text("x"),
    "zip": lambda path: np.savez(path.open("wb"), a0=[1]),
    "the input": lambda path: shutil.copy("t.csv", path),
}


@pytest.mark.parametrize("kind", STRANGERS)
def test_a_strangers_file_under_the_checkpoints_name_stays(cli, monkeypatch, kind):
    STRANGERS[kind](path := Path("m.checkpoint"))
    before, data = path.read_bytes(), path if kind == "the input" else "t.csv"
    cli(f"fit {data} -k 5 -o m --checkpoint-every 0")
    Path("m").rename("whole")
    interrupt(cli, monkeypatch, f"fit {data} -k 5 -o m")
    cli(f"fit {data} -k 5 -o m --resume")
    assert "Resuming from m.checkpoint.1" in cli.err and same_files("m", "whole")
    cli(f"fit {data} -k 5 -o m --resume")
    cli(f"fit {data} -k 4 -o m --resume --force")
    assert path.read_bytes() == before and not Path("m.checkpoint.1").exists()


def test_a_run_under_the_checkpoints_name_stays(cli):
    cli("fit t.csv -k 2 -o m.checkpoint")
    cli("fit t.csv -k 3 -o m --resume --checkpoint-every 0")
    assert read_json("m.checkpoint/result.json")["k"] == 2


@pytest.mark.parametrize("name", [".notes.lock", ".mine.partial", "labels.npy/mine"])
def test_a_name_like_ours_does_not_make_a_file_ours(cli, name):
    cli("fit t.csv -k 2 -o run")
    Path("run", name).parent.mkdir(exist_ok=True)
    Path("run", name).touch()
    assert "did not write" in cli.refuses("fit t.csv -k 2 -o run --force")
    for beside in (".out.my-own-notes.lock", ".out.checkpoint.mine.partial"):
        Path(beside).touch()
    cli("fit t.csv -k 2 -o out")
    assert len(list(Path().glob(".out*"))) == 2


@pytest.mark.parametrize(
    "items", [[{"a": [1, {"b": 2}]}], [{"a": "}, {"}, {}, [1, 2]], [[0, ITEM_MARK, 1], [2]]]
)
def test_each_item_of_a_list_has_its_own_line(items):
    lines = ",\n".join(f"    {json.dumps(item)}" for item in items)
    assert document_bytes({"items": items}).decode() == f'{{\n  "items": [\n{lines}\n  ]\n}}\n'
