"""Damaged input fails by name, soon, and never yields a short store."""

import bz2
import gzip
import io
import lzma
import random
import resource
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather
from support import run_process

GOOD = "1,x,p\n2,y,q\n" * 40_000  # several blocks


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
