"""The ways to choose starting centers: a module each, with a function `choose(context)`."""

import importlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from bkmodes_cli.errors import InputError


class Method(NamedTuple):
    seeded: bool  # apart from any sample
    # Each option's default: a positive whole number, or the first of some choices.
    options: dict[str, int | tuple[str, ...]] = {}  # noqa: RUF012


ATTRIBUTES = ("prominent", "significant", "all")
METHODS = {
    "bisect": Method(False, {"select": ("cost", "size", "mean")}),
    "cao": Method(False),
    "random": Method(True),
    "kmodes++": Method(True, {"trials": 8}),
    "first": Method(False),
    "huang": Method(True),
    "he": Method(False),
    "he-random": Method(True),
    "sun": Method(True, {"runs": 10, "size": 5000}),
    "khan-kant": Method(True, {"runs": 10, "sample": 50_000}),
    "wu": Method(True, {"sample": 20_000}),
    "bai": Method(False, {"sample": 200_000}),
    "khan-ahmad-2003": Method(False, {"sample": 3000}),
    "khan-ahmad-2013": Method(False, {"attributes": ATTRIBUTES, "sample": 20_000, "columns": 100}),
    "jiang-distance": Method(False, {"sample": 5000}),
    "jiang-entropy": Method(False),
}


def uses_seed(name: str, options: dict[str, int | str], total_weight: int) -> bool:
    return METHODS[name].seeded or total_weight > int(options.get("sample", total_weight))


def method_name(text: str) -> str:
    if (name := text.strip().lower()) not in METHODS:
        raise InputError(f"Unknown --init {text!r}. Choose one of {', '.join(METHODS)}.")
    return name


def parse_options(name: str, items: Iterable[str]) -> dict[str, int | str]:
    """All of a method's options, from those given as name=value."""
    known = METHODS[name].options
    options = {key: kind if isinstance(kind, int) else kind[0] for key, kind in known.items()}
    for item in items:
        key, _, value = (part.strip() for part in item.partition("="))
        if key not in known:
            has = f"Its options are {', '.join(known)}" if known else "It takes none"
            raise InputError(f"--init {name} has no option {key!r}. {has}.")
        kind = known[key]
        if isinstance(kind, tuple) and value not in kind:
            raise InputError(f"--init-option {key} must be one of {', '.join(kind)}.")
        if isinstance(kind, int) and not (value.isdecimal() and 0 < int(value) < 2**31):
            raise InputError(
                f"--init-option {key} must be a positive whole number, as in {key}=10."
            )
        options[key] = int(value) if isinstance(kind, int) else value
    return options


def chooser(name: str) -> Callable[[Any], Any]:
    """A method's `choose`. It is imported late, since --help lists the methods."""
    module = name.replace("-", "_").replace("++", "_plus_plus")
    return importlib.import_module(f".{module}", __name__).choose
