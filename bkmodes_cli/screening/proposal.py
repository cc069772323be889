"""Proposing a codebook: the rules, in the order in which they are applied."""

import itertools
from collections.abc import Collection, Iterator

from bkmodes_cli.messages import ADVICE, Message, Option
from bkmodes_cli.reading.declared import Declared
from bkmodes_cli.reading.formats import WORKBOOK
from bkmodes_cli.reading.parts import Part, ReadContext
from bkmodes_cli.recoding.advice import header_rows_of
from bkmodes_cli.recoding.codebook import (
    CATEGORY,
    CLUSTERED,
    DESCRIBE,
    DROP,
    KEEP,
    SET,
    Codebook,
    Entry,
)
from bkmodes_cli.recoding.options import AUTO, ColumnOptions
from bkmodes_cli.recoding.plans import REQUESTED, plan_columns
from bkmodes_cli.store.selection import listing
from bkmodes_cli.values.multi_select import are_sets, separator_of
from bkmodes_cli.values.spelling import MISSING, Spelling

from . import names, non_answers
from .amounts import find_amounts
from .copies import find_copies, find_near_copies, find_none_boxes
from .draft import Draft
from .missing_codes import UNIT_REMARK, find_missing
from .sample import sample_columns
from .scales import find_scales

MOST_COMPARED = 2000  # the first columns; of later ones, each is judged alone
MANY_CATEGORIES = 30
WEIGHT_REASON = "a survey weight, which is not applied unless you give it the role weight"
BACKGROUND_REMARK = "background, which the role describe would show by group and not cluster"


def _set_aside(drafts: list[Draft], metadata: dict[str, str]) -> None:
    """Decide the columns that are no answers."""
    titles = (names.words_of(draft.name) for draft in drafts[:MOST_COMPARED])
    has_body_measures = any(map(names.BODY.search, titles))
    for i, draft in enumerate(drafts):
        if draft.is_wanted or not draft.is_open:
            continue
        beside = drafts[max(0, i - 1) : i] + drafts[i + 1 : i + 2]
        is_among_boxes = any(len(d.places) == 1 < len(d.column.values) for d in beside)
        program = metadata.get(draft.name)
        if (reason := non_answers.without_variety(draft, is_among_boxes)) or (
            reason := non_answers.as_contact(draft) or non_answers.as_time(draft)
        ):
            draft.decide(DROP, reason)
        elif non_answers.is_weight(draft, has_body_measures):
            draft.decide(DROP, WEIGHT_REASON)
        elif reason := non_answers.as_fieldwork(draft):
            draft.decide(DROP, reason)
        elif program and not names.ID.search(names.words_of(draft.name)):
            draft.decide(DROP, f"added by {program}")
        elif reason := non_answers.as_id(draft):
            draft.decide(KEEP, reason)
        elif program:
            draft.decide(DROP, f"added by {program}")


def _find_sets(drafts: list[Draft], is_odk: bool) -> None:
    """Decide the multi-select answers. ODK joins them with spaces, and may add their columns."""
    questions = {draft.name.rpartition("/")[0] for draft in drafts if len(draft.places) <= 2}
    for draft in (draft for draft in drafts if draft.is_open):
        if draft.name in questions:
            draft.decide(DROP, "a copy: each of its options has a column")
        elif len(draft.places) > 2 and not draft.is_numeric:
            is_spaced = is_odk and all(value == value.lower() for value in draft.answers)
            spaces = " " if is_spaced and are_sets(draft.answers, " ") else None
            if separator := separator_of(draft.answers) or spaces:
                draft.decide(SET, "several answers in a cell", (separator,))


def _note_background(drafts: list[Draft]) -> None:
    """Remark on gender, age and the like, where they stand beside many answers."""
    found = [d for d in drafts if not d.is_wanted and any(map(names.BACKGROUND.search, d.titles))]
    if len(found) > 2 and 3 * len(found) < len(drafts):
        for draft in found:
            draft.remarks.append(BACKGROUND_REMARK)


def _conclude(draft: Draft) -> None:
    n_values = len(draft.places)
    if draft.is_open and n_values == 1:
        draft.decide(CATEGORY, "a tick box: blank means not ticked")
    elif draft.is_open:
        draft.decide(CATEGORY, f"{n_values:,} different answers")
    if draft.role == CATEGORY and n_values > MANY_CATEGORIES and not draft.is_wanted:
        remark = "unsure: so many categories say little, so consider describe or drop"
        instead = f", and then cluster {listing(draft.copies, 4)} in its place"
        draft.remarks.append(remark + instead * bool(draft.copies))
    if draft.role in (DROP, KEEP) and not draft.is_wanted:
        draft.remarks = []


def _decide(drafts: list[Draft], metadata: dict[str, str]) -> None:
    def clustered() -> list[Draft]:
        return [draft for draft in drafts if draft.is_clustered]

    find_missing(drafts)
    _set_aside(drafts, metadata)
    _find_sets(clustered(), is_odk=names.ODK in metadata.values())
    for draft in drafts:
        if draft.is_open and not draft.is_wanted and (reason := non_answers.as_free_text(draft)):
            draft.decide(DROP, reason)
    find_amounts(clustered(), MOST_COMPARED)
    find_scales(drafts, MOST_COMPARED)
    find_none_boxes(drafts[:MOST_COMPARED])
    find_copies(clustered()[:MOST_COMPARED])
    find_near_copies(clustered()[:MOST_COMPARED])
    _note_background(clustered()[:MOST_COMPARED])
    for draft in drafts:
        _conclude(draft)


def propose(
    parts: Iterator[Part],
    options: ColumnOptions,
    reading: ReadContext,
    only: Collection[str] | None = None,
) -> Codebook:
    """Read a table and propose its codebook. What the other options decide is left to them.

    For a store, `only` names the columns that can still change, and none can become a set.
    """
    first = next(parts)
    plans = plan_columns(first, options)
    wanted = [name for name in plans.names(*CLUSTERED, DESCRIBE) if plans[name].role != SET]
    wanted = wanted if only is None else [name for name in wanted if name in only]
    spelling = Spelling(options.na, options.fold_case)
    columns = sample_columns(itertools.chain([first], parts), wanted, spelling, reading)
    may_have_units = first.form["format"] in ("text", WORKBOOK) and header_rows_of(first) == 1
    drafts = []
    for column in columns:
        column.first = column.first if may_have_units else MISSING
        column.label = first.questions.get(column.name, "")
        column.declared = first.declared.get(column.name) or Declared()
        drafts.append(Draft(column, is_wanted=column.name in plans.named))
        if plans[column.name].role == DESCRIBE:
            drafts[-1].decide(DESCRIBE, REQUESTED)
    if drafts and len(columns[0].codes):
        _decide(drafts, names.programs_own(first.names, first.questions))
    for draft in drafts if only is not None else ():
        if draft.role == SET:
            draft.decide(CATEGORY, "several answers in a cell, which only `recode` can split")
    entries = {draft.name: draft.entry() for draft in drafts}
    for name in (name for name in first.lists if plans[name].role == DROP):
        entries[name] = Entry(name, SET, reason="a column of lists")
    return Codebook(AUTO, tuple(entries.values()))


def advise_on(codebook: Codebook, options: ColumnOptions) -> Iterator[str]:
    """Name the options for what `auto` leaves to the user: units, weights and background."""
    if found := [entry.column for entry in codebook.entries if UNIT_REMARK in entry.reason]:
        yield Message(
            f"The first row has words above the numbers of column(s) {listing(found, 4)}, which "
            "are taken for missing. If it is a row of units, remove it, or for a text file or "
            "workbook add ",
            Option("header-rows", 2),
            ".",
        )
    found = [entry.column for entry in codebook.entries if entry.reason == WEIGHT_REASON]
    if found and not options.weight:
        yield Message(
            f"Column(s) {listing(found, 4)} look like survey weights, and are not clustered ",
            *("or applied. To apply one, add ", Option("weight", found[0]), " "),
            *(Option("weight-kind", "survey"), "."),
        )
    found = [entry.column for entry in codebook.entries if BACKGROUND_REMARK in entry.reason]
    if found and not options.describe:
        yield Message(
            "Columns about who the people are help to form the groups. To only show them by ",
            *("group, add ", Option("describe", found), ", and the same for any others like them."),
            gravity=ADVICE,
        )
