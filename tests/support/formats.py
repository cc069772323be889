"""One table, and a writer of it for each file format."""

import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.orc
import pyreadstat
import xlwt

RNG = np.random.default_rng(0)

FRAME = pd.DataFrame(
    {
        "town": RNG.choice(["Köln", "Oslo", "a, b", "it's"], 60),
        "n": RNG.choice([1.0, 2.0, 2.5, np.nan], 60),
        "ok": RNG.random(60) < 0.5,
        "day": RNG.choice([datetime.date(2024, 2, d) for d in (1, 2, 3)], 60),
    }
)

LABELLED = FRAME.assign(ok=FRAME.ok * 1.0)

LABELS = {"variable_value_labels": {"ok": {0: "False", 1: "True"}}}


def write_xls(path):
    book = xlwt.Workbook()
    sheet, as_day = book.add_sheet("a"), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for r, row in enumerate([list(FRAME), *FRAME.astype(object).values]):
        for c, value in enumerate(row):
            if not pd.isna(value):
                sheet.write(r, c, value, *[as_day][: c == 3])
    book.save(path)


def write_arff(path):
    def cell(value):
        return "?" if pd.isna(value) else "'" + str(value).replace("'", "\\'") + "'"

    header = ["% a comment", "@RELATION t", *(f"@attribute '{name}' string" for name in FRAME)]
    rows = [", ".join(map(cell, row)) + " % more" for row in FRAME.values]
    Path(path).write_text("\n".join([*header, "", "@data", *rows]))


def as_text():
    return FRAME.astype({"day": str})


WRITERS = {
    "xlsx": lambda path: FRAME.to_excel(path, index=False, startrow=2, startcol=1),
    "xls": write_xls,
    "ods": lambda path: FRAME.to_excel(path, index=False),
    "sav": lambda path: pyreadstat.write_sav(LABELLED, path, **LABELS),
    "zsav": lambda path: pyreadstat.write_sav(LABELLED, path, compress=True, **LABELS),
    "dta": lambda path: pyreadstat.write_dta(FRAME.astype({"ok": "int32"}), path, **LABELS),
    "xpt": lambda path: pyreadstat.write_xport(FRAME.astype({"ok": str}), path),
    "orc": lambda path: pa.orc.write_table(pa.table(FRAME), path),
    "parquet": lambda path: FRAME.to_parquet(path),
    "jsonl": lambda path: as_text().to_json(path, orient="records", lines=True),
    "arff": write_arff,
}


def content_of(kind):
    WRITERS[kind](f"t.{kind}")
    return Path(f"t.{kind}").read_bytes()


def write_lines(path, rows):
    Path(path).write_text("".join(json.dumps(row) + "\n" for row in rows))
