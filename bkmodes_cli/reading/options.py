"""What the user says about how to read a table."""

import codecs
from dataclasses import dataclass, replace

from bkmodes_cli.errors import InputError, check_choice

DELIMITER_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "space"}


@dataclass(frozen=True)
class TextOptions:
    """The form of a delimited file. None means that it is detected."""

    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    skip_rows: int | None = None
    bad_rows: str | None = None

    def checked(self) -> "TextOptions":
        named = {name: character for character, name in DELIMITER_NAMES.items()} | {"\\t": "\t"}
        delimiter = named.get((self.delimiter or "").lower(), self.delimiter)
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
        check_choice("--bad-rows", self.bad_rows or "error", ("error", "skip"))
        return replace(self, delimiter=delimiter, encoding=encoding or None)
