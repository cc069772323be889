"""What the user asks of a fit."""

from dataclasses import dataclass, field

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
