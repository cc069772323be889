"""The form of a text table: what the user says about it, and what the user is told."""

import codecs
from dataclasses import dataclass, replace
from typing import Any

from bkmodes_cli.errors import InputError, check_choice
from bkmodes_cli.messages import Option

DELIMITER_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "space"}


def named_character(text: str) -> str:
    """Return the character of a name such as `tab`. Any other text stands for itself."""
    named = {name: character for character, name in DELIMITER_NAMES.items()} | {"\\t": "\t"}
    return named.get(text.lower(), text)


@dataclass(frozen=True)
class TextOptions:
    """The form of a delimited file. None means that it is detected."""

    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    skip_rows: int | None = None
    bad_rows: str | None = None
    header_rows: int | None = None
    sheet: str | None = None
    baskets: bool = False
    leading_fields: int = 0
    baskets_by: str | None = None
    item: str | None = None
    bits: bool = False

    def _header(self) -> bool | None:
        if self.header_rows is None:
            return self.header
        if self.header_rows < 0 or self.header not in (None, self.header_rows > 0):
            raise InputError(
                Option("header-rows", self.header_rows),
                " must be 0 or more, and agree with ",
                Option("header"),
                " or ",
                Option("no-header"),
                ". Give only one.",
            )
        return self.header_rows > 0

    def checked(self) -> "TextOptions":
        delimiter = self.delimiter and named_character(self.delimiter)
        if delimiter is not None and (
            len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0'
        ):
            raise InputError(
                f"{self.delimiter!r} cannot be a delimiter. Give one ASCII character, or one of "
                f"{', '.join(DELIMITER_NAMES.values())}."
            )
        try:
            encoding = self.encoding and codecs.lookup(self.encoding).name
            "".encode(encoding or "utf-8")
        except LookupError:
            raise InputError(
                f"Unknown encoding {self.encoding!r}. Try utf-8, utf-16, cp1252 or another of "
                "Python's names."
            ) from None
        check_choice("bad-rows", self.bad_rows or "error", ("error", "skip"))
        if self.leading_fields and not (self.baskets and self.leading_fields > 0):
            raise InputError(
                Option("leading-fields"),
                " goes with ",
                Option("baskets"),
                ", and must be 0 or more.",
            )
        if bool(self.baskets_by) != bool(self.item) or (self.baskets and self.item):
            pair = (Option("baskets-by"), " and ", Option("item"))
            raise InputError(*pair, " go together, and not with ", Option("baskets"), ".")
        return replace(self, header=self._header(), delimiter=delimiter, encoding=encoding or None)


def describe_form(form: dict[str, Any]) -> str:
    """Tell the user how a text is read."""
    delimiter, n_subheadings = form["delimiter"], len(form.get("subheadings", ()))
    header = f"header of {1 + n_subheadings} records" if n_subheadings else "header"
    facts = [
        *form["compression"],
        f"{DELIMITER_NAMES.get(delimiter, repr(delimiter))}-separated"
        if delimiter
        else form["format"],
        f"sheet {form['sheet']!r}" if "sheet" in form else "",
        "baskets" if "baskets" in form else "",
        form["encoding"] if form["encoding"] != "utf-8" else "",
        f"{form['skip_rows']} leading line(s) skipped" if form["skip_rows"] else "",
        header if form["header"] else "no header",
    ]
    return ", ".join(filter(None, facts))
