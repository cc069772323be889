from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq
from support import read_table
from support.formats import FRAME, content_of


def test_between_two_texts_a_number_is_its_text(cli):
    Path("t.csv").write_text("n\n1\n2\n-9\n")
    Path("new.csv").write_text("n\n1.0\n-9.0\n007\n")
    pq.write_table(pa.table({"n": [1, 7, -9]}), "t.parquet")
    for data, distances in (("t.csv", "111"), ("t.parquet", "001")):
        cli(f"fit {data} -k 3 --na -9 -o run --force")
        cli("predict run new.csv -o labels.csv --force")
        assert read_table("labels.csv")["distance"] == [*distances]


def test_sheets(cli):
    with pd.ExcelWriter("t.xlsx") as book:
        pd.DataFrame().to_excel(book, sheet_name="Empty")
        FRAME.iloc[:9].to_excel(book, sheet_name="Pilot", index=False)
        FRAME.to_excel(book, sheet_name="Main", index=False, startrow=1)
        book.sheets["Main"]["A1"] = "A title"
    assert cli.json("recode t.xlsx -o store")["n_rows"] == 9 and "'Main', add --sheet" in cli.err
    assert cli.json("fit t.xlsx --sheet 3 -k 2 -o run")["n_rows"] == 60
    assert cli.json("predict run t.xlsx -o labels.csv")["n_rows"] == 60
    assert "'Pilot'" in cli.refuses("recode t.xlsx --sheet other -o s")
    assert "is empty" in cli.refuses("recode t.xlsx --sheet empty -o s")
    content_of("parquet")
    for option in ("--sheet", "--header-rows"):
        assert f"{option} does not apply" in cli.refuses(f"recode t.parquet {option} 1 -o s")
