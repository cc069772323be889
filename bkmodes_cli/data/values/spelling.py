"""Which texts are the same value, and which of them the user has declared to be missing."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from .value_labels import ValueLabels

MISSING = ""


def trim(text: str) -> str:
    """Normalise a cell (rule 1), and take off the byte-order mark that joined files can have."""
    text = text.strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text.lstrip("\ufeff").strip())


def _forms_of(code: str) -> tuple[str, ...]:
    """List the ways to write a code: a whole number such as 9 may also be 9.0 or 9,00."""
    whole = re.fullmatch(r"(-?(?:0|[1-9]\d*))(?:\.0*)?", code)
    return (code, *(whole[1] + end for end in ("", ".0", ".00", ",0", ",00"))) if whole else (code,)


class Spelling:
    """Which texts count as the same value. With value labels, a code counts as its label.

    The texts in `na` mean missing in every column, and those in `column_na` in this one.
    """

    def __init__(
        self,
        na: tuple[str, ...] = (),
        fold_case: bool = False,
        labels: ValueLabels | None = None,
        column_na: tuple[str, ...] = (),
    ) -> None:
        self.common, self.fold_case, self.labels, self.column_na = na, fold_case, labels, column_na
        self.na = (*na, *(form for code in column_na for form in _forms_of(code)))
        self._missing = {self.key(shown) for text in self.na for shown in self.meant_by(text)}
        self._found: set[str] = set()  # those of `_missing` that some cell has had

    def with_labels(self, shown: Mapping[str, str]) -> "Spelling":
        return (
            Spelling(self.common, self.fold_case, ValueLabels(shown), self.column_na)
            if shown
            else self
        )

    def with_missing(self, texts: Sequence[str]) -> "Spelling":
        column_na = tuple(dict.fromkeys([*self.column_na, *texts]))
        return (
            self
            if column_na == self.column_na
            else Spelling(self.common, self.fold_case, self.labels, column_na)
        )

    def meant_by(self, text: str) -> list[str]:
        return self.labels.all_meant_by(trim(text)) if self.labels else [trim(text)]

    def found(self) -> list[str]:
        """List the spellings of missing, as they were given, that have matched a cell."""

        def is_found(forms: Sequence[str]) -> bool:
            return any(
                self.key(text) in self._found for form in forms for text in self.meant_by(form)
            )

        common = [text for text in self.common if is_found([text])]
        return common + [code for code in self.column_na if is_found(_forms_of(code))]

    def key(self, value: str) -> str:
        return value.casefold() if self.fold_case else value

    def clean(self, text: str) -> str:
        value = self.labels.of_either(trim(text)) if self.labels else trim(text)
        if self._missing and (key := self.key(value)) in self._missing:
            self._found.add(key)
            return MISSING
        return value

    def clean_all(self, texts: list[str]) -> list[str]:
        """Do `clean` for many texts at once."""
        if self.labels or not "".join(texts).isascii():
            return [*map(self.clean, texts)]
        values = [*map(str.strip, texts)]
        keys = [*map(str.casefold, values)] if self._missing and self.fold_case else values
        if not (self._missing and (found := self._missing.intersection(keys))):
            return values
        self._found |= found
        return [MISSING if key in found else value for key, value in zip(keys, values, strict=True)]
