"""Finding the answers to "tick all that apply"."""

from bkmodes_cli.data.recoding.codebook import DROP, SET
from bkmodes_cli.data.values.multi_select import are_sets, items_with_commas, separator_of

from . import names
from .draft import Screening


def drop_sets_with_boxes(table: Screening) -> None:
    """Drop a question whose options also have a column each, as ODK exports them.

    >>> boxes = {"pets/cat": [1, 0, 1], "pets/dog": [0, 1, 1]}
    >>> example(drop_sets_with_boxes, pets=["cat", "dog", "cat dog"], **boxes)
    pets: drop; a copy: each of its options has a column
    """
    boxes = (draft for draft in table.clustered if len(draft.places) <= 2)
    questions = {draft.name.rpartition("/")[0] for draft in boxes}
    for draft in table.open:
        if draft.name in questions:
            draft.decide(DROP, "a copy: each of its options has a column")


def find_sets(table: Screening) -> None:
    """Split the columns in which the same items recur between separators. ODK uses spaces.

    >>> example(find_sets, tools=["saw|pen", "pen|saw", "ink|pen", "ink"])
    tools: set; levels |; several answers in a cell

    An option that has a comma of its own is listed after the separator, and stays whole.

    >>> example(find_sets, why=["Food, Music", "Music, Food", "Food", "No, I stayed away"] * 5)
    why: set; levels , | No, I stayed away; several answers in a cell
    """
    is_odk = names.ODK in table.programs.values()
    for draft in table.open:
        if len(draft.places) > 2 and not draft.is_numeric:
            is_spaced = is_odk and all(value == value.lower() for value in draft.answers)
            spaces = " " if is_spaced and are_sets(draft.answers, " ") else None
            if separator := separator_of(draft.answers) or spaces:
                has_commas = separator == ","
                whole = (
                    items_with_commas(draft.answers, draft.counts.tolist()) if has_commas else []
                )
                draft.decide(SET, "several answers in a cell", (separator, *whole))
