"""Texts that may stand for a missing value. Each test accepts all that `is_null` does.

No test makes a category missing by itself: that takes --na, a codebook or a file's declaration.
"""

import functools
import re
from collections.abc import Sequence

from .numbers import only_reading
from .vocabulary import WORDS, any_of, any_whole_word

NULLS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "?", "\\n"})  # as programs write it
# What stands where a number is lacking. Among words, `-` may be an answer.
GAPS = NULLS | {".", "-", "#div/0!", "#value!", "#null!"}
CROSSED_OUT = frozenset({"x", "nil", "inf", "-inf"})
OTHER_NULLS = re.compile(r"n\.a\.|<na>|\.|-+|\.[a-z]")  # the last is how Stata writes its own
ADDED_CODE = re.compile(r"^[(\[]?-?\d+[)\].:]? *[-=]? +| \(-?\d+\)$")  # as in `(9) Refused`
# Numbers that surveys use as codes for missing, above and below the answers.
HIGH_CODE = re.compile(r"[789]|66|77+|88+|9+[5-9]|99+\.9+")
LOW_CODE = re.compile(r"-([1-9]|66|77+|88+|9+[0-9]|99+\.9+)")


def is_null(text: str) -> bool:
    """Whether it is blank, or a program's word for that, such as `NA`."""
    return text.casefold() in NULLS


def is_none(text: str) -> bool:
    """Whether it says "none", which is as often an answer as a missing one."""
    return bool(any_of(WORDS.none).fullmatch(text))


def is_gap(text: str) -> bool:
    """Whether it means missing in a column of numbers, as `NA`, `.` and `none` do."""
    return text.casefold() in GAPS or is_none(text)


def may_be_gap(text: str) -> bool:
    """Do as `is_gap`, and also accept marks such as `x`. A proposal may, since it is shown."""
    return is_gap(text) or text.casefold() in CROSSED_OUT


def without_code(label: str) -> str:
    """Take a label's own code and brackets off it, as from `(9) Refused`."""
    return ADDED_CODE.sub("", label.casefold().replace("_", " ")).strip("()[] ")


@functools.lru_cache(maxsize=1 << 16)
def is_non_answer(text: str) -> bool:
    """Whether it says that there is no answer, as `NA`, `Refused` and `(8) Don't know` do."""
    plain = without_code(text)
    forms = {plain, plain.removesuffix(".")} - {""}
    return not text or any(
        is_null(form) or OTHER_NULLS.fullmatch(form) or any_of(WORDS.non_answers).fullmatch(form)
        for form in forms
    )


def is_evasion(text: str) -> bool:
    """Whether it is a gap, or an answer that dodges its question, such as `Not sure yet`."""
    return is_gap(text) or ("?" not in text and bool(any_whole_word(WORDS.evasions).match(text)))


class DeclaredMissing:
    """The values that a file declares missing in a column: texts, and [low, high] for numbers."""

    def __init__(self, declared: Sequence[str | Sequence[float]]) -> None:
        self._texts = {each for each in declared if isinstance(each, str)}
        self._ranges = [each for each in declared if not isinstance(each, str)]

    def has(self, text: str) -> bool:
        if text in self._texts:
            return True
        number = only_reading(text)
        return number is not None and any(low <= number <= high for low, high in self._ranges)
