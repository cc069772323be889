"""Names, questions and values are only ever text: never markup in a page, or a formula."""

from html.parser import HTMLParser
from pathlib import Path

import pytest
from support import mixed, read_csv, write_csv

# It leaves an attribute or an element, begins a formula, and breaks a line of CSV.
HOSTILE = '=">,<evil>'
MODELS = ["kmodes", "latent-class --prior 1", "kprototypes --numeric 5"]


class Page(HTMLParser):
    """A page as a browser takes it apart."""

    def __init__(self, path):
        super().__init__()
        self.markup, self.text = [], ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.markup += [tag, *(name for name, _ in attributes)]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(autouse=True)
def survey():
    values, truth = mixed(0, 300, 4, 2)
    header = [[f"{HOSTILE}{kind}{c}" for c in range(5)] for kind in ("name", "question")]
    rows = [
        [*(f"{HOSTILE}value{v}" for v in row), 10 * own + i % 7]
        for i, (row, own) in enumerate(zip(values, truth, strict=True))
    ]
    write_csv("t.csv", header + rows)


@pytest.mark.parametrize("model", MODELS)
def test_the_report_shows_them_as_text(cli, model):
    cli("fit t.csv --header --header-rows 2 -k 2 -o run --model", model)
    cli("report run")
    page = Page("run/report.html")
    assert [name for name in page.markup if "evil" in name] == []
    assert all(HOSTILE + kind in page.text for kind in ("name4", "question0", "value0"))


@pytest.mark.parametrize("model", MODELS)
def test_a_runs_tables_hold_them_whole_and_behind_an_apostrophe(cli, model):
    cli("fit t.csv --header --header-rows 2 -k 2 --keep 4 -o run --model", model)
    hold_them = set()
    for path in Path("run").glob("*.csv"):
        rows = read_csv(path)
        assert len({*map(len, rows)}) == 1, path
        for cell in (cell for row in rows for cell in row if "evil" in cell):
            assert cell.startswith("'" + HOSTILE), path
            hold_them.add(path.stem)
    assert hold_them >= {"centers", "labels", *["probabilities"] * ("latent" in model)}
