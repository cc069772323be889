"""Recoding a file and looking at what came of it."""

import contextlib
from pathlib import Path

from bkmodes_cli.data.reading.parts import ReadContext
from bkmodes_cli.data.reading.sources import open_parts
from bkmodes_cli.engine.native.pool import Pool
from support import same_files, store_values, write_csv

ODD_VALUES = [
    "",
    " a ",
    "\u00a0b",
    "e\u0301",
    "é",
    "\ufeffx",
    "\x1fy\t",
    'q"q',
    "1,2",
    "l\nl",
    "long" * 9,
]


def both_ways(cli, monkeypatch, kind, call):
    """Returns how many files were opened on their own."""
    opened, plain = [], kind.__init__
    monkeypatch.setattr(kind, "__init__", lambda *a: opened.append(plain(*a)))
    cli("recode", call, "-o joined --threads 2")
    n_opened = len(opened)
    monkeypatch.setattr(kind, "joined", lambda *_: None)
    cli("recode", call, "-o alone")
    assert same_files("joined", "alone", [path.name for path in Path("alone").iterdir()])
    return n_opened


def recoded_rows(cli, *arguments):
    cli("recode -o store --force", *arguments)
    return store_values("store")[1]


def recoded(cli, *call):
    cli("recode", *call, "-o store --force")
    return store_values("store")


def one_column(cli, values, *options):
    write_csv("t.csv", [[value, i % 2] for i, value in enumerate(values)], ["x", "y"])
    warnings = cli.json("recode t.csv --header -o store --force", *options)["warnings"]
    return [row[0] for row in store_values("store")[1]], " ".join(warnings)


def declared_by(path):
    """What a file declares of its columns."""
    with contextlib.closing(open_parts([Path(path)], ReadContext(Pool(1), Path()))) as parts:
        return next(parts).declared


def columns_of(cli, call):
    """The columns of `recode CALL`, as text and by name."""
    cli(f"recode {call} -o store --force")
    names, rows = store_values("store")
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
