import random
import resource
import sys

import numpy as np
import pytest
from support import run_process, same_files, write_csv

from bkmodes_cli.data.recoding import codes_file, spool


def test_tapes_give_back_their_bytes_wherever_they_lie(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "MAX_HELD_BYTES", 300)
    monkeypatch.setattr(spool, "LONG_WRITE", 60)
    (folder := tmp_path / "tapes").mkdir()
    rng, shelf = random.Random(0), spool.Shelf(folder)
    contents = {spool.Tape(shelf): b"" for _ in range(5)}
    for _ in range(500):
        tape, more = rng.choice([*contents]), rng.randbytes(2 * rng.choice([0, 1, 7, 40]))
        tape.append(np.frombuffer(more, np.int16))
        contents[tape] += more
        start, stop = sorted(rng.randint(0, len(contents[tape]) // 2) for _ in range(2))
        assert (
            tape.read(np.int16, start, stop - start).tobytes()
            == contents[tape][2 * start : 2 * stop]
        )
        on_disk = sum(path.stat().st_size for path in folder.iterdir())
        assert 0 <= sum(map(len, contents)) - on_disk <= 300


def write_numbers(n_rows, n_columns):
    """Each column overflows at another row, and every tenth never does."""
    rng = random.Random(0)
    columns = [
        [f"{rng.gauss(0, 1 + c % 7):.{2 if c % 10 else 0}f}" for _ in range(n_rows)]
        for c in range(n_columns)
    ]
    write_csv("t.csv", zip(*columns, strict=True), [f"x{c}" for c in range(n_columns)])


@pytest.mark.parametrize("options", ["--bin auto", "--numeric 1-40", "--high-cardinality lump"])
def test_a_store_is_the_same_from_memory_and_from_files(cli, monkeypatch, options):
    write_numbers(900, 40)
    cli(f"recode t.csv {options} -o held")
    monkeypatch.setattr("bkmodes_cli.data.reading.text.lines.FIRST_CHUNK_BYTES", 5000)
    monkeypatch.setattr("bkmodes_cli.data.reading.text.lines.CHUNK_BYTES", 9000)
    monkeypatch.setattr(codes_file, "BLOCK_CELLS", 3000)
    monkeypatch.setattr(spool, "MAX_HELD_BYTES", 5000)
    monkeypatch.setattr(spool, "MAX_VALUES", 200)
    cli(f"recode t.csv {options} -o filed")
    assert same_files("held", "filed", ["codes.npy", "meta.json"])


def test_spooled_columns_need_no_open_file_each(cli):
    write_numbers(300, 150)
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    program = (
        f"import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (48, {hard}));"
        "from bkmodes_cli.data.recoding import spool; spool.MAX_HELD_BYTES = 1000;"
        "from bkmodes_cli.cli.main import main; main()"
    )
    arguments = ["recode", "t.csv", "--numeric", "1-150", "-o", "store"]
    done = run_process(*arguments, command=[sys.executable, "-c", program])
    assert done.returncode == 0, done.stderr
