"""What the user asks of a fit."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from bkmodes_cli.errors import InputError

from .inits import method_name, parse_options

DEFAULT_MAX_ITER = 1000
GIVEN_CENTERS = "centers"  # stands for the method where the user supplies the start


@dataclass(frozen=True)
class FitOptions:
    """Everything beside the data that decides the result."""

    k: int
    init: str = "bisect"
    init_options: dict[str, int | str] = field(default_factory=dict)
    seed: int = 0
    max_iter: int = DEFAULT_MAX_ITER
    n_init: int = 1
    refine: int = 0
    time_limit: float | None = None


def fit_options(
    k: int,
    init: str | None,
    init_options: Iterable[str] = (),
    seed: int = 0,
    max_iter: int = DEFAULT_MAX_ITER,
    n_init: int = 1,
    refine: int = 0,
    time_limit: float | None = None,
) -> FitOptions:
    """Checked, and with the start's defaults filled in. With no `init`, centers will be given."""
    if k < 1:
        raise InputError(f"K is {k}, and there must be at least one cluster. Choose -k 1 or more.")
    if min(max_iter, n_init) < 1 or refine < 0:
        raise InputError("max_iter and n_init must be at least 1, and refine at least 0.")
    if time_limit is not None and not 0 < time_limit < 1e9:
        raise InputError("--time-limit must be a positive number of seconds.")
    name = GIVEN_CENTERS if init is None else method_name(str(init))
    parsed = {} if init is None else parse_options(name, init_options)
    return FitOptions(k, name, parsed, seed, max_iter, n_init, refine, time_limit)
