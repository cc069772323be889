import random

import pytest
from support import read_csv, same_files, write_csv

from bkmodes_cli.data.recoding import spool


@pytest.mark.parametrize("through_store", [False, True])
def test_kept_columns_are_carried_into_the_labels(cli, through_store, monkeypatch):
    monkeypatch.setattr("bkmodes_cli.jobs.row_labels.BLOCK_ROWS", 777)
    rows = [[f"00{i}", i % 3, i % 5, f"a,{i}\nb" if i % 9 else ""] for i in range(9000)]
    write_csv("t.csv", rows, ["id", "a", "b", "cluster"])
    if through_store:
        cli("recode t.csv --keep id,4 -o store")
    cli("fit", "store" if through_store else "t.csv --keep id,4", "-k 4 -o kept")
    cli("fit t.csv --drop id,4 -k 4 -o dropped")
    heading, *labels = read_csv("kept/labels.csv")
    assert heading == ["cluster", "distance", "id", "cluster_2"]
    assert [line[:2] for line in labels] == read_csv("dropped/labels.csv")[1:]
    assert [line[2:] for line in labels] == [[row[0], row[3]] for row in rows]
    assert "--keep" in cli.refuses("fit t.csv --keep id -k 4 --labels-format npy")


def test_a_spool_in_small_blocks_gives_the_same_store(cli, monkeypatch):
    rng = random.Random(0)
    write_csv(
        "t.csv",
        [[f"{rng.random():.3f}", f"t{int(rng.expovariate(0.01))}"] for _ in range(4000)],
        "xy",
    )
    cli("recode t.csv --bin x:5 --high-cardinality lump -o whole")
    for name, limit in (("MAX_ROWS", 700), ("MAX_BYTES", 1500), ("MAX_VALUES", 90)):
        monkeypatch.setattr(spool, name, limit)
        cli(f"recode t.csv --bin x:5 --high-cardinality lump -o {name}")
        assert same_files("whole", name, ["codes.npy", "meta.json"])
