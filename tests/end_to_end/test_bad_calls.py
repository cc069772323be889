"""A wrong call gets one message with the cause, status 2, and leaves nothing behind."""

import os
from pathlib import Path

import pytest
from support import read_json, run_process, write_csv


@pytest.fixture(autouse=True)
def files():
    write_csv("t.csv", [[1, 2], [1, 3], [4, 2], [1, 2]], ["a", "b"])
    write_csv("start.csv", [[1, 2], [4, 2]], ["a", "b"])
    Path("empty.csv").touch()
    Path("blank.csv").write_text("\n \n")
    Path("names.csv").write_text("a,b\n")
    Path("ragged.csv").write_text("a,b,c\n1,2,3\n4,5,6\n7,8\n1,2,3\n")
    Path("other.csv").write_text("a,z\n1,2\n")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("fit nowhere.csv -k 2", "nowhere.csv does not exist"),
        ("fit empty.csv -k 2", "empty.csv is empty"),
        ("recode blank.csv -o s", "blank.csv is empty"),
        ("fit names.csv -k 2", "names.csv has no data rows"),
        ("fit ragged.csv -k 2", "ragged.csv, line 4: 2 field(s) where the table has 3"),
        ("init ragged.csv -k 2 -o c.csv", "line 4"),
        ("fit t.csv -k 2 --drop bb", "no column 'bb'. Did you mean 'b'?"),
        ("fit t.csv -k 2 --drop 3", "positions from 1 to 2"),
        ("fit t.csv -k 2 --columns 2-1", "no column '2-1'"),
        ("fit t.csv -k 2 --drop a,b", "no column left"),
        ("fit t.csv", "-k"),
        ("fit t.csv -k 0", "K is 0"),
        ("fit t.csv -k -3", "K is -3"),
        ("fit t.csv -k 4", "only 3 distinct rows"),
        ("fit t.csv -k 99999999999999999999", "only 3 distinct rows"),
        ("init t.csv -k 4 --init random -o c.csv", "only 3 distinct rows"),
        ("fit t.csv -k 2 --init best", "Choose one of bisect"),
        ("fit t.csv -k 2 --init-option depth=2", "no option 'depth'"),
        ("fit t.csv -k 2 --init cao --centers start.csv", "only one"),
        ("fit t.csv -k 3 --centers start.csv", "has 2 centers, but K is 3"),
        ("fit t.csv --centers other.csv", "lacks column(s) b"),
        ("fit t.csv --centers nowhere.csv", "nowhere.csv"),
        ("fit t.csv --centers ragged.csv", "line 4"),
        ("fit t.csv -k 2 --delimiter ab", "cannot be a delimiter"),
        ("fit t.csv -k 2 --encoding klingon", "Unknown encoding"),
        ("fit t.csv -k 2 --encoding hex", "Unknown encoding"),
        ("fit t.csv -k 2 --labels-format xls", "--labels-format"),
        ("fit t.csv -k 2 -o t.csv --force", "not even --force"),
        ("fit t.csv -k 2 -o t.csv/run", "Cannot write in"),
        ("fit t.csv -k 2 -o . --force", "cannot be the directory"),
        ("fit t.csv -k 2 --scratch t.csv", "--scratch"),
        ("init t.csv -k 2 -o start.csv", "--force"),
        ("init t.csv -k 2 -o t.csv --force", "also an input"),
        ("evaluate nowhere t.csv", "nowhere"),
        ("generate planted -o t.csv", "--force"),
        ("generate planted -o g.csv --preset big", "census1990"),
        ("generate planted -o g.csv --columns 1 --categories 2", "no room"),
    ],
)
def test_refusal(cli, call, cause):
    assert cause in cli.refuses(call)


def test_an_existing_output_is_refused_before_the_data_is_read(cli):
    cli("fit t.csv -k 2 -o run")
    assert "--force" in cli.refuses("fit ragged.csv -k 2 -o run")


def test_force_replaces_only_what_bkmodes_wrote(cli):
    cli("fit t.csv -k 2 -o run")
    cli("recode t.csv -o store")
    cli("fit t.csv -k 3 -o run --force")
    cli.refuses("fit ragged.csv -k 2 -o run --force")
    assert read_json("run/result.json")["k"] == 3
    assert "is not a run" in cli.refuses("fit store -k 2 -o store --force")
    Path("run/notes.txt").write_text("mine")
    assert "notes.txt" in cli.refuses("fit t.csv -k 2 -o run --force")


def test_reading_options_do_not_pass_silently_for_a_store(cli):
    cli("recode t.csv -o store")
    assert "bkmodes recode" in cli.refuses("fit store -k 2 --no-header")


@pytest.mark.skipif(os.geteuid() == 0 and not Path("/proc").is_dir(), reason="root writes anywhere")
def test_an_unwritable_output():
    Path("locked").mkdir(0o500)
    done = run_process(
        "fit", "t.csv", "-k", "2", "-o", "locked/run" if os.geteuid() else "/proc/run"
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("error: Cannot write in") and done.stderr.count("\n") == 1
