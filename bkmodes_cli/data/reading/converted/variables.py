"""One variable of an SPSS, Stata or SAS file: its cells as text, and what is declared of it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bkmodes_cli.data.values.date_numbers import DateScale
from bkmodes_cli.data.values.missing import DeclaredMissing
from bkmodes_cli.data.values.numbers import LARGEST, is_word
from bkmodes_cli.data.values.spelling import trim
from bkmodes_cli.data.values.value_labels import unique_labels
from bkmodes_cli.documents import Document

from .request import cell_text


class Variable:
    """Writes a variable's codes, and notes which of them have labels."""

    def __init__(
        self,
        labels: dict[Any, str],
        is_single: bool,
        decode: Callable[[str], str],
        dates: DateScale | None = None,
    ) -> None:
        self._is_single, self._decode, self._dates = is_single, decode, dates
        self.bad_date: str | None = None  # a number that lies outside the calendar
        pairs = ((trim(self._code(code)), trim(decode(label))) for code, label in labels.items())
        self._labels = {code: label for code, label in pairs if label}
        self._blank = self._labels.pop("", "")  # an empty string can have a label, but is no code
        self._label_texts = set(self._labels.values())
        self._labelled: set[str] = set()  # the codes that have been seen
        self._unlabelled: set[str] = set()  # likewise, until they outnumber the labels

    def _code(self, value: Any) -> str:
        if isinstance(value, str):
            return self._decode(value)
        if self._is_single and isinstance(value, float) and not value.is_integer():
            value = float(str(np.float32(value)))  # 0.1, and not 0.10000000149
        return cell_text(value)

    def _text(self, value: Any) -> str:
        code = self._code(value)
        if not (self._dates and code) or isinstance(value, str):
            return code
        if (date := self._dates.text(value)) is None:
            self.bad_date = max(code, self.bad_date or "")
        return date or ""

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
            "dates": self._dates,
        }

    def missing_codes(self, ranges: list[dict[str, Any]]) -> list[Any]:
        """List what SPSS declares missing: ranges of numbers, and strings or labels as texts."""
        found: list[Any] = []
        for low, high in ((span["lo"], span["hi"]) for span in ranges if not self._dates):
            if isinstance(low, str):
                found.append(trim(self._decode(low)))
            elif low <= high:
                found.append([max(low, -LARGEST), min(high, LARGEST)])
        codes = DeclaredMissing(found)
        labels = {label for code, label in self._labels.items() if codes.has(code)}
        labels -= {label for code, label in self._labels.items() if not codes.has(code)}
        return [*filter(None, found), *sorted(label for label in labels if is_word(label))]
