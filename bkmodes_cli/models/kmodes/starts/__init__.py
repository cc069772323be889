"""The ways to choose starting centers: a function each, from a `Context` to K centers."""

import importlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Option


class Method(NamedTuple):
    module: str  # that has a function of the method's name
    seeded: bool  # apart from any sample
    # Each option's default: a positive whole number, or the first of some choices.
    options: dict[str, int | tuple[str, ...]] = {}  # noqa: RUF012


BISECT_PLUS_PLUS = "bisect++"
BISECTIONS = ("bisect", BISECT_PLUS_PLUS)
ATTRIBUTES = ("prominent", "significant", "all")
METHODS = {
    "bisect": Method("basic", False, {"select": ("cost", "size", "mean")}),
    BISECT_PLUS_PLUS: Method("basic", True),
    "cao": Method("density", False),
    "random": Method("basic", True),
    "kmodes++": Method("basic", True, {"trials": 8}),
    "first": Method("basic", False),
    "huang": Method("basic", True),
    "he": Method("density", False),
    "he-random": Method("density", True),
    "sun": Method("ensemble", True, {"runs": 10, "size": 5000}),
    "khan-kant": Method("ensemble", True, {"runs": 10, "sample": 50_000}),
    "wu": Method("ensemble", True, {"sample": 20_000}),
    "bai": Method("density", False, {"sample": 200_000}),
    "khan-ahmad-2003": Method("density", False, {"sample": 3000}),
    "khan-ahmad-2013": Method(
        "ensemble", False, {"attributes": ATTRIBUTES, "sample": 20_000, "columns": 100}
    ),
    "jiang-distance": Method("density", False, {"sample": 5000}),
    "jiang-entropy": Method("density", False),
}


def uses_seed(name: str, options: dict[str, int | str], total_weight: int) -> bool:
    return METHODS[name].seeded or total_weight > int(options.get("sample", total_weight))


def method_name(text: str) -> str:
    if (name := text.strip().lower()) not in METHODS:
        choices = ", ".join(METHODS)
        raise InputError("Unknown ", Option("init"), f" {text!r}. Choose one of {choices}.")
    return name


def parse_options(name: str, items: Iterable[str]) -> dict[str, int | str]:
    """Return all of a method's options, from those given as name=value."""
    known = METHODS[name].options
    options = {key: kind if isinstance(kind, int) else kind[0] for key, kind in known.items()}
    for item in items:
        key, _, value = (part.strip() for part in item.partition("="))
        if key not in known:
            has = f"Its options are {', '.join(known)}" if known else "It takes none"
            raise InputError(Option("init", name), f" has no option {key!r}. {has}.")
        kind = known[key]
        if isinstance(kind, tuple) and value not in kind:
            raise InputError(Option("init-option", key), f" must be one of {', '.join(kind)}.")
        if isinstance(kind, int) and not (value.isdecimal() and 0 < int(value) < 2**31):
            raise InputError(
                Option("init-option", key), f" must be a positive whole number, as in {key}=10."
            )
        options[key] = int(value) if isinstance(kind, int) else value
    return options


def chooser(name: str) -> Callable[[Any], Any]:
    """Return a method's function. It is imported late, since --help lists the methods."""
    module = importlib.import_module(f".{METHODS[name].module}", __name__)
    return getattr(module, name.replace("-", "_").replace("++", "_plus_plus"))
