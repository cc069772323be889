"""Failures that are reported as one message, without a traceback."""

from .messages import Message, Option


class BkmodesError(Exception):
    """Something failed that is not the caller's fault. It takes the parts of its message."""

    exit_status = 1

    def __init__(self, *parts: str | Option) -> None:
        self.message = Message(*parts)
        super().__init__(str(self.message))


class InputError(BkmodesError, ValueError):
    """A wrong call or bad input. The message names the cause and the remedy."""

    exit_status = 2


class BadValue(InputError):
    """A cell cannot be used. Its row in the table is counted from 1."""

    def __init__(self, *parts: str | Option, row: int = 0) -> None:
        super().__init__(*parts)
        self.row = row


def check_choice(option: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(Option(option), f" is {value!r}, and must be one of {', '.join(choices)}.")
