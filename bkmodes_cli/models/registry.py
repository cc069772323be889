"""The models by name, and their options."""

import importlib
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from bkmodes_cli.errors import InputError, check_choice
from bkmodes_cli.messages import Message, Option, Placeholder

from . import kmodes, kprototypes, latent_class
from .options import GIVEN_CENTERS, SEARCH_OPTIONS, FitOptions

if TYPE_CHECKING:
    from .interface import Model

AUTO_CEILING = 30  # the highest K that -k auto tries
FAMILIES = {
    "kmodes": kmodes.FAMILY,
    latent_class.NAME: latent_class.FAMILY,
    kprototypes.NAME: kprototypes.FAMILY,
}
# Each option that only some models have, with the names of those.
MODELS_WITH = {
    option: [name for name, other in FAMILIES.items() if option in other.options]
    for family in FAMILIES.values()
    for option in family.options
}
ALL_OPTIONS = (*SEARCH_OPTIONS, *MODELS_WITH)


def model_class(name: str) -> "type[Model]":
    return importlib.import_module(FAMILIES[name].module).MODEL


def _use_one_of(models: list[str]) -> Message:
    first, *others = (Option("model", name) for name in models)
    return Message(first, *(Message(" or ", other) for other in others))


def _refuse_others_options(options: FitOptions) -> None:
    family = FAMILIES[options.model]
    if options.least_k and not family.can_choose_k:
        models = _use_one_of([name for name, each in FAMILIES.items() if each.can_choose_k])
        raise InputError(
            f"{family.title} cannot choose K, since its cost always falls with more clusters. ",
            *("Give ", Option("k"), " a number, use ", models, ", or compare values with "),
            f"`bkmodes sweep -k {options.least_k}:{options.k}` and `bkmodes report`.",
        )
    for option, owners in MODELS_WITH.items():
        if option.name in options.model_options and options.model not in owners:
            remedy = (". Use ", _use_one_of(owners), ", or leave it out.")
            raise InputError(f"{family.title} has no ", option.flag, *remedy)


def with_k(options: FitOptions, text: str) -> FitOptions:
    """Set K from the text of -k: a number, `auto` or LOW:HIGH."""
    if text.strip().lower() == "auto":
        return replace(options, k=AUTO_CEILING, least_k=1, k_is_auto=True)
    try:
        low, *rest = map(int, text.split(":"))
    except ValueError:
        low, rest = 0, [0]
    if not rest:
        for option in MODELS_WITH:
            if option.chooses_k and options[option]:
                choices = (Option("k", "auto"), " or a range such as ", Option("k", (2, 10)))
                raise InputError(option.flag, " chooses K, so it needs ", *choices, ".")
        return replace(options, k=low)
    if len(rest) > 1 or not 1 <= low <= rest[0]:
        forms = f" {text} is not a whole number, auto, or a rising range such as "
        raise InputError(Option("k"), forms, Option("k", (2, 10)), ".")
    return replace(options, k=rest[0], least_k=low)


def checked(options: FitOptions, init_options: Sequence[str] = ()) -> FitOptions:
    """Check the options, and fill in their defaults. `init_options` are NAME=VALUE."""
    check_choice("model", options.model, tuple(FAMILIES))
    check_choice("missing", options.missing or "ignore", ("category", "ignore"))
    if options.k < 1:
        raise InputError(
            f"K is {options.k}, and there must be at least one cluster. Choose ",
            *(Option("k", 1), " or more."),
        )
    for option in ALL_OPTIONS:
        value, minimum = options[option], option.minimum
        if minimum is not None and value is not None and value < minimum:
            raise InputError(option.flag, f" is {value}, and must be at least {minimum}.")
    if options.time_limit is not None and not 0 < options.time_limit < 1e9:
        raise InputError(Option("time-limit"), " must be a positive number of seconds.")
    _refuse_others_options(options)
    return FAMILIES[options.model].checked(options, init_options)


def start_named(init: str | None) -> str:
    """Put the name of a start in the form that `FitOptions` holds."""
    name = (init or "bisect").strip().lower()
    if name == GIVEN_CENTERS:
        remedy = ("To start from given centers, use ", Option("centers", Placeholder("FILE")), ".")
        raise InputError("Unknown ", Option("init"), f" {init!r}. ", *remedy)
    return name
