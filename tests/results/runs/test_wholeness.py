"""A run is finished only if its files are whole. Otherwise --resume makes them again."""

import os
import shutil
from pathlib import Path

import pytest
from support import ROOT, edit_json, launch, read_json, same_files, tie_heavy, write_codes

FIT = "fit t.csv -k 4 -o run --resume"
MARKERS = [".snakemake_timestamp", ".~lock.codebook.csv#", "~$codebook.csv", ".nfs00000a1b00002"]


@pytest.fixture(autouse=True)
def table():
    write_codes("t.csv", tie_heavy(0, 200, 6))


def cut(path):
    os.truncate(path, path.stat().st_size // 2)


def drop_last_line(path):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))


@pytest.mark.parametrize("damage", [Path.unlink, cut])
def test_each_file_is_made_again(cli, damage):
    cli(FIT, "--init bisect++")
    shutil.copytree("run", "whole")
    names = sorted(read_json("run/result.json")["files"])
    assert sorted(os.listdir("run")) == sorted([*names, "result.json"])
    for name in (*names, "result.json"):
        damage(Path("run", name))
        cli(FIT, "--init bisect++")
        assert f"no whole {name}, so it is made again" in cli.err
        assert same_files("run", "whole", names)
    cli(FIT, "--init bisect++")
    assert "already finished" in cli.err


@pytest.mark.parametrize(
    ("name", "damage"),
    [("labels.csv", Path.unlink), ("labels.csv", drop_last_line), ("labels.npy", cut),
     ("labels.parquet", cut), ("centers.csv", drop_last_line), ("model.json", cut)],
)  # fmt: skip
def test_a_run_that_lists_no_files_is_judged_by_their_content(cli, name, damage):
    call = f"{FIT} --labels-format {name.split('.')[1] if 'labels' in name else 'csv'}"
    cli(call)
    edit_json("run/result.json", lambda result: result.pop("files"))
    cli(call)
    assert "already finished" in cli.err
    damage(Path("run", name))
    cli(call)
    assert f"no whole {name}," in cli.err


def test_a_run_of_a_release_gets_its_labels_back(cli):
    samples = ROOT / "tests/samples/v1"
    shutil.copytree(samples / "run", "run")
    Path("run/labels.csv").unlink()
    cli("fit -k 4 --refine 2 --n-init 2 -o run --resume", samples / "store")
    assert same_files("run", samples / "run")


@pytest.mark.parametrize("lost", ["labels.csv", "result.json"])
def test_later_work_stays(cli, lost):
    call = f"{FIT} --codebook auto"
    cli(call)
    cli("report run")
    with Path("run/codebook.csv").open("a") as file:
        file.write("an edit\n")
    cli(call)
    assert "already finished" in cli.err
    shutil.copytree("run", "before")
    Path("run", lost).unlink()
    cli(call)
    assert same_files("run", "before", ["codebook.csv", "report.html", "labels.csv"])


@pytest.mark.parametrize("lost", ["labels.csv", "result.json"])
def test_what_is_left_of_another_call_is_replaced_only_by_force(cli, lost):
    """The two calls find the same clusters, and only the first one's labels have a kept column."""
    cli(FIT, "--keep c6")
    cli("report run")
    Path("run", lost).unlink()
    shutil.copytree("run", "before")
    assert cli.status(FIT, "--drop c6") == 2 and "add --force" in cli.err
    assert same_files("run", "before", os.listdir("before"))
    cli(FIT, "--drop c6 --force")
    assert not Path("run/report.html").exists()


def test_a_run_without_its_result_still_protects_inputs_and_strangers_files(cli):
    cli(FIT)
    Path("run/result.json").unlink()
    assert "holds the input" in cli.refuses("fit run/labels.csv -k 2 -o run --force")
    Path("run/notes.txt").touch()
    assert "holds notes.txt" in cli.refuses(FIT, "--force")
    Path("run/notes.txt").rename("run/result.json").write_text("my own notes")
    assert "not a run that bkmodes wrote" in cli.refuses(FIT, "--force")


def test_a_sweep_reports_such_a_run_and_makes_it_again(cli):
    call = "sweep t.csv -k 2:4 --labels-format csv -o sweep"
    cli(call)
    Path("sweep/runs/t-k2-bisect-s0/labels.csv").unlink()
    Path("sweep/runs/t-k4-bisect-s0/result.json").unlink()
    assert cli.json("report sweep")["array"] == "0,2"
    assert [task["status"] for task in cli.json(call)["tasks"]] == ["done", "skipped", "done"]
    assert cli.json(call)["skipped"] == 3


@pytest.mark.parametrize("call", [FIT, "recode t.csv -o run", "sweep t.csv -k 2 -o run"])
def test_markers_and_locks_make_no_output_someone_elses(cli, call):
    Path("run").mkdir()
    for more in ("", "--force"):  # first they are all that it holds
        for name in MARKERS:
            Path("run", name).touch()
        cli(call, more)


def test_a_folder_is_no_marker(cli):
    cli(FIT)
    Path("run/~$mine").mkdir()
    assert "holds ~$mine" in cli.refuses("fit t.csv -k 4 -o run --force")


@pytest.mark.long
def test_ranks_make_it_again(cli):
    cli(FIT)
    shutil.copytree("run", "whole")
    Path("run/labels.csv").unlink()
    assert launch(2, *FIT.split(), "--mpi").returncode == 0 and same_files("run", "whole")
