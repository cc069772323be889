import json
from pathlib import Path

import pytest
from support import SHARED, needs_shared
from support.reading import recoded


def test_one_column_keeps_its_blank_lines(cli):
    Path("t.csv").write_text('city\nNew York\n\nLyon\n""\nNew York\nLyon\n"Washington, DC"\n')
    values = ["New York", "", "Lyon", "", "New York", "Lyon", "Washington, DC"]
    assert recoded(cli, "t.csv") == (["city"], [[value] for value in values])


def test_quotes_that_hide_nothing_are_text(cli):
    Path("t.tsv").write_text('a\tb\n5" disk\t"Red" Rock\n3" disk\tx\n')
    assert recoded(cli, "t.tsv --header")[1] == [['5" disk', '"Red" Rock'], ['3" disk', "x"]]


@needs_shared
@pytest.mark.parametrize("path", sorted(SHARED.glob("csv-spectrum/*.csv")), ids=lambda p: p.stem)
def test_csv_spectrum(cli, path):
    names, rows = recoded(cli, path)
    expected = json.loads(path.with_suffix(".json").read_bytes())
    assert [dict(zip(names, row, strict=True)) for row in rows] == expected
