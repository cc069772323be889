"""Ranks that see different inputs, as on nodes with their own copies, say so."""

import json
import shutil
from pathlib import Path

from support import COMMAND, launch

# Each rank works in its own folder. On rank 1, growing.csv gets a row as it is opened.
IN_OWN_FOLDERS = """
import io, json, os, sys
from contextlib import redirect_stderr, redirect_stdout
from bkmodes_cli.cli.main import run
from bkmodes_cli.data.reading import shares
os.chdir(rank := os.environ["PMI_RANK"])
def first_part(files, *more, plain=shares.first_part):
    if rank == "1" and files[0].path.name == "growing.csv":
        with open("growing.csv", "a") as file:
            file.write("x,y\\n")
    return plain(files, *more)
shares.first_part, answers = first_part, []
for line in sys.argv[1:]:
    with redirect_stderr(io.StringIO()) as said, redirect_stdout(io.StringIO()):
        answers.append([run([*line.split(), "--mpi"]), said.getvalue()])
if rank == "0":
    print(json.dumps(answers))
"""


def table(n_rows, letter="v"):
    return "a,b\n" + "".join(f"{letter}{i % 7},w{i % 3}\n" for i in range(n_rows))


def test_ranks_that_see_different_inputs_stop(cli):
    for rank, n_rows in enumerate((1000, 800)):
        Path(f"{rank}/parts").mkdir(parents=True)
        for name in ("same.csv", "growing.csv", "parts/a.csv", f"parts/{'bc'[rank]}.csv"):
            Path(f"{rank}/{name}").write_text(table(100))
        Path(f"{rank}/short.csv").write_text(table(n_rows))
        Path(f"{rank}/edited.csv").write_text(table(100, "vx"[rank]))
        cli(f"recode {rank}/short.csv -o {rank}/store")
        cli(f"fit {rank}/edited.csv -k 2 -o {rank}/run")
    for rank in "01":
        shutil.copytree("0/run", f"{rank}/same-run")
    faults = {
        "fit short.csv -k 2": "short.csv with 4,804 bytes, where rank 0 first saw 6,004",
        "predict same-run short.csv": "short.csv with 4,804 bytes",
        "recode growing.csv": "growing.csv with 6",
        "recode edited.csv": "other content in edited.csv",
        "recode parts": "other files than rank 0 (b.csv, c.csv)",
        "fit store -k 2": "other content in store",
        "fit same.csv --centers run": "other content in run",
        "predict run same.csv": "other content in run",
    }
    calls = [f"{call} -o {Path('out').resolve()}" for call in (*faults, "recode same.csv")]
    done = launch(2, "-c", IN_OWN_FOLDERS, *calls, command=COMMAND[:1])
    *refused, (status, _) = json.loads(done.stdout)
    assert status == 0
    for fault, (status, said) in zip(faults.values(), refused, strict=True):
        assert status == 2 and f"Rank 1 sees {fault}" in said
