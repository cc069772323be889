import errno
import os
from pathlib import Path

import pytest
from support import interrupt
from support.formats import FRAME
from support.reading import recoded_rows


def write_parts(**rows_in):
    for folder, n_rows in rows_in.items():
        Path(folder).mkdir(parents=True, exist_ok=True)
        Path(folder, "part.csv").write_text("".join(f"{i % 2},{i % 3}\n" for i in range(n_rows)))


def test_linked_folders_are_read_once(cli):
    write_parts(**{"parts/y=1": 10, "elsewhere": 200})
    Path("parts/y=2").symlink_to("../elsewhere")
    for name, target in {"a-latest": "y=1", "loop": ".", "up": "..", "y=3": "../elsewhere"}.items():
        Path("parts", name).symlink_to(target)
    assert [row[2] for row in recoded_rows(cli, "parts")] == ["1"] * 10 + ["2"] * 200
    assert cli.err.count("a link that would repeat rows") == 4


def test_an_unreadable_folder_stops_the_command(cli, monkeypatch):
    write_parts(**{"parts/y=1": 10, "parts/y=2": 10})
    plain = os.scandir

    def scandir(path):
        if str(path).endswith("y=2"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return plain(path)

    monkeypatch.setattr(os, "scandir", scandir)
    assert "Cannot read the folder parts/y=2" in cli.refuses("recode parts -o store")


def test_our_own_outputs_in_a_folder_are_not_rows(cli, monkeypatch):
    write_parts(parts=30)
    cli("recode parts -o parts/store")
    cli("fit parts -k 2 -o parts/run")
    cli("sweep parts -k 2 -o parts/sweep")
    interrupt(cli, monkeypatch, "fit parts -k 3 -o parts/stopped")
    assert len(recoded_rows(cli, "parts")) == 30
    assert "run (a run), store (a store), sweep (a sweep)" in cli.err


def test_what_is_left_out_by_name_is_told_if_it_may_be_data(cli):
    write_parts(**{"parts": 30, "parts/_y=1": 5})
    for name in ("license.csv", "more.json", "_SUCCESS", "._part.csv", ".part.csv.crc", "README"):
        Path("parts", name).write_text("1,1\n")
    assert len(recoded_rows(cli, "parts")) == 30
    assert ": _y=1 (by its name), license.csv (by its name), more.json (by its name)." in cli.err
    assert len(recoded_rows(cli, "parts parts/part.csv")) == 60 and "count twice" in cli.err


@pytest.mark.parametrize(
    ("name", "marker"),
    [
        ("Delta", "_delta_log/0.json"),
        ("Iceberg", "metadata/v1.metadata.json"),
        ("Hudi", ".hoodie/x"),
    ],
)
def test_tables_that_keep_deleted_rows_are_refused(cli, name, marker):
    for path in (Path("lake/t", marker), Path("lake/t/y=1/p.parquet")):
        path.parent.mkdir(parents=True)
        FRAME.to_parquet(path)
    for data in ("lake", "lake/t", "lake/t/y=1", "lake/t/y=1/p.parquet"):
        assert f"{name} table" in cli.refuses("fit -k 2", data)
