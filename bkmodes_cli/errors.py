"""Failures that are reported as one message, without a traceback."""


class BkmodesError(Exception):
    """Something failed that is not the caller's fault."""

    exit_status = 1


class InputError(BkmodesError, ValueError):
    """A wrong call or bad input. The message names the cause and the remedy."""

    exit_status = 2


def check_choice(option: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{option} is {value!r}, and must be one of {', '.join(choices)}.")
