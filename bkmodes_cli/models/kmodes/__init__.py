"""K-Modes, in plain Python over `rows`. It cites the rules of docs/internals/algorithm.md."""

from collections.abc import Sequence
from dataclasses import replace

from bkmodes_cli.models.options import GIVEN_CENTERS, Family, FitOptions

from .starts import METHODS, method_name, parse_options


def _checked(options: FitOptions, init_options: Sequence[str]) -> FitOptions:
    if options.missing == "category":  # the default
        options = replace(options, missing=None)
    if options.init == GIVEN_CENTERS:
        return options
    name = method_name(options.init)
    return replace(options, init=name, init_options=parse_options(name, init_options))


def _uses_seed(options: FitOptions) -> bool:
    start_draws = METHODS[options.init].seeded or "sample" in options.init_options
    return bool(start_draws or options.refine or options.time_limit)


FAMILY = Family(f"{__name__}.model", _checked, _uses_seed, lambda options: options.init)
