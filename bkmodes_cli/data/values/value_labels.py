"""Value labels, as SPSS, Stata and SAS have them: the code is the value, and the label shows it.

A labelled cell is carried as the text that shows it. That text is unique in its column, so the code
can always be found again.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from .typed_values import TypedValue, typed_value


def with_code(code: str, label: str) -> str:
    return f"{label} ({code})"


def unique_labels(labels: Mapping[str, str], present: Collection[str]) -> dict[str, str]:
    """Add its code to each label that is shared, as in `Kent (3)`.

    A code that is `present` in the data yields only to others that are.
    """
    counts = Counter(labels.values())
    present_counts = Counter(label for code, label in labels.items() if code in present)
    taken, shown = set(counts), {}
    for code, label in labels.items():
        if (present_counts if code in present else counts)[label] > 1:
            while label in taken:
                label = with_code(code, label)
            taken.add(label)
        shown[code] = label
    return shown


def code_key(code: str) -> TypedValue:
    """Return a key that is equal for the ways to write a code, such as 1 and 1.0."""
    typed = typed_value(code)
    return code if typed is None else typed


class ValueLabels:
    """One column's codes, and the texts that show them."""

    def __init__(self, shown: Mapping[str, str]) -> None:
        self.shown = dict(shown)
        self.codes = {text: code for code, text in shown.items()}
        self._by_key = {code_key(code): text for code, text in shown.items()}
        self.as_written = {code: text.removesuffix(f" ({code})") for code, text in shown.items()}
        self._sharing: dict[str, list[str]] = {}  # the codes of each label
        for code, label in self.as_written.items():
            self._sharing.setdefault(label, []).append(code)

    def of_code(self, code: str) -> str:
        """Show a code, however its number is written. One without a label shows itself."""
        return self.shown.get(code) or self._by_key.get(code_key(code), code)

    def of_either(self, text: str) -> str:
        """Show a label or a code. A text that could be both is a label."""
        return text if text in self.codes else self.of_code(text)

    def of_list(self, texts: Sequence[str]) -> list[str]:
        """Show labels or codes. If all are codes, and not all are labels, they count as codes."""
        are_codes = all(code_key(text) in self._by_key for text in texts)
        are_labels = all(text in self.codes for text in texts)
        return [*map(self.of_code if are_codes and not are_labels else self.of_either, texts)]

    def all_meant_by(self, text: str) -> list[str]:
        """Show every code that has this label; failing that, the label or code itself."""
        return [self.shown[code] for code in self._sharing.get(text, ())] or [self.of_either(text)]

    def only_code(self, label: str) -> str | None:
        """Find the code that has this label, unless several have."""
        codes = self._sharing.get(label, [])
        return codes[0] if len(codes) == 1 else None

    def ambiguous_label(self) -> str | None:
        """Find a label that is also another code, as where codes 1 to 4 mean 0 to 3 children."""
        return next((text for text in self.codes if self.of_code(text) != text), None)

    @property
    def are_shared(self) -> bool:
        return self.as_written != self.shown
