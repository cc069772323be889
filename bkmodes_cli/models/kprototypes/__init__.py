"""K-prototypes: modes of the categorical columns, and means of the numeric ones.

docs/reference/kprototypes.md describes it. The plain version is tests/naive/prototypes.py.
"""

from collections.abc import Sequence
from dataclasses import replace

from bkmodes_cli.errors import InputError, check_choice
from bkmodes_cli.messages import Option
from bkmodes_cli.models.options import GIVEN_CENTERS, TOLERANCE, Family, FitOptions, ModelOption

NAME = "kprototypes"
MODEL = Option("model", NAME)
STARTS = ("bisect", "random", "kmodes++")
DEFAULT_GAMMA = 0.5
# Every request has these two, so `_checked` fills their defaults in.
GAMMA = ModelOption[float | None](
    "gamma", float, None, f"The cost of a mismatch; {DEFAULT_GAMMA} by default.", "COST"
)
SCALE = ModelOption[str | None](
    "scale", str, None, "Divide numbers by their spread, or not.", "sd|none"
)


def _checked(options: FitOptions, init_options: Sequence[str]) -> FitOptions:
    if options.init not in (*STARTS, GIVEN_CENTERS):
        raise InputError(
            MODEL, " has no ", Option("init", options.init), f". Choose one of {', '.join(STARTS)}."
        )
    if init_options:
        raise InputError(MODEL, " takes no ", Option("init-option"), ". Leave it out.")
    gamma, tolerance, scale = options[GAMMA], options[TOLERANCE], options[SCALE] or "sd"
    gamma = DEFAULT_GAMMA if gamma is None else float(gamma)
    if not 0 <= gamma <= 1e100:
        raise InputError(GAMMA.flag, " must be a number from 0 to 1e100, such as 0.5.")
    if tolerance is not None and not 0 <= tolerance <= 1:
        raise InputError(TOLERANCE.flag, " must be a share of the cost from 0 to 1, such as 1e-5.")
    check_choice("scale", scale, ("sd", "none"))
    missing = "ignore" if options.missing == "ignore" else None
    return replace(options, missing=missing).having(GAMMA, gamma).having(SCALE, scale)


def is_seeded(options: FitOptions) -> bool:
    return options.init in STARTS[1:]


FAMILY = Family(
    module=f"{__name__}.model",
    title="K-prototypes",
    panel="K-prototypes",
    options=(TOLERANCE, GAMMA, SCALE),
    checked=_checked,
    uses_seed=lambda options: bool(is_seeded(options) or options.refine or options.time_limit),
    method_name=lambda options: NAME if options.init == "bisect" else f"{NAME}-{options.init}",
    takes_numbers=True,
)
