"""K-Modes, in plain Python over `rows`. docs/algorithm.md numbers the rules that it cites."""

from collections.abc import Sequence
from dataclasses import replace

from bkmodes_cli.errors import InputError
from bkmodes_cli.models.options import GIVEN_CENTERS, Family, FitOptions

from .starts import METHODS, method_name, parse_options


def _refuse_others_options(options: FitOptions) -> None:
    if options.least_k:
        raise InputError(
            "K-Modes cannot choose K, since its cost always falls with more clusters. Add --model "
            "latent-class, or compare values with "
            f"`bkmodes sweep -k {options.least_k}:{options.k}` and `bkmodes report`."
        )
    given = {
        "--prior": options.prior is not None,
        "--tolerance": options.tolerance is not None,
        "--missing ignore": options.missing == "ignore",
    }
    for name in filter(given.get, given):
        raise InputError(f"K-Modes has no {name}. Add --model latent-class, or leave it out.")


def _checked(options: FitOptions, init_options: Sequence[str]) -> FitOptions:
    _refuse_others_options(options)
    options = replace(options, missing=None)  # `category` is the default
    if options.init == GIVEN_CENTERS:
        return options
    name = method_name(options.init)
    return replace(options, init=name, init_options=parse_options(name, init_options))


def _uses_seed(options: FitOptions) -> bool:
    start_draws = METHODS[options.init].seeded or "sample" in options.init_options
    return bool(start_draws or options.refine or options.time_limit)


FAMILY = Family(f"{__name__}.model", _checked, _uses_seed, lambda options: options.init)
