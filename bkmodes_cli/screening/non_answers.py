"""Finding the columns that are no answers: ids, times, weights, free text and the like.

Each rule returns the reason for setting a column aside, or nothing.
"""

import math
import re

import numpy as np

from bkmodes_cli.values.dates import DATE_OR_TIME
from bkmodes_cli.values.tick_boxes import may_be_unticked

from . import names
from .draft import Draft

FEWEST_ROWS = 20  # from which "every row has its own value" means something
MANY_VALUES = 20
MOST_ONCE = 0.3  # the share of answers that may occur only once
EMAIL = re.compile(r"[^@\s]+@[^@\s]+\.\w+")


def _is_named(draft: Draft, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.search, draft.titles))


def _mostly(draft: Draft, pattern: re.Pattern[str]) -> bool:
    some = draft.answers[:200]
    return bool(pattern.fullmatch(some[0]) or pattern.fullmatch(some[-1])) and (
        sum(bool(pattern.fullmatch(value)) for value in some) >= 0.9 * len(some)
    )


def without_variety(draft: Draft, is_among_tick_boxes: bool) -> str:
    """Judge whether it is empty or constant. One answer among many blanks is a tick box."""
    if not draft.places:
        return "empty"
    n_blank = len(draft.column.codes) - int(draft.counts.sum())
    is_unticked = len(draft.places) == 1 and may_be_unticked(draft.answers[0])
    if len(draft.column.values) == 1 or is_unticked:
        return "constant"
    if (
        len(draft.places) == 1
        and not is_among_tick_boxes
        and 10 * n_blank < len(draft.column.codes)
    ):
        return "constant, but for a few blanks"
    return ""


def as_id(draft: Draft) -> str:
    n_rows, counts = len(draft.column.codes), draft.counts
    n_values = np.count_nonzero(counts)
    is_unique = n_values >= 0.9 * n_rows
    if _is_named(draft, names.ID) and (is_unique or n_values > MANY_VALUES):
        is_whole = not draft.is_numeric or (draft.numbers % 1 == 0).all()
        return "an id, by its name" * bool(is_whole)
    if not is_unique or n_rows < FEWEST_ROWS:
        return ""
    if not draft.is_numeric:
        is_one_word = not any(" " in value for value in draft.answers)
        return "an id: every row has its own value" * is_one_word
    numbers = draft.by_row(draft.numbers, np.nan)
    if (draft.numbers % 1).any() or _is_named(draft, names.AMOUNT):
        return ""
    steps, span = np.diff(numbers[~np.isnan(numbers)]), float(np.ptp(draft.numbers)) + 1
    is_counter = max((steps >= 0).sum(), (steps <= 0).sum()) > 0.9 * len(steps)
    chance_repeats = n_rows**2 / (2 * span)  # the least that amounts in this range would have
    is_long = draft.numbers.min() >= 1e9 and len({*map(len, draft.answers)}) == 1
    is_id = is_counter or is_long or (chance_repeats > 8 and n_rows - n_values < chance_repeats / 4)
    return "an id: every row has its own number" * bool(is_id)


def as_contact(draft: Draft) -> str:
    is_named = _is_named(draft, names.CONTACT) and len(draft.places) > 5
    return "a person's name or address" * (is_named or _mostly(draft, EMAIL))


def as_time(draft: Draft) -> str:
    if draft.is_numeric:  # seconds since 1970, or 20240131
        is_time = draft.numbers.min() > 1e7 and _is_named(draft, names.TIME)
    else:
        is_time = _mostly(draft, DATE_OR_TIME)
    return "dates or times" * bool(is_time)


def as_fieldwork(draft: Draft) -> str:
    if _is_named(draft, names.DESIGN):
        return "part of the sample design"
    if _is_named(draft, names.INTERVIEW):
        return "about the interview, and not about who was asked"
    return "who did the interview" * _is_named(draft, names.INTERVIEWER)


def is_weight(draft: Draft, has_body_measures: bool) -> bool:
    """Whether it is a survey weight, and not what a person or a parcel weighs."""
    if draft.column.declared.is_weight:
        return True
    if not draft.is_numeric or len(draft.places) < 3 or draft.numbers.min() < 0:
        return False
    is_named = _is_named(draft, names.WEIGHT)
    if not is_named and len(draft.places) <= MANY_VALUES:
        return False
    numbers, counts = draft.numbers, draft.counts
    mean = math.fsum(numbers * counts) / max(1, int(counts.sum()))
    has_decimals = (np.round(numbers, 2) != numbers).mean() > 0.5
    if not is_named:
        return bool(has_decimals and abs(mean - 1) < 0.002)
    if _is_named(draft, names.SURVEY_WEIGHT):
        return True
    is_near_one = 0.8 < mean < 1.25 and bool((numbers % 1).any())
    is_physical = (has_body_measures and mean < 500) or _is_named(draft, names.BODY)
    return bool(is_near_one or ((has_decimals or mean > 5000) and not is_physical))


def as_free_text(draft: Draft) -> str:
    counts, n_rows = draft.counts, len(draft.column.codes)
    if draft.is_numeric or draft.is_declared or len(counts) < 2:
        return ""
    n_answers, n_once = int(counts.sum()), int((counts == 1).sum())
    is_remarks = bool(names.REMARKS.search(names.words_of(draft.name))) and 2 * n_answers < n_rows
    has_enough = n_once >= 10 or (n_rows >= FEWEST_ROWS and 4 * n_answers < n_rows)
    if has_enough and n_once > MOST_ONCE * n_answers:
        return f"free text: {n_once / n_answers:.0%} of its answers occur only once"
    if is_remarks and 2 * n_once >= len(counts):
        return "free text: it is named like remarks, and most rows leave it blank"
    return ""
