"""Each file has its own notation, and what a fit saw only breaks a tie."""

import numpy as np
import pandas as pd
import pytest
from support import read_csv, read_json, same_files, store_values, write_csv

from bkmodes_cli import BKPrototypes

RANDOM = np.random.default_rng(0)
HEIGHTS = RANDOM.uniform(1.4, 2, 60).round(3)  # each of which could be a thousand times as much
KINDS = RANDOM.choice(["a", "b"], 60)


def write(path, cells, delimiter=",", **more):
    rows = zip(cells, KINDS, *more.values(), strict=False)
    write_csv(path, rows, ["x", "kind", *more], delimiter=delimiter)


def with_mark(mark, numbers=HEIGHTS, form="{:.3f}"):
    return [form.format(number).replace(".", mark) for number in numbers]


@pytest.mark.parametrize("fitted", [".,", ",;", ".;"])
@pytest.mark.parametrize("new", [".,", ",;", ".;", ",,", ",\t"])
def test_ambiguous_numbers_are_read_like_the_fits(cli, fitted, new):
    write("t.csv", with_mark(fitted[0]), fitted[1])
    write("new.csv", with_mark(new[0]), new[1])
    cli("fit t.csv --model kprototypes -k 4 -o run")
    cli("predict run new.csv -o labels.csv")
    assert read_csv("labels.csv") == read_csv("run/labels.csv")


def test_thousands_stay_thousands_in_a_file_that_has_no_decimals(cli):
    write("t.csv", ["2.000,5", *with_mark(".")], ";")
    write("new.csv", ["2.000", *with_mark(".")], ";")
    cli("fit t.csv --bin x:3 -k 4 -o run")
    cli("predict run new.csv -o labels.csv")
    assert read_csv("labels.csv") == read_csv("run/labels.csv")


def test_a_decimal_comma_below_the_first_rows(cli):
    cells = [*map(str, RANDOM.integers(1, 5, 500)), "2.5", "0.125"]
    for path, mark, delimiter in (("t.csv", ".", ","), ("new.csv", ",", ";")):
        rows = ([cell.replace(".", mark)] * 2 + ["a"] for cell in cells)
        write_csv(path, rows, ["x", "w", "kind"], delimiter=delimiter)
    cli("fit t.csv --model kprototypes --numeric x --weight w -k 3 -o run")
    scores = cli.json("evaluate run new.csv")
    assert scores == cli.json("evaluate run t.csv") and not scores["warnings"]


def test_another_column_shows_the_decimal_mark(cli):
    write("t.csv", with_mark(","), "\t", price=with_mark(",", np.arange(60) / 20, "{:.2f}"))
    write("us.csv", with_mark(","), "\t", picks=["1,2", "2,3", "1,3"] * 20)
    for name, factor in (("t", 1), ("us", 1000)):
        cli(f"recode {name}.csv --numeric x -o {name}")
        np.testing.assert_allclose(np.load(f"{name}/numbers.npy")[0], HEIGHTS * factor)


@pytest.mark.parametrize("files", ["a.csv b.csv", "b.csv a.csv", "b.csv c.parquet"])
@pytest.mark.parametrize("options", ["--numeric x", "--codebook auto", "--weight x"])
def test_the_files_of_one_table_may_differ(cli, files, options):
    write("a.csv", with_mark("."))
    write("b.csv", with_mark(","), ";")
    pd.DataFrame({"x": HEIGHTS, "kind": KINDS}).to_parquet("c.parquet")
    cli("recode a.csv a.csv -o alike", options)
    cli("recode", files, "-o mixed", options)
    held = "weights.npy" if "weight" in options else "numbers.npy"
    assert same_files("alike", "mixed", ["codes.npy", held])


def test_without_numbers_every_cell_stays_text(cli):
    write("a.csv", ["7.5"])
    write("b.csv", ["7,5"], ";")
    cli("recode a.csv b.csv --header -o store")
    assert [row[0] for row in store_values("store")[1]] == ["7.5", "7,5"]


@pytest.mark.parametrize("options", ["", "--ordinal x"])
@pytest.mark.parametrize("files", [("a.csv", "b.csv"), ("b.csv", "a.csv")])
def test_a_few_sizes_match_under_either_mark(cli, files, options):
    sizes = RANDOM.choice([7, 7.5, 8, 8.5], 60)
    write("a.csv", with_mark(".", sizes, "{:g}"))
    write("b.csv", with_mark(",", sizes, "{:g}"), ";")
    cli("fit", files[0], "-k 5 -o run", options)
    cli("predict run", files[1], "-o labels.csv")
    assert read_csv("labels.csv") == read_csv("run/labels.csv") and "warning" not in cli.err


def test_strings_in_a_data_frame_keep_their_notation():
    cells = ["2.000,5", *with_mark(".")[1:]]
    frame = pd.DataFrame({"x": cells, "kind": KINDS})
    model = BKPrototypes(4).fit(frame)
    np.testing.assert_array_equal(model.predict(frame), model.labels_)
    typed = frame.assign(x=[2000.5, *HEIGHTS[1:] * 1000])
    np.testing.assert_array_equal(model.predict(typed), model.labels_)


@pytest.mark.parametrize("header", [True, False])
def test_the_fits_delimiter_does_not_cut_decimals(cli, header):
    for path, mark, delimiter in (("t.csv", ".", ","), ("new.csv", ",", ";")):
        rows = zip(KINDS, with_mark(mark, form="{:.2f}"), KINDS, strict=True)
        write_csv(path, rows, ["p", "x", "q"] if header else None, delimiter=delimiter)
    cli("fit t.csv --bin 2:3 -k 4 -o run")
    cli("predict run new.csv -o labels.csv")
    assert read_csv("labels.csv") == read_csv("run/labels.csv") and "warning" not in cli.err
    cli("recode new.csv -o store")
    assert not (header and "would fit" in str(read_json("store/meta.json")["warnings"]))


def test_true_classes_are_spelled_as_categories_are(cli):
    spelled = [kind.upper() if row % 2 else kind for row, kind in enumerate(KINDS)]
    write("t.csv", spelled)
    cli("fit t.csv --drop x --fold-case -k 2 -o run")
    assert cli.json("evaluate run t.csv --truth x")["ari"] == 1


@pytest.mark.parametrize("role", ["number", "describe"])
def test_a_codebooks_numbers_have_their_own_notation(cli, role):
    write("t.csv", ["99,0", *with_mark(",")[1:]], ";")
    for run, levels in (("points", "1.6 | 1.85"), ("commas", "1,6 | 1,85")):
        write_csv("book.csv", [["x", role, "99", levels]], ["column", "role", "missing", "levels"])
        cli("fit t.csv --codebook book.csv -k 2 -o", run)
    if role == "number":
        column = read_json("commas/model.json")["columns"][0]
        assert column["edges"] == [1.6, 1.85] and column["categories"][0] == ""
    else:
        assert same_files("points", "commas", ["crosstabs.csv"])
        assert {line[1] for line in read_csv("commas/crosstabs.csv")[1:]} == {
            "<1.6", "1.6 to <1.85", ">=1.85"
        }  # fmt: skip
    write_csv("book.csv", [["x", "number", "1,600 | 1,850"]], ["column", "role", "levels"])
    assert "`1500` or `1.5`" in cli.refuses("fit t.csv --codebook book.csv -k 2 -o either")


def test_points_that_part_thousands_are_known_by_the_size_of_the_fits_numbers(cli):
    write("t.csv", with_mark(""))
    write("new.csv", with_mark("."), ";")
    cli("fit t.csv --bin x:3 -k 4 -o run")
    cli("predict run new.csv -o labels.csv")
    assert read_csv("labels.csv") == read_csv("run/labels.csv")


@pytest.mark.parametrize(
    ("form", "other_mark", "warns"),
    [("{:.3f}", ",", True), ("{:.2f}", ",", False), ("{:.3f}", ".", False)],
)
def test_points_beside_decimal_commas_are_not_read_in_silence(cli, form, other_mark, warns):
    write("t.csv", with_mark(".", form=form), ";", other=with_mark(other_mark, form="{:.2f}"))
    warnings = cli.json("fit t.csv --bin auto -k 2")["warnings"]
    assert any("column(s) x may part thousands" in warning for warning in warnings) == warns
