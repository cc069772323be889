"""Whole exports: what is set aside, and what is clustered."""

import numpy as np
import pytest
from support import SHARED, same_files
from support.exports import N_ROWS, answers, draw, proposed, read_codebook, write

from bkmodes_cli.data.reading.text import lines as text_lines
from bkmodes_cli.data.screening import sample

RANDOM = np.random.default_rng(9)
CELLS = {
    "id": np.arange(1, N_ROWS + 1),
    "token": [f"R_{x:012x}" for x in RANDOM.integers(0, 2**47, N_ROWS)],
    "time": [f"2024-03-{1 + i % 28:02d} 09:{i % 60:02d}:11" for i in range(N_ROWS)],
    "us time": [f"3/{1 + i % 28}/2024 9:{i % 60:02d}:11 AM" for i in range(N_ROWS)],
    "iso": [f"2024-03-{1 + i % 28:02d}T09:{i % 60:02d}:11.123+03:00" for i in range(N_ROWS)],
    "few": draw([0, 1, 2]),
    "word": draw(["en", "fr"], seed=2),
    "seconds": RANDOM.integers(60, 900, N_ROWS),
    "email": [f"p{i}@example.org" for i in range(N_ROWS)],
    "remark": [f"I think that {i} is fine" * (i % 9 == 0) for i in range(N_ROWS)],
}
# Each program's id, and then its other columns.
EXPORTS = {
    "Qualtrics": {
        "ResponseId": "token", "StartDate": "time", "Status": "few", "Progress": "seconds",
        "Duration (in seconds)": "seconds", "Finished": "few", "UserLanguage": "word",
        "Q9_Page Submit": "seconds", "Q3_4_TEXT": "remark", "Q3_DO_1": "few",
    },
    "LimeSurvey": {
        "id": "id", "submitdate": "time", "lastpage": "few", "startlanguage": "word",
        "seed": "seconds", "G1Q2[other]": "remark", "interviewtime": "seconds",
        "ageTime": "seconds",
    },
    "KoboToolbox": {
        "_id": "id", "start": "iso", "deviceid": "word", "_submission_time": "iso",
        "_status": "word", "__version__": "word", "enumerator_name": "word",
    },
    "REDCap": {
        "record_id": "id", "redcap_event_name": "word", "intake_timestamp": "time",
        "intake_complete": "few",
    },
    "Microsoft Forms": {
        "ID": "id", "Start time": "us time", "Completion time": "us time", "Email": "email",
        "Language": "word",
    },
    "Google Forms": {"Respondent": "token", "Timestamp": "us time", "Username": "email"},
}  # fmt: skip


def roles(lines):
    return {name: line["role"] for name, line in lines.items()}


@pytest.mark.parametrize("program", EXPORTS)
def test_an_exports_own_columns_are_set_aside(cli, program):
    the_id, *others = EXPORTS[program]
    found = roles(proposed(cli, {name: CELLS[kind] for name, kind in EXPORTS[program].items()}))
    expected = {the_id: "keep"} | dict.fromkeys(others, "drop")
    assert found == expected | dict.fromkeys(answers()[0], "category")


def test_the_same_names_are_answers_in_other_tables(cli):
    columns = {
        name: draw("abc", seed=i)
        for i, name in enumerate(["Status", "distribution_channel", "seed"])
    }
    assert {*roles(proposed(cli, columns)).values()} == {"category"}


@pytest.mark.parametrize(
    ("name", "mean", "decimals", "beside", "role"),
    [
        ("weight", 1, 4, "size", "drop"),
        ("WTFINAL", 9000, 3, "height", "drop"),
        ("final_weight", 9000, 0, "height", "drop"),
        ("pond", 1500, 5, "size", "drop"),
        ("weight", 70, 1, "height", "number"),
        ("weight_kg", 70, 3, "size", "number"),
    ],
)
def test_survey_weights_are_named_but_not_applied(cli, name, mean, decimals, beside, role):
    weights = np.round(mean * np.random.default_rng(0).gamma(9, 1 / 9, N_ROWS), decimals)
    assert proposed(cli, {name: weights, beside: draw("abc")})[name]["role"] == role
    assert (f"--weight {name} " in cli.err) == (role == "drop")


def test_empty_and_constant_columns_go_and_tick_boxes_stay(cli):
    columns = {
        "empty": draw(["", "NA"]),
        "consent": draw(["yes", ""], shares=[98, 2]),
        "wave": draw([3]),
        "pets: cat": draw(["cat", ""], seed=2, shares=[95, 5]),
        "pets: dog": draw(["dog", ""], seed=3),
    }
    assert [*roles(proposed(cli, columns)).values()][:5] == ["drop"] * 3 + ["category"] * 2


@pytest.mark.parametrize(("separator", "levels"), [(";", "semicolon"), (", ", "comma")])
def test_multi_select_answers_are_split_without_single_remarks(cli, separator, levels):
    ticks = np.random.default_rng(0).random((N_ROWS, 4)) < 0.4
    cells = [separator.join(np.array(["bus", "car", "tram", "bike"])[row]) for row in ticks]
    line = proposed(cli, {"ways": ["my unicycle", *cells[1:]]})["ways"]
    assert (line["role"], line["levels"]) == ("set", levels)
    assert "into 4 yes/no" in cli.err


def test_odk_sets_are_split_at_spaces_unless_their_options_have_columns(cli):
    ticks = np.random.default_rng(0).random((N_ROWS, 3)) < 0.5
    cells = [" ".join(np.array(["maize", "rice", "beans"])[row]) for row in ticks]
    columns = {"_submission_time": CELLS["iso"], "crops": cells}
    assert proposed(cli, columns)["crops"]["levels"] == "space"
    options = {f"crops/{i}": own.astype(int) for i, own in enumerate(ticks.T)}
    assert proposed(cli, columns | options)["crops"]["role"] == "drop"


def test_rare_values_outside_the_sample_are_seen_whatever_the_blocks(cli, monkeypatch):
    monkeypatch.setattr(sample, "MAX_ROWS", 300)
    amounts = [f"{x:.3f}" for x in np.random.default_rng(0).normal(50, 9, 5000)]
    amounts[4321] = "n/a"
    late = ["a"] * 4999 + ["b"]
    lines = proposed(cli, {"x": amounts, "late": late})
    assert (lines["x"]["role"], lines["x"]["missing"]) == ("number", "n/a")
    assert lines["late"]["role"] == "category"
    monkeypatch.setattr(text_lines, "CHUNK_BYTES", 4096)
    monkeypatch.setattr(text_lines, "FIRST_CHUNK_BYTES", 4096)
    cli("recode t.csv --codebook auto -o cut")
    assert same_files("store", "cut", ["codebook.csv", "codes.npy"])


def test_what_a_file_declares_comes_first(cli):
    pyreadstat, pd = pytest.importorskip("pyreadstat"), pytest.importorskip("pandas")
    frame = pd.DataFrame(answers()[0])
    frame["party"] = draw([1, 2, 9]).astype(float)
    frame["trust"] = draw([1, 2, 3, 4], seed=2).astype(float)
    frame["county"] = draw(range(30, 70), seed=3).astype(float)
    labels = {
        "party": {1: "Left", 2: "Right", 9: "Green"},
        "trust": {1: "hoog", 2: "midden", 3: "laag", 4: "Refused"},
        "county": {code: f"county {code}" for code in range(30, 70)},
    }
    pyreadstat.write_sav(
        frame,
        "t.sav",
        column_labels={"trust": "Trust in parliament"},
        variable_value_labels=labels,
        variable_measure={"trust": "ordinal"},
    )
    cli("recode t.sav --codebook auto -o store")
    lines = read_codebook("store/codebook.csv")
    found = [(lines[name]["role"], lines[name]["missing"]) for name in labels]
    assert found == [("category", ""), ("ordered", "Refused"), ("category", "")]
    assert lines["trust"]["label"] == "Trust in parliament"


NOT_CLUSTERED = {
    "non-voters.csv.gz": ["RespId", "weight"],
    "masculinity.csv.gz": ["StartDate", "EndDate", "weight", "race2", "educ3"],
    "flying.csv.gz": ["RespondentID"],
    "nhanes-demographics.xpt.gz": [
        "SEQN",
        "WTINT2YR",
        "WTMEC2YR",
        "SDMVPSU",
        "SDMVSTRA",
        "RIDRETH1",
    ],
}


@pytest.mark.shared
@pytest.mark.parametrize("name", NOT_CLUSTERED)
def test_real_exports(cli, name):
    cli("recode --codebook auto -o store", SHARED / "surveys" / name)
    found = roles(read_codebook("store/codebook.csv"))
    assert {found[column] for column in NOT_CLUSTERED[name]} <= {"keep", "drop"}
    assert 2 * sum(role in ("keep", "drop") for role in found.values()) <= len(found)


def test_a_wide_table_is_compared_only_among_its_first_columns(cli, monkeypatch):
    from bkmodes_cli.data.screening import proposal

    monkeypatch.setattr(proposal, "MAX_COMPARED", 7)
    columns, twin = answers()[0], draw("abc")
    write({"a": twin, "b": twin} | columns | {"c": twin})
    cli("recode t.csv --codebook auto -o store")
    found = roles(read_codebook("store/codebook.csv"))
    assert (found["b"], found["c"]) == ("drop", "category")


def test_background_beside_many_answers_is_clustered_and_the_option_is_named(cli):
    columns = {"Gender": "fm", "Age group": "abc", "US region": "nsw"}
    columns = {name: draw(own, seed=i + 1) for i, (name, own) in enumerate(columns.items())}
    write(columns | answers(n_questions=8)[0])
    cli("recode t.csv --codebook auto -o store")
    assert "--describe Gender --describe 'Age group' --describe 'US region'" in cli.err
    assert read_codebook("store/codebook.csv")["Gender"]["role"] == "category"
    for options in ("--describe Gender", "--drop q1,q2,q3"):
        cli("recode t.csv --codebook auto -o store --force", options)
        assert "who the people are" not in cli.err


@pytest.mark.parametrize(
    ("form", "word"), [("{},5", "n/a"), ("${}.50", "n/a"), ("-{}.5", "30-40"), ("{}", "1.79e308")]
)
def test_a_rare_word_among_numbers_of_any_form_is_missing(cli, monkeypatch, form, word):
    monkeypatch.setattr(sample, "MAX_ROWS", 1200 if "e" in word else 100)
    amounts = [*map(form.format, np.random.default_rng(0).integers(0, 900, 1200))]
    amounts[1100] = word
    line = proposed(cli, {"price": amounts})["price"]
    assert (line["role"], line["missing"].strip("'\"")) == ("number", word)


@pytest.mark.parametrize(("first", "later"), [("cm", 170), ("NA", 170), ("tall", "tall")])
def test_a_row_of_units_gets_a_warning(cli, first, later):
    heights = [first, *np.random.default_rng(0).normal(170, 9, N_ROWS - 2).round(1), later]
    assert proposed(cli, {"height": heights})["height"]["missing"] == first
    assert ("--header-rows 2" in cli.err) == (first == "cm")


def test_an_empty_column_that_is_asked_for_has_no_order(cli):
    assert proposed(cli, {"x": [""] * N_ROWS}, "--columns 1-3")["x"]["role"] == "category"


def test_remarks_and_numbered_samples_are_set_aside_for_the_reason_that_holds(cli):
    notes = [""] * 300 + ["no blood"] * 96 + ["torn", "wet", "late", "lost"]
    lines = proposed(cli, {"Comments": notes, "Sample Number": np.arange(N_ROWS) % 150})
    assert "named like remarks" in lines["Comments"]["reason"]
    assert lines["Sample Number"]["role"] == "keep"
