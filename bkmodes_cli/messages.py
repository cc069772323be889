"""Messages that name options as data, so that each front end can spell them in its own way."""

import shlex
from typing import Any, NamedTuple, Self

SHORT_FLAGS = {"k": "-k", "output": "-o"}
PAIR_SIGNS = {"bin": ":"}  # between a column and its setting; = for all other options
GRAVE = 1  # a warning that data was left out, or that the fit cannot be relied on
ADVICE = -1  # a warning that the data may be meant otherwise than it is written


class Placeholder(str):
    """A value that the user is to fill in, such as COLUMN."""


COLUMN, N = Placeholder("COLUMN"), Placeholder("N")


class Option(NamedTuple):
    """An option by its name on the command line, and a value that a message suggests for it.

    The value is True for a switch, a tuple for a range, a list for an option that can be repeated,
    and a dict for one that gives columns a setting each.
    """

    name: str
    value: Any = None

    def as_flag(self) -> str:
        """Spell it for the command line, ready to paste into a shell."""
        flag = SHORT_FLAGS.get(self.name, f"--{self.name}")
        if self.value is None or self.value is True:
            return flag
        if isinstance(self.value, dict):
            sign = PAIR_SIGNS.get(self.name, "=")
            words = [
                shlex.quote(f"{c}{sign}{_joined(setting)}") for c, setting in self.value.items()
            ]
        elif isinstance(self.value, list):
            words = [_quoted(item, always=self.name == "na") for item in self.value]
        else:
            words = [_quoted(_joined(self.value))]
        return " ".join(f"{flag} {word}" for word in words)


def _joined(value: Any) -> str:
    if isinstance(value, tuple):
        return ":".join(map(str, value))
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _quoted(text: str, always: bool = False) -> str:
    word = shlex.quote(text)
    return f"'{word}'" if always and word == text else word


class Message(str):
    """Text with options in it. As a string it has them as flags; `parts` has them apart."""

    parts: "tuple[str | Option, ...]"
    gravity: int  # of a warning: GRAVE, ADVICE, or 0 between them

    def __new__(cls, *pieces: str | Option, gravity: int = 0) -> Self:
        """A piece may itself be a message, and then passes on its gravity."""
        parts = tuple(part for piece in pieces for part in getattr(piece, "parts", [piece]))
        text = "".join(part.as_flag() if isinstance(part, Option) else part for part in parts)
        message = super().__new__(cls, text)
        message.parts = parts
        message.gravity = gravity or sum(map(gravity_of, pieces))
        return message


def gravity_of(message: object) -> int:
    return getattr(message, "gravity", 0)


def gravest_first(warnings: list[str]) -> list[str]:
    return sorted(warnings, key=gravity_of, reverse=True)
