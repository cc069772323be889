import pytest

from bkmodes_cli.data.store.columns import Column
from bkmodes_cli.data.values.spelling import Spelling
from bkmodes_cli.models.naming import Names
from bkmodes_cli.models.table import Schema


def names_of(columns, questions=()):
    own = [Column(name, Spelling(), categories) for name, categories in columns.items()]
    reading = {"header": True, "questions": dict(questions)}
    return Names(Schema(own, [1] * len(own), reading, list(columns), [], None))


@pytest.mark.parametrize(
    ("categories", "expected"),
    [
        (["", "Tea"], ["Tea not ticked", "Tea ticked"]),
        (["1", ""], ["q4_1 ticked", "q4_1 not ticked"]),
        (["Not selected", "Tea", ""], ["Tea not ticked", "Tea ticked", "Tea: no answer"]),
        (["Checked", "Unchecked"], ["q4_1 ticked", "q4_1 not ticked"]),
        (["yes", "no", ""], ["q4_1: yes", "q4_1: no", "q4_1: no answer"]),
    ],
)
def test_tick_boxes_are_known_in_each_program_s_form(categories, expected):
    names = names_of({"q4_1": categories, "q4_2": ["a", "b"]})
    assert [names.answer(0, code) for code in range(len(categories))] == expected
    assert names.caption(0).question == names.caption(1).question == "q4"


def test_a_question_replaces_a_name_that_is_only_a_code():
    questions = {"Q1": "Do you smoke?", "SEX": "Sex", "mode": "How do you travel?", "Q2": "Sex"}
    names = names_of({name: ["a", "b"] for name in questions}, questions)
    assert [names.title(c) for c in range(4)] == ["Do you smoke?", "Sex (SEX)", "mode", "Sex (Q2)"]
    assert [names.aside(c) for c in (0, 2)] == ["Q1", "How do you travel?"]


def test_an_option_that_could_be_misread_keeps_its_question():
    titles = [f"{q} [{o}]" for q in ("Pies", "Drinks") for o in ("Apple", "None", f"{q[0]}ear")]
    names = names_of({title: ["yes", "no"] for title in titles})
    assert [names.short_title(c, 30) for c in range(3)] == ["Pies: Apple", "Pies: None", "Pear"]
    names = names_of({f"School - {who}": ["1", "2", "3"] for who in ("Adults", "Children")})
    assert [names.short_title(0, most) for most in (30, 10)] == ["School: Adults"] * 2
    long = "How far do you trust each of these?"
    names = names_of({f"{long} [{who}]": ["1", "2", "3"] for who in ("Courts", "Police")})
    assert [names.short_title(0, most) for most in (50, 30)] == [f"{long} Courts", "Courts"]
