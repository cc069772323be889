from pathlib import Path

import pytest
from support import read_csv, read_json, read_table

from bkmodes_cli.data.reading import store_part
from bkmodes_cli.data.reading.text import lines


@pytest.mark.parametrize("bad_rows", ["error", "skip"])
def test_labels_can_be_joined_where_rows_are_skipped(cli, monkeypatch, bad_rows):
    monkeypatch.setattr(lines, "FIRST_CHUNK_BYTES", 200)
    monkeypatch.setattr(store_part, "BLOCK_CELLS", 50)
    rows = {i: f"{i},{i % 2},{i % 3}" for i in range(1, 201)}
    gone = {100: ",,", 101: " , ,", 200: ",,"} | ({7: "7,x"} if bad_rows == "skip" else {})
    Path("t.csv").write_text("id,a,b\n" + "\n".join((rows | gone).values()) + "\n")
    cli("recode t.csv --keep id -o store --bad-rows", bad_rows)
    cli("recode store --keep id -o again")
    cli("fit store -k 2 -o run")
    labels = read_table("run/labels.csv")
    assert labels["row"] == labels["id"] == [str(i) for i in rows if i not in gone]
    assert list(labels)[2:] == (["row", "id"] if bad_rows == "skip" else ["id", "row"])
    assert read_table("run/skipped.csv")["row"] == [*map(str, sorted(gone))]
    for data in ("t.csv", "store", "again"):
        cli("predict run -o labels.csv --force", data)
        assert read_table("labels.csv") == labels
    assert read_json("again/meta.json")["n_skipped_rows"] == len(gone)
    piped = cli("predict run t.csv -o -").splitlines()
    assert ("row" in piped[0]) == (bad_rows == "skip") != ("do not line up" in cli.err)


GOOD = "1,x,p\n2,y,q\n" * 40_000  # several blocks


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
