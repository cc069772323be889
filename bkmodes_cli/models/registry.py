"""The models by name."""

import importlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bkmodes_cli.errors import InputError, check_choice
from bkmodes_cli.messages import Option, Placeholder

from . import kmodes, kprototypes, latent_class
from .options import GIVEN_CENTERS, FitOptions

if TYPE_CHECKING:
    from .interface import Model

FAMILIES = {
    "kmodes": kmodes.FAMILY,
    latent_class.NAME: latent_class.FAMILY,
    kprototypes.NAME: kprototypes.FAMILY,
}
TITLES = dict(zip(FAMILIES, ("K-Modes", "A latent class model", "K-prototypes"), strict=True))


def model_class(name: str) -> "type[Model]":
    return importlib.import_module(FAMILIES[name].module).MODEL


def _refuse_others_options(options: FitOptions) -> None:
    title, own = TITLES[options.model], FAMILIES[options.model].own_options
    for field in dict.fromkeys(field for each in FAMILIES.values() for field in each.own_options):
        if field in own or getattr(options, field) is None:
            continue
        first, *others = (
            Option("model", name) for name, each in FAMILIES.items() if field in each.own_options
        )
        models = (first, *(part for other in others for part in (" or ", other)))
        if field == "least_k":
            raise InputError(
                f"{title} cannot choose K, since its cost always falls with more clusters. ",
                *("Give ", Option("k"), " a number, use ", *models),
                ", or compare values with ",
                f"`bkmodes sweep -k {options.least_k}:{options.k}` and `bkmodes report`.",
            )
        raise InputError(f"{title} has no ", Option(field), ". Use ", *models, ", or leave it out.")


def checked(options: FitOptions, init_options: Sequence[str] = ()) -> FitOptions:
    """Check the options, and fill in their defaults. `init_options` are NAME=VALUE."""
    check_choice("model", options.model, tuple(FAMILIES))
    check_choice("missing", options.missing or "ignore", ("category", "ignore"))
    if options.k < 1:
        raise InputError(
            f"K is {options.k}, and there must be at least one cluster. Choose ",
            *(Option("k", 1), " or more."),
        )
    if min(options.max_iter, options.n_init) < 1 or options.refine < 0:
        raise InputError("max_iter and n_init must be at least 1, and refine at least 0.")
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
