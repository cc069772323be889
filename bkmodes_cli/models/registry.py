"""The models by name."""

import importlib
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from bkmodes_cli.errors import InputError, check_choice
from bkmodes_cli.recoding.options import AUTO, ColumnOptions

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
    title = TITLES[options.model]
    for name, family in FAMILIES.items():
        for field in family.own_options if name != options.model else ():
            if getattr(options, field) is None:
                continue
            if field == "least_k":
                raise InputError(
                    f"{title} cannot choose K, since its cost always falls with more clusters. Add "
                    f"--model {name}, or compare values with "
                    f"`bkmodes sweep -k {options.least_k}:{options.k}` and `bkmodes report`."
                )
            raise InputError(f"{title} has no --{field}. Add --model {name}, or leave it out.")


def checked(options: FitOptions, init_options: Sequence[str] = ()) -> FitOptions:
    """The options with their defaults filled in. `init_options` are NAME=VALUE."""
    check_choice("model", options.model, tuple(FAMILIES))
    check_choice("missing", options.missing or "ignore", ("category", "ignore"))
    if options.k < 1:
        raise InputError(
            f"K is {options.k}, and there must be at least one cluster. Choose -k 1 or more."
        )
    if min(options.max_iter, options.n_init) < 1 or options.refine < 0:
        raise InputError("max_iter and n_init must be at least 1, and refine at least 0.")
    if options.time_limit is not None and not 0 < options.time_limit < 1e9:
        raise InputError("--time-limit must be a positive number of seconds.")
    _refuse_others_options(options)
    return FAMILIES[options.model].checked(options, init_options)


def column_options(
    model: str, columns: ColumnOptions, column_weights: Sequence[str]
) -> ColumnOptions:
    """How the model wants its columns read. Raises InputError for what it cannot honour."""
    check_choice("model", model, tuple(FAMILIES))
    family = FAMILIES[model]
    if column_weights and not family.takes_column_weights:
        raise InputError(
            f"--model {model} takes no --column-weight: it finds each column's weight itself. "
            "Leave it out."
        )
    if columns.numeric and not family.takes_numbers:
        raise InputError(
            f"--model {model} takes no --numeric. Add --model kprototypes, or use --bin."
        )
    if columns.ordinal and not family.takes_ordinals:
        raise InputError(
            f"--model {model} takes no --ordinal: each answer has a probability. Leave it out."
        )
    if family.takes_numbers and not columns.numeric:
        return replace(columns, numeric=(AUTO,))
    return columns.binning_measurements() if family.bins_measurements else columns


def start_named(init: str | None) -> str:
    """A start as the user wrote it, in the form that `FitOptions` holds."""
    name = (init or "bisect").strip().lower()
    if name == GIVEN_CENTERS:
        raise InputError(f"Unknown --init {init!r}. To start from a file, use --centers FILE.")
    return name
