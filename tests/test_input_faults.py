"""Damaged input fails by name, soon, and never yields a short store."""

import bz2
import gzip
import io
import json
import lzma
import random
import resource
from pathlib import Path

import naive
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather
from support import read_csv, read_json, run_process, tie_heavy, write_codes

GOOD = "1,x,p\n2,y,q\n" * 40_000  # several blocks


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1,x", "2 field(s) where the table has 3"),
        ("1,x,p,", "4 field(s)"),
        ('1,"x,p', "a quote is not closed"),
        ('1,"x,p\n2,"y",q', "a quote is not closed"),
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_bad_row_is_named_by_its_line(cli, line, cause, ending):
    text = f'title\na,b,c\n1,"two\nlines",p\n\n{GOOD}{line}\n{GOOD}'
    Path("t.csv").write_bytes(text.replace("\n", ending).encode())
    message = cli.refuses("recode t.csv -o store")
    assert f"t.csv, line 80006: {cause}" in message and "--bad-rows skip" in message


def test_a_short_row_and_a_long_one_do_not_cancel(cli):
    Path("t.csv").write_text(f"a,b,c\n{GOOD}1,x\np,2,y,q\n")
    assert "line 80002" in cli.refuses("recode t.csv -o store")


def test_skipped_rows_are_listed_and_labels_stay_traceable(cli):
    Path("t.csv").write_text(f'a,b,c\n1,x,p\nshort\n{GOOD}1,"open,p\n2,y,q\n1,2,3,4\n')
    result = cli.json("fit t.csv -k 2 --bad-rows skip -o run")
    assert "Skipped 3 bad row(s) (t.csv, line 3:" in result["warnings"][0]
    skipped = [(row[0], row[1]) for row in read_csv("run/skipped.csv")[1:]]
    assert skipped == [(str(row), f"t.csv, line {row + 1}") for row in (2, 80003, 80005)]
    heading, *labels = read_csv("run/labels.csv")
    assert heading == ["cluster", "distance", "row"]
    assert [int(line[2]) for line in labels] == [1, *range(3, 80003), 80004]
    cli("predict run t.csv -o again.csv")
    assert read_csv("again.csv") == [heading, *labels]


def written(write):
    write(pa.table({"a": list("xyz") * 999, "b": [1, 2, None] * 999}), buffer := io.BytesIO())
    return buffer.getvalue()


def npy(table, sink):
    np.save(sink, np.arange(600).reshape(-1, 3) % 7)


PACKED = {
    "gzip": gzip.compress(GOOD.encode()),
    "bz2": bz2.compress(GOOD[:9000].encode()),
    "xz": lzma.compress(GOOD.encode()),
    "zstd": pa.compress(GOOD.encode(), "zstd", asbytes=True),
    "parquet": written(pq.write_table),
    "feather": written(lambda table, sink: feather.write_feather(table, sink, "uncompressed")),
    "npy": written(npy),
}


@pytest.mark.parametrize("kind", PACKED)
@pytest.mark.parametrize("cut", [0.6, 0.99])
def test_a_truncated_file(cli, kind, cut):
    Path("cut").write_bytes(PACKED[kind][: int(cut * len(PACKED[kind]))])
    assert "cut is truncated or damaged" in cli.refuses("recode cut -o store")


@pytest.mark.parametrize("kind", ["gzip", "parquet", "feather", "npy"])
def test_flipped_bytes_never_crash(cli, kind):
    rng, refusals = random.Random(0), 0
    for _ in range(40):
        data = bytearray(PACKED[kind])
        data[rng.choice([rng.randrange(8, 128), -rng.randrange(8, 300)])] = rng.randrange(256)
        Path("file").write_bytes(data)
        status = cli.status("recode file -o store --force")
        assert status in (0, 2), cli.err
        refusals += status == 2
    assert refusals


def test_pickled_arrays_are_not_opened(cli):
    np.save("t.npy", np.array([["a", 1]], object))
    assert "pickled" in cli.refuses("recode t.npy -o store")


def edit_json(path, change):
    change(document := read_json(path))
    Path(path).write_text(json.dumps(document))


def flip_a_code():
    np.load("store/codes.npy", mmap_mode="r+")[7, 1] ^= 1


def forge_a_code():
    codes = np.load("store/codes.npy", mmap_mode="r+")
    codes[7, 1] = 255
    edit_json("store/meta.json", lambda meta: meta.update(fingerprint=naive.fingerprint(codes)))


DAMAGE = {
    "codes.npy is damaged (it fails": flip_a_code,
    "codes beyond its categories": forge_a_code,
    "codes.npy is damaged": lambda: Path("store/codes.npy").write_bytes(
        Path("store/codes.npy").read_bytes()[:-5]
    ),
    "its shape or type": lambda: np.save("store/codes.npy", np.zeros((300, 7), np.int64)),
    "meta.json is damaged": lambda: Path("store/meta.json").write_text('{"format'),
    "No such file": lambda: Path("store/meta.json").unlink(),
    "format_version 99": lambda: edit_json(
        "store/meta.json", lambda m: m.update(format_version=99)
    ),
    "it lacks 'columns'": lambda: edit_json("store/meta.json", lambda m: m.pop("columns")),
    "impossible categories": lambda: edit_json(
        "store/meta.json", lambda m: m["columns"][0].update(categories=[])
    ),
    "weights.npy is damaged": lambda: np.save("store/weights.npy", np.ones(300, np.int64)),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_store(cli, cause):
    write_codes("t.csv", tie_heavy(0, 300, 8))
    cli("recode t.csv --weight 1 -o store")
    DAMAGE[cause]()
    assert cause in cli.refuses("fit store -k 3")


@pytest.mark.parametrize(
    "change",
    [{"centers": [[200] * 8]}, {"centers": [[0]]}, {"centers": []}, {"column_weights": [0] * 8},
     {"format_version": 99}, {"reading": {}}],
    ids=str,
)  # fmt: skip
def test_a_damaged_model(cli, change):
    write_codes("t.csv", tie_heavy(0, 300, 8))
    cli("fit t.csv -k 3 -o run")
    edit_json("run/model.json", lambda model: model.update(change))
    assert "model.json" in cli.refuses("predict run t.csv -o labels.csv")


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (40, 40))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "filler", "cause"),
    [
        (b"", b"x", "line 1, is longer than the limit of 64 MiB"),
        (GOOD.encode(), b"x", "line 80001, is longer than the limit of 64 MiB"),
        (GOOD.encode() + b'1,"', b"x\n", "line 80001: a quote is not closed"),
        (GOOD.encode() + b"1,x," + b"y" * 17_000_000 + b"\n", b"1,x,p\n", "limit of 16 MiB"),
        (b"a," * 30_000_000 + b"\n", b"1\n", "the limit is 1,000,000"),
    ],
    ids=["first line", "later line", "open quote", "cell", "columns"],
)
def test_past_a_limit_the_refusal_is_quick(start, filler, cause):
    """The file unpacks to more than the process may hold."""
    Path("t.gz").write_bytes(gzip.compress(start, 1) + gzip.compress(filler * (1 << 23), 1) * 256)
    done = run_process("recode", "t.gz", "-o", "store", "--threads", "2", preexec_fn=capped)
    assert done.returncode == 2 and cause in done.stderr, done.stderr
