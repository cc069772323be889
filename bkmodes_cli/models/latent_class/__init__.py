"""Latent classes: a mixture of independent categorical columns, fitted by EM.

docs/reference/latent-class.md describes the method. `fitting` is the whole of it, step by step.
"""

from collections.abc import Sequence
from dataclasses import replace

from bkmodes_cli.errors import InputError, check_choice
from bkmodes_cli.messages import Option
from bkmodes_cli.models.options import DEFAULT_CRITERION, GIVEN_CENTERS, Family, FitOptions

NAME = "latent-class"
PROBABILITIES, CLASSES = "probabilities.csv", "classes.json"
MODEL = Option("model", NAME)
STARTS = ("bisect", "random")
BY_STABILITY, BIC_OR_ICL = "stable", "bic-or-icl"
CRITERIA = (BY_STABILITY, "bic", "icl", "aic", "sabic", "caic", BIC_OR_ICL)


def _checked(options: FitOptions, init_options: Sequence[str]) -> FitOptions:
    if options.init not in (*STARTS, GIVEN_CENTERS):
        raise InputError(
            MODEL,
            " has no ",
            Option("init", options.init),
            f". Choose {' or '.join(STARTS)}, or start from the centers of a K-Modes fit with ",
            Option("centers"),
            ".",
        )
    if init_options:
        raise InputError(MODEL, " takes no ", Option("init-option"), ". Leave it out.")
    if options.least_k and options.init != "bisect":
        reason = "K is chosen by growing a bisection. Leave out "
        raise InputError(reason, Option("init"), " and ", Option("centers"), ".")
    check_choice(
        "criterion", DEFAULT_CRITERION if options.criterion is None else options.criterion, CRITERIA
    )
    if options.prior is not None and not 0 <= options.prior <= 1e9:
        raise InputError(Option("prior"), " must be auto, or a number of rows from 0 to 1e9.")
    if options.tolerance is not None and not 0 <= options.tolerance <= 1:
        raise InputError(Option("tolerance"), " must be a number from 0 to 1, such as 1e-6.")
    return replace(options, missing=None if options.missing == "ignore" else options.missing)


def _method_name(options: FitOptions) -> str:
    return NAME if options.init == "bisect" else f"{NAME}-{options.init}"


FAMILY = Family(
    module=f"{__name__}.model",
    checked=_checked,
    uses_seed=lambda options: True,
    method_name=_method_name,
    bins_measurements=True,
    takes_column_weights=False,
    takes_ordinals=False,
    own_options=("least_k", "prior", "tolerance", "criterion"),
)
