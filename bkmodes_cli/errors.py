"""Failures that are reported as one message, without a traceback."""


class BkmodesError(Exception):
    """Something failed that is not the caller's fault."""

    exit_status = 1


class InputError(BkmodesError, ValueError):
    """A wrong call or bad input. The message names the cause and the remedy."""

    exit_status = 2


class BadValue(InputError):
    """In a row of the table, counted from 1."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = row


def check_choice(option: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{option} is {value!r}, and must be one of {', '.join(choices)}.")
