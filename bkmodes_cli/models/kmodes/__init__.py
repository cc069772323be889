"""K-Modes, in plain Python over `rows`. It cites the rules of docs/internals/algorithm.md."""

from collections.abc import Sequence
from dataclasses import replace

from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Option, Placeholder
from bkmodes_cli.models.options import GIVEN_CENTERS, Family, FitOptions

from .starts import BISECT_PLUS_PLUS, BISECTIONS, METHODS, method_name, parse_options

RADIUS, GROW = Option("radius"), Option("grow", True)


def _refuse_refining(options: FitOptions, option: Option, harm: str) -> None:
    for name, is_given in (("refine", options.refine), ("time-limit", options.time_limit)):
        if is_given:
            remedy = ("Leave out ", Option(name), ".")
            raise InputError(option, " does not go with ", Option(name), f", {harm}. ", *remedy)


def _with_checked_radius(options: FitOptions, init_options: Sequence[str]) -> FitOptions:
    radius = options.radius
    if radius is None:
        return options
    if not 0 <= radius <= 1e9:
        raise InputError(RADIUS, " must be a number of mismatches from 0 on, such as 4.")
    _refuse_refining(options, RADIUS, "which could leave rows beyond it")
    if options.n_init > 1 or init_options:
        unwanted = Option("init-option" if init_options else "n-init")
        raise InputError(RADIUS, " takes no ", unwanted, ". Leave it out.")
    if options.init == GIVEN_CENTERS and not options.grow:
        raise InputError(
            *(RADIUS, " finds its own centers. To keep the given ones, and add to them, add "),
            *(GROW, "."),
        )
    if options.init not in (*BISECTIONS, GIVEN_CENTERS):
        choices = (Option("init", "bisect"), " or ", Option("init", BISECT_PLUS_PLUS))
        raise InputError(RADIUS, " works by bisection. Use ", *choices, ".")
    return replace(options, radius=int(radius) if radius == int(radius) else float(radius))


def _checked(options: FitOptions, init_options: Sequence[str]) -> FitOptions:
    if options.missing == "category":  # the default
        options = replace(options, missing=None)
    if options.grow and options.init != GIVEN_CENTERS:
        centers = Option("centers", Placeholder("RUN"))
        raise InputError(
            GROW, " adds clusters to those of an earlier fit. Name it with ", centers, "."
        )
    if options.grow:
        _refuse_refining(options, GROW, "which would move the old centers")
    if options.init != GIVEN_CENTERS:
        name = method_name(options.init)
        options = replace(options, init=name, init_options=parse_options(name, init_options))
    return _with_checked_radius(options, init_options)


def _uses_seed(options: FitOptions) -> bool:
    start_draws = METHODS[options.init].seeded or "sample" in options.init_options
    return bool(start_draws or options.refine or options.time_limit)


FAMILY = Family(
    module=f"{__name__}.model",
    checked=_checked,
    uses_seed=_uses_seed,
    method_name=lambda options: "grown" if options.grow else options.init,
    own_options=("radius", "grow"),
)
