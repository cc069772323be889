"""One variable of an SPSS, Stata or SAS file: its cells as text, and what is declared of it."""

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np

from bkmodes_cli.documents import Document
from bkmodes_cli.values.spelling import trim
from bkmodes_cli.values.value_labels import unique_labels

from .request import cell_text

EPOCH = datetime.datetime(1960, 1, 1)  # of Stata and SAS
LONGEST_DURATION = 10 * 365 * 86400  # seconds; more is an instant that is shown by its clock time


def duration_text(seconds: float) -> str:
    """Write hours, minutes and seconds as a time of day is written, but with any hours."""
    whole, fraction = divmod(round(abs(seconds) * 10**6), 10**6)
    clock = f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    return "-" * (seconds < 0) + clock + (f".{fraction:06}" if fraction else "")


def time_text(seconds: float) -> str:
    if abs(seconds) > LONGEST_DURATION:
        return str(EPOCH + datetime.timedelta(seconds=seconds))
    return duration_text(seconds)


class Variable:
    """Writes a variable's codes, and notes which of them have labels."""

    def __init__(
        self, labels: dict[Any, str], is_single: bool, decode: Callable[[str], str]
    ) -> None:
        self._is_single, self._decode = is_single, decode
        pairs = ((trim(self._text(code)), trim(decode(label))) for code, label in labels.items())
        self._labels = {code: label for code, label in pairs if label}
        self._blank = self._labels.pop("", "")  # an empty string can have a label, but is no code
        self._label_texts = set(self._labels.values())
        self._labelled: set[str] = set()  # the codes that have been seen
        self._unlabelled: set[str] = set()  # likewise, until they outnumber the labels

    def _text(self, value: Any) -> str:
        if isinstance(value, str):
            return self._decode(value)
        if self._is_single and isinstance(value, float) and not value.is_integer():
            value = float(str(np.float32(value)))  # 0.1, and not 0.10000000149
        return cell_text(value)

    def _note(self, code: str) -> None:
        if code in self._label_texts:  # it must stay apart from the code that has it as a label
            self._labels.setdefault(code, code)
        if code in self._labels:
            self._labelled.add(code)
        elif code and len(self._unlabelled) <= len(self._labels):
            self._unlabelled.add(code)

    def texts(self, values: list[Any]) -> list[str]:
        known = {value: self._text(value) for value in set(values)}
        for text in known.values() if self._labels else ():
            self._note(trim(text))
        known[""] = self._blank
        return [known[value] for value in values]

    def declared(self) -> Document:
        """Return the fields of `Declared` that the labels give."""
        n_named = sum(self._labels[code] != code for code in self._labelled)
        n_others = len(self._labelled) - n_named + len(self._unlabelled)
        return {
            "value_labels": unique_labels(dict(sorted(self._labels.items())), self._labelled),
            "is_categorical": n_named >= max(1, n_others),
        }
