"""Each column's own codes for missing, and the answers that only look like such."""

import pytest
from support.exports import draw, proposed, read_codebook

SCALE = [20] * 5


@pytest.mark.parametrize(
    ("values", "shares", "missing"),
    [
        ([1, 2, 3, 4, 5, 8, 9], [*SCALE, 2, 2], "8 | 9"),
        ([0, 1, 2, 3, 7], [9, 9, 9, 9, 1], "7"),
        ([*range(1, 10), 77, 99], None, "77 | 99"),
        ([*range(11), 98, 99], None, "98 | 99"),
        (["1.0", "2.0", "3.0", "99.0"], None, '"99.0"'),
        ([1, 2, 3, 4, -9, -8], None, "'-8 | -9"),
        ([0, 1, 2, 3, 4, -1], None, "-1"),
        ([*range(18, 80), 999], None, "999"),
        ([*range(-20, 30), -999], None, "-999"),
        (["red", "blue", "Refused"], None, "Refused"),
        (["red", "blue", "prefer_not_to_say"], None, "prefer_not_to_say"),
        (["ja", "nein", "Weiß nicht"], None, "Weiß nicht"),
        (["(1) Yes", "(2) No", "(-8) Don't know"], None, "(-8) Don't know"),
        ([*range(20, 60), "none"], None, "none"),
        (["Agree", "Disagree", "Neutral", "-99"], None, "-99"),
        (["Yes", "No", "9"], [9, 9, 1], "9"),
        (["18-24", "25-64", "65+", "999"], None, "999"),
        (["0", "1", "2", "3 or more", "-9"], None, "-9"),
        (["1 - Low", "2", "3", "4", "5 - High", "99"], None, "99"),
        ([1, 2, 3, 4, 5, 99], [9] * 5 + [55], "99"),
        # Answers.
        ([1, 2, 3, 4, 5, 99], [7] * 5 + [65], ""),
        (["basic", "plus", "99"], [15, 15, 70], ""),
        (["7", "8", "9", "Jack", "Queen"], None, ""),
        (["-2 (never)", "-1", "0", "1", "2 (always)"], None, ""),
        (["under 8", "8", "9", "10 or more"], [9, 1, 1, 9], ""),
        (["0", "1", "2", "3", "7", "20 or more"], [9, 9, 9, 9, 1, 1], ""),
        ([7, 8, 9, 10], None, ""),
        ([*range(1, 10)], None, ""),
        ([1, 2, 3, 4, 6, 7], None, ""),
        ([1, 3, 5, 7, 9], None, ""),
        ([3, 4, 5, 6, 8], None, ""),
        ([0, 1, 2, 3, 4, 5, 7], [200, 100, 60, 20, 8, 3, 3], ""),
        ([19, 29, 49, 99], None, ""),
        ([*range(40, 100)], None, ""),
        ([-2, -1, 0, 1, 2], None, ""),
        ([-1, 1], None, ""),
        (["bread", "rice", "None"], None, ""),
        (["EU", "AS", "AF", "NA"], None, ""),
        (["Don't know", ""], None, ""),
    ],
)
def test_a_column_alone(cli, values, shares, missing):
    assert proposed(cli, {"x": draw(values, 1000, shares=shares)})["x"]["missing"] == missing


def test_a_point_that_a_sibling_uses_is_an_answer(cli):
    gap = draw([1, 2, 3, 4, 5, 7], shares=[*SCALE, 5])
    assert proposed(cli, {"s_1": gap})["s_1"]["missing"] == "7"
    assert proposed(cli, {"s_1": gap, "s_2": draw(range(1, 8), seed=2)})["s_1"]["missing"] == ""


def test_not_ticked_stays_apart_from_not_asked(cli):
    columns = {"a": draw([1, 2, -1]), "b": draw([1, -1], seed=2), "c": draw([1, -1, "NA"], seed=3)}
    lines = proposed(cli, columns)
    assert [lines[name]["missing"] for name in columns] == ["-1", "-1", "NA"]


def test_a_scales_steps_that_are_labelled_with_a_dash_are_answers(cli):
    pyreadstat, pd = pytest.importorskip("pyreadstat"), pytest.importorskip("pandas")
    frame = pd.DataFrame({"x": draw(range(1, 6)).astype(float), "y": draw("ab", seed=2)})
    labels = {"x": {1: "Low", 2: "-", 3: "-", 4: "-", 5: "High"}}
    pyreadstat.write_sav(frame, "t.sav", variable_value_labels=labels)
    cli("recode t.sav --codebook auto -o store")
    assert read_codebook("store/codebook.csv")["x"]["missing"] == ""


@pytest.mark.parametrize(
    ("answers", "labels", "missing"),
    [
        (range(1, 6), {-4: "Ei kysytty"}, "Ei kysytty"),
        (range(1, 6), {99: "Ei osaa sanoa"}, "Ei osaa sanoa"),
        (range(100, 900, 7), {99999: "Out of scope"}, "Out of scope"),
        (range(1, 6), {97: "Other party"}, ""),
        (range(18, 60), {99: "99 or older"}, ""),
        (range(1, 6), {65: "Pirates", 66: "Greens"}, ""),  # of whom nobody chose the first
    ],
)
def test_a_label_hides_no_code_unless_it_is_plainly_an_answer(cli, answers, labels, missing):
    pyreadstat, pd = pytest.importorskip("pyreadstat"), pytest.importorskip("pandas")
    cells = draw([*answers, max(labels)], shares=[*[9 / len(answers)] * len(answers), 1])
    frame = pd.DataFrame({"x": cells.astype(float), "y": draw("ab", seed=2)})
    pyreadstat.write_sav(frame, "t.sav", variable_value_labels={"x": labels})
    cli("recode t.sav --codebook auto -o store")
    assert read_codebook("store/codebook.csv")["x"]["missing"] == missing


@pytest.mark.parametrize("n_columns", [1, 3])
def test_a_labelled_digit_is_missing_if_its_label_recurs_and_else_is_pointed_out(cli, n_columns):
    pyreadstat, pd = pytest.importorskip("pyreadstat"), pytest.importorskip("pandas")
    frame = pd.DataFrame({f"x{n}": draw([1, 2, 3, 9], seed=n) for n in range(n_columns)})
    labels = {name: {9: "Ei osaa sanoa"} for name in frame}
    pyreadstat.write_sav(frame.astype(float), "t.sav", variable_value_labels=labels)
    cli("recode t.sav --codebook auto -o store")
    line = read_codebook("store/codebook.csv")["x0"]
    assert line["missing"] == ("Ei osaa sanoa" if n_columns == 3 else "")
    assert "unsure" in line["reason"] and "Ei osaa sanoa" in line["reason"]
