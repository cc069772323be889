"""Telling numbers that measure something from numbers that are only codes.

A column of 12 or more values is a number if it has decimals, a name such as `age` or `score`, or a
long tail. Otherwise it is one if rows with close values are alike in other columns, or if its
values get rarer step by step, or failing those if neighbouring values are about equally common.
Columns that are named alike and have one range get one verdict.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import Floats, Int64s
from bkmodes_cli.data.recoding.codebook import CATEGORY, NUMBER
from bkmodes_cli.data.recoding.measurements import N_BINS

from . import names
from .draft import Draft, Screening, with_siblings

MIN_VALUES = 12  # a scale from 0 to 10 needs no bins
FEW_VALUES = 20  # up to which categories do no harm, so that a number must prove itself
N_GROUPS, N_COARSE = 4, 8
N_WITNESSES = 20  # columns on either side
MIN_SIGMAS = 4
LEADING_ZERO = re.compile(r"0\d")


class Verdict(NamedTuple):
    is_number: bool
    reason: str
    is_sure: bool = True  # else its siblings may outvote it


def _quantile_groups(numbers: Floats, counts: Int64s) -> Int64s:
    """Put each value into one of N_GROUPS runs of about equal weight."""
    order, groups = np.argsort(numbers, kind="stable"), np.empty(len(numbers), np.int64)
    middles = 2 * np.cumsum(counts[order]) - counts[order]
    groups[order] = np.minimum(middles * N_GROUPS // max(1, 2 * counts.sum()), N_GROUPS - 1)
    return groups


def _coarse(draft: Draft) -> Int64s:
    """Give each row one of N_COARSE codes: a quantile, or one of the commonest answers."""
    if draft.is_numeric and len(draft.places) >= MIN_VALUES:
        return draft.by_row(_quantile_groups(draft.numbers, draft.counts), N_COARSE - 1)
    ranks = np.argsort(np.argsort(-draft.counts, kind="stable"))
    return draft.by_row(np.minimum(ranks, N_COARSE - 1), N_COARSE - 1)


def _association(groups: Int64s, witnesses: Int64s) -> float:
    """Measure how far a grouping of the rows tells other columns: χ² above chance, in sigmas."""
    n_witnesses = witnesses.shape[1]
    cells = (np.arange(n_witnesses) * N_GROUPS + groups[:, None]) * N_COARSE + witnesses
    tables = np.bincount(cells.ravel(), minlength=n_witnesses * N_GROUPS * N_COARSE)
    tables = tables.reshape(n_witnesses, N_GROUPS, N_COARSE)
    by_group, by_code = tables.sum(axis=2, keepdims=True), tables.sum(axis=1, keepdims=True)
    expected = by_group * by_code / max(1, len(groups))
    chi_square = math.fsum((np.square(tables - expected) / np.maximum(expected, 1e-9)).ravel())
    freedom = int((((by_group > 0).sum(axis=1) - 1) * ((by_code > 0).sum(axis=2) - 1)).sum())
    return (chi_square - freedom) / math.sqrt(2 * freedom) if freedom > 0 else 0.0


def _by_other_columns(draft: Draft, witnesses: list[Int64s]) -> Verdict | None:
    """Judge by whether rows with close values are alike in other columns, as with amounts.

    The values are grouped twice: in runs, and dealt out in turn. For codes, both tell as much.
    """
    numbers, counts = draft.numbers, draft.counts.copy()
    counts[counts > 0.2 * counts.sum()] = 0  # such a value would decide both groupings
    runs = draft.by_row(np.where(counts, _quantile_groups(numbers, counts), -1), -1)
    dealt = draft.by_row(np.argsort(np.argsort(numbers, kind="stable")) % N_GROUPS, -1)
    if not witnesses or not (rows := runs >= 0).any():
        return None
    others = np.column_stack(witnesses)[rows]
    of_runs, of_dealt = (_association(groups[rows], others) for groups in (runs, dealt))
    if of_runs > max(MIN_SIGMAS, 5 * of_dealt):
        return Verdict(True, "a number: rows with close values are alike in other columns")
    if of_dealt > max(MIN_SIGMAS, of_runs / 2):
        return Verdict(False, "codes: rows with close values are no more alike than others", False)
    return None


def _is_rough(numbers: Floats, counts: Int64s) -> bool:
    """Whether neighbouring values differ in count beyond chance, as codes do and amounts do not.

    Round numbers and the two ends are left out, since amounts heap up there.
    """
    order = np.argsort(numbers, kind="stable")[1:-1]
    counts = counts[order][numbers[order] % 5 != 0]
    pairs = counts[1:] + counts[:-1]
    by_chance = math.fsum(np.sqrt(2 / math.pi * pairs))
    return int(np.abs(np.diff(counts)).sum()) - by_chance > 0.3 * max(1, int(pairs.sum()))


def _by_shape(numbers: Floats, counts: Int64s) -> Verdict:
    low, high, rows_each = numbers.min(), numbers.max(), counts.sum() / len(counts)
    if len(numbers) <= FEW_VALUES:
        return Verdict(False, "unsure: few enough numbers to be categories", False)
    if _is_rough(numbers, counts):
        return Verdict(False, "codes: neighbouring numbers are not about equally common", False)
    is_numbering = low in (0, 1) and len(numbers) >= 0.9 * (high - low)
    if is_numbering and rows_each >= 10 and np.ptp(counts) < 8 * math.sqrt(rows_each):
        return Verdict(False, "unsure: an even numbering, so taken for codes", False)
    is_scattered = 10 * len(numbers) < high - low and (numbers % 5 != 0).mean() > 0.5
    if is_scattered and rows_each >= 5 and low >= 1000 and len(str(low)) == len(str(high)):
        return Verdict(False, "unsure: long numbers that recur, so taken for codes", False)
    return Verdict(True, "a number with many values", False)


def _has_long_tail(numbers: Floats, counts: Int64s) -> bool:
    """Whether the typical value is tiny beside the largest, and the values are far apart."""
    order = np.argsort(numbers, kind="stable")
    median = numbers[order][np.searchsorted(2 * np.cumsum(counts[order]), counts.sum())]
    return bool(numbers.max() > max(100 * median, 10 * len(numbers)) and numbers.min() >= 0)


def _has_one_peak(numbers: Floats, counts: Int64s) -> bool:
    """Whether the counts fall steadily from one peak. Chance moves their square roots by 0.5."""
    heights = np.sqrt(counts[np.argsort(numbers, kind="stable")])
    top, steps = heights.max(), np.abs(np.diff(heights))
    least_path = 2 * top - heights[0] - heights[-1]  # up once, and down once
    is_steady = math.fsum(steps) <= 1.1 * least_path + 0.6 * len(steps) and steps.max() < 0.7 * top
    return bool(is_steady and top - heights.min() > 6 and np.ptp(numbers) < 5 * len(numbers))


def _judge(draft: Draft, witnesses: list[Int64s]) -> Verdict:
    numbers, words = draft.numbers, names.words_of(f"{draft.name} {draft.column.label}")
    if (numbers != np.floor(numbers)).any():
        return Verdict(True, "a number with decimals")
    if any(map(LEADING_ZERO.match, draft.answers)):
        return Verdict(False, "codes, with leading zeros")
    if names.MONEY.search(words) and 0 <= numbers.min() <= numbers.max() <= FEW_VALUES:
        return Verdict(False, "codes for brackets, since they are too small to be money")
    says_amount, says_code = bool(names.AMOUNT.search(words)), bool(names.CODE.search(words))
    if says_amount != says_code:
        return Verdict(says_amount, f"{'a number' if says_amount else 'codes'}, by its name")
    if _has_long_tail(numbers, draft.counts):
        return Verdict(True, "an amount: mostly small, and at times very large")
    verdict = _by_other_columns(draft, witnesses)
    if not (verdict and verdict.is_number) and _has_one_peak(numbers, draft.counts):
        return Verdict(True, "a number: its values get rarer step by step, as those of counts do")
    return verdict or _by_shape(numbers, draft.counts)


def _have_one_range(a: Draft, b: Draft) -> bool:
    (low_a, high_a), (low_b, high_b) = ((d.numbers.min(), d.numbers.max()) for d in (a, b))
    overlap = min(high_a, high_b) - max(low_a, low_b)
    return bool(overlap >= 0.6 * (max(high_a, high_b) - min(low_a, low_b)))


def find_amounts(table: Screening) -> None:
    """Decide whether each column of many numbers is an amount, or only has codes.

    >>> example(find_amounts, age=range(20, 60), region=range(1, 41))
    age: number; levels 5 bins; a number, by its name
    region: category; codes, by its name
    """
    drafts = table.clustered
    numeric = [
        draft for draft in drafts if draft.is_open and draft.is_numeric and not draft.is_declared
    ]
    with_many = {draft for draft in numeric if len(draft.places) >= MIN_VALUES}
    if not with_many:
        return
    coarse, verdicts = [*map(_coarse, table.compared)], {}
    for i, draft in enumerate(drafts):
        if draft in with_many:
            near = coarse[max(0, i - N_WITNESSES) : i] + coarse[i + 1 : i + 1 + N_WITNESSES]
            verdicts[draft] = _judge(draft, near)
    for draft, siblings in with_siblings(numeric, _have_one_range):
        verdict = verdicts.get(draft, Verdict(False, "", False))
        judged = (verdicts[each] for each in (draft, *siblings) if each in verdicts)
        votes = [each.is_number for each in judged if not each.reason.startswith("unsure")]
        is_number = bool(votes) and 2 * sum(votes) >= len(votes)
        if not verdict.is_sure and is_number != verdict.is_number:
            verdict = Verdict(
                is_number, f"{'a number' if is_number else 'codes'}, like its siblings"
            )
        if verdict.is_number:
            draft.decide(NUMBER, verdict.reason, (f"{N_BINS} bins",))
        elif verdict.reason:
            draft.decide(CATEGORY, verdict.reason)
