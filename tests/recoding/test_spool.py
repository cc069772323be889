import random

from support import same_files, write_csv

from bkmodes_cli.recoding import spool


def test_a_spool_in_small_blocks_gives_the_same_store(cli, monkeypatch):
    rng = random.Random(0)
    write_csv(
        "t.csv",
        [[f"{rng.random():.3f}", f"t{int(rng.expovariate(0.01))}"] for _ in range(4000)],
        "xy",
    )
    cli("recode t.csv --bin x:5 --high-cardinality lump -o whole")
    for name, limit in (("MOST_ROWS", 700), ("MOST_BYTES", 1500), ("MOST_VALUES", 90)):
        monkeypatch.setattr(spool, name, limit)
        cli(f"recode t.csv --bin x:5 --high-cardinality lump -o {name}")
        assert same_files("whole", name, ["codes.npy", "meta.json"])
