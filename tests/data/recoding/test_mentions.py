import random
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from support import read_csv, read_json, same_files, store_values, write_csv

from bkmodes_cli.data.reading.cells import Cells
from bkmodes_cli.data.recoding import mentions
from bkmodes_cli.data.values.spelling import Spelling
from bkmodes_cli.engine.native.pool import Pool


@pytest.mark.parametrize("separator", [";", "\n", "→", "//"])
def test_items_are_found_and_weighed_as_by_splitting_each_cell(separator, monkeypatch):
    monkeypatch.setattr(mentions, "USUAL_ITEMS", 2)
    rng, pool = random.Random(0), Pool(2)
    items = ["".join(rng.choices("aé:", k=rng.randrange(20))) for _ in range(300)]
    cells = [separator.join(rng.choices(items, k=rng.randrange(9))) for _ in range(400)]
    rows, weights = [cell.split(separator) for cell in cells], np.arange(len(cells)) % 7
    blocks = [
        mentions.mentions_in(Cells.of_strings(own), separator, pool)
        for own in (cells[:99], cells[99:])
    ]
    assert rows == [
        [texts[number] for number in own]
        for texts, _, numbers, bounds in blocks
        for own in np.split(numbers, bounds[1:-1])
    ]
    counts = Counter(item for row in rows[:99] for item in row)
    assert [*zip(blocks[0].texts, blocks[0].counts, strict=True)] == [*counts.items()]
    weighed = mentions.weigh_items(blocks, Spelling(), weights, pool)
    having = {
        item: [i for i, row in enumerate(rows) if item in row] for item in filter(None, items)
    }
    assert weighed.totals == {item: weights[own].sum() for item, own in having.items() if own}
    assert all(weighed.n_rows[item] == len(own) for item, own in having.items())


def test_an_answer_cut_at_its_comma_is_noticed_below_the_first_rows(cli, monkeypatch):
    monkeypatch.setattr(mentions, "FIRST_ROWS", 4)
    cells = ["a,b", "b,a", "a", "b", "a,yes, often", "yes, often,b", "yes, often"]
    write_csv("t.csv", [[cell] for cell in cells], ["v"])
    cli("recode t.csv --header --delimiter , --split v -o store")
    assert "'yes, often' may be one answer" in " ".join(read_json("store/meta.json")["warnings"])


def test_an_item_that_begins_every_basket_is_no_half_of_an_answer(cli):
    Path("t.txt").write_text("bag,a\nbag,b,a\nbag,b\nbag\n")
    cli("recode t.txt --baskets -o store")
    assert not any("one answer" in text for text in read_json("store/meta.json")["warnings"])


OPTIONS = ["Food", "Music", "Tea (green, black)", "Yes, often", "Yes, rarely", "Rain, Wind, Snow"]


def write_ticks():
    rng = random.Random(0)
    ticked = [rng.sample(OPTIONS, rng.randint(1, 3)) for _ in range(120)]
    write_csv("t.csv", [[", ".join(own), rng.choice("ab")] for own in ticked], ["why", "q"])
    return ticked


def test_an_option_with_its_own_comma_is_one_item(cli):
    ticked = write_ticks()
    cli("recode t.csv --codebook auto -o store")
    names, rows = store_values("store")
    found = [
        {name[5:] for name, cell in zip(names, row, strict=True) if cell == "yes"} for row in rows
    ]
    assert found == [*map(set, ticked)] and "warning" not in cli.err
    cli("fit t.csv --codebook store/codebook.csv -k 4 -o run")
    cli("predict run t.csv -o labels.csv")
    assert read_csv("labels.csv") == read_csv("run/labels.csv") and "warning" not in cli.err
    assert same_files("store", "run", ["codebook.csv"])
    assert read_json("run/model.json")["format_version"] == 4


def test_only_the_items_that_a_codebook_lists_stay_whole(cli):
    write_ticks()
    for levels, warns in (("comma", False), ("comma | Yes, oftn", True)):
        write_csv("book.csv", [["why", "set", levels]], ["column", "role", "levels"])
        cli("recode t.csv --codebook book.csv -o store --force")
        assert "why: often" in store_values("store")[0]
        assert ("No cell of why has the item 'Yes, oftn'" in cli.err) == warns
    write_csv("book.csv", [["why", "set", "comma | Yes, often"]], ["column", "role", "levels"])
    assert "in another way" in cli.refuses("fit store --codebook book.csv -k 2 -o run")
