"""K-Modes, in plain Python over `rows`. It cites the rules of docs/internals/algorithm.md."""

from collections.abc import Sequence
from dataclasses import replace

from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Option, Placeholder
from bkmodes_cli.models.options import (
    GIVEN_CENTERS,
    Family,
    FitOptions,
    ModelOption,
    k_in_name,
    started_afresh,
)

from .starts import BISECT_PLUS_PLUS, BISECTIONS, METHODS, method_name, parse_options

RADIUS = ModelOption[float | None](
    "radius", float, None, "In place of K: keep every row so near its center.", "R", in_sweeps=False
)
GROW = ModelOption(
    "grow", bool, False, "Keep the given centers as they are, and add more.", in_sweeps=False
)


def _refuse_refining(options: FitOptions, option: Option, harm: str) -> None:
    for name, is_given in (("refine", options.refine), ("time-limit", options.time_limit)):
        if is_given:
            remedy = ("Leave out ", Option(name), ".")
            raise InputError(option, " does not go with ", Option(name), f", {harm}. ", *remedy)


def _with_checked_radius(options: FitOptions, init_options: Sequence[str]) -> FitOptions:
    radius = options[RADIUS]
    if radius is None:
        return options
    if not 0 <= radius <= 1e9:
        raise InputError(RADIUS.flag, " must be a number of mismatches from 0 on, such as 4.")
    _refuse_refining(options, RADIUS.flag, "which could leave rows beyond it")
    if options.n_init > 1 or init_options:
        unwanted = Option("init-option" if init_options else "n-init")
        raise InputError(RADIUS.flag, " takes no ", unwanted, ". Leave it out.")
    if options.init == GIVEN_CENTERS and not options[GROW]:
        raise InputError(
            *(RADIUS.flag, " finds its own centers. To keep the given ones, and add to them, add "),
            *(Option("grow", True), "."),
        )
    if options.init not in (*BISECTIONS, GIVEN_CENTERS):
        choices = (Option("init", "bisect"), " or ", Option("init", BISECT_PLUS_PLUS))
        raise InputError(RADIUS.flag, " works by bisection. Use ", *choices, ".")
    return options.having(RADIUS, int(radius) if radius == int(radius) else radius)


def _checked(options: FitOptions, init_options: Sequence[str]) -> FitOptions:
    if options.missing == "category":  # the default
        options = replace(options, missing=None)
    if options[GROW] and options.init != GIVEN_CENTERS:
        centers = Option("centers", Placeholder("RUN"))
        raise InputError(
            GROW.flag, " adds clusters to those of an earlier fit. Name it with ", centers, "."
        )
    if options[GROW]:
        _refuse_refining(options, GROW.flag, "which would move the old centers")
    if options.init != GIVEN_CENTERS:
        name = method_name(options.init)
        options = replace(options, init=name, init_options=parse_options(name, init_options))
    return _with_checked_radius(options, init_options)


def _uses_seed(options: FitOptions) -> bool:
    start_draws = METHODS[options.init].seeded or "sample" in options.init_options
    return bool(start_draws or options.refine or options.time_limit)


def _size_name(options: FitOptions) -> str:
    return k_in_name(options) if options[RADIUS] is None else f"radius{options[RADIUS]}"


def _for_refit(options: FitOptions) -> FitOptions:
    if options[RADIUS] is not None:
        raise InputError(
            *("A run with ", RADIUS.flag, " covers its rows, and claims no groups that half of "),
            *("them could confirm. Check a fit with ", Option("k"), " in its place."),
        )
    if options[GROW]:
        return replace(options, init=BISECT_PLUS_PLUS).having(GROW, False)
    return started_afresh(options)


FAMILY = Family(
    module=f"{__name__}.model",
    title="K-Modes",
    panel="K-Modes",
    options=(RADIUS, GROW),
    checked=_checked,
    uses_seed=_uses_seed,
    method_name=lambda options: "grown" if options[GROW] else options.init,
    size_name=_size_name,
    for_refit=_for_refit,
)
