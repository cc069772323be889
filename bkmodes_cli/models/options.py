"""What the user asks of a fit, and what can be said of it before any data is read."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

DEFAULT_MODEL = "kmodes"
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
    model: str = DEFAULT_MODEL

    def described(self) -> dict[str, Any]:
        """For a run's `request`. `model` and later fields, which format 1 lacks, only if set."""
        fields, plain = asdict(self), asdict(FitOptions(self.k))
        later = list(fields)[list(fields).index("model") :]
        return {key: v for key, v in fields.items() if key not in later or v != plain[key]}


class Family(NamedTuple):
    """A kind of model. This much of it loads without NumPy, so that --help stays quick."""

    module: str  # whose `MODEL` is a subclass of `interface.Model`
    # The options with their defaults filled in, given each --init-option; or else an InputError.
    checked: Callable[[FitOptions, Sequence[str]], FitOptions]
    uses_seed: Callable[[FitOptions], bool]  # on some data, at least
    method_name: Callable[[FitOptions], str]  # for the names of runs
