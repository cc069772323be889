import time
from pathlib import Path

import openpyxl
from support import read_csv

from bkmodes_cli.data.generating.workbook import write_workbook


def test_another_program_reads_the_cells():
    write_workbook(Path("t.xlsx"), [["a", "b", "c"], ["", "<é> & co", "32"], ["R01", "", ""]])
    rows = list(openpyxl.load_workbook("t.xlsx").active.values)
    assert rows == [("a", "b", "c"), (None, "<é> & co", 32), ("R01", None, None)]


def test_the_bytes_do_not_depend_on_the_clock(monkeypatch):
    write_workbook(Path("now.xlsx"), [["a"]])
    later = time.localtime(time.time() + 86400)
    monkeypatch.setattr(time, "localtime", lambda *_: later)
    write_workbook(Path("later.xlsx"), [["a"]])
    assert Path("now.xlsx").read_bytes() == Path("later.xlsx").read_bytes()


def test_a_survey_is_the_same_as_a_workbook_and_as_text(cli):
    for ending in ("csv", "xlsx"):
        cli(f"generate survey --rows 60 -o survey.{ending}")
        cli(f"fit survey.{ending} -k 3 --keep id --split reasons -o {ending}")
    for name in ("centers.csv", "labels.csv"):
        assert read_csv(f"xlsx/{name}") == read_csv(f"csv/{name}")
    assert len(read_csv("xlsx/labels.csv")) == 61


def test_a_survey_that_no_sheet_holds_is_refused(cli):
    assert "1,048,574 respondents" in cli.refuses("generate survey --rows 1048575 -o survey.xlsx")
    assert "name.xlsx" in cli.refuses("generate survey -o survey.parquet")
