import gzip
import sys
from pathlib import Path

import pytest
from support import same_files, store_values, write_csv

from bkmodes_cli.data.reading import read_ahead, streams
from bkmodes_cli.data.recoding import codes_file


@pytest.mark.parametrize("has_isal", [True, False])
def test_gzipped_parts_longer_than_what_is_read_ahead(cli, monkeypatch, has_isal):
    if not has_isal:
        monkeypatch.setitem(sys.modules, "isal", None)
    monkeypatch.setattr(read_ahead, "MAX_AHEAD_BYTES", 1000)
    rows = [[f"v{i % 7}", f"w{i % 11}"] for i in range(60_000)]
    text = write_csv("t.csv", rows, ["a", "b"]).read_bytes()
    packed = gzip.compress(text[:999]) + gzip.compress(text[999:]) + bytes(9)
    Path("t.gz").write_bytes(packed)
    cli("recode t.csv t.gz t.csv -o store")
    assert store_values("store")[1] == rows * 3
    for damaged in (packed[:-30], packed + b"more", packed[:-16] + b"\1\2" + packed[-14:]):
        Path("t.gz").write_bytes(damaged)
        assert "t.gz is truncated or damaged" in cli.refuses("recode t.csv t.gz -o none")


def test_many_threads_read_and_write_the_same(cli, monkeypatch):
    cli("generate planted --rows 30000 -o t.csv")
    cli("fit t.csv -k 5 -o one --threads 1")
    monkeypatch.setattr(streams, "READ_BYTES", 9999)
    monkeypatch.setattr(codes_file, "HELD_BYTES", 1000)
    cli("fit t.csv -k 5 -o many --threads 8")
    assert same_files("one", "many")
