"""What the user asks of a fit, and what can be said of it before any data is read."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from bkmodes_cli.errors import InputError
from bkmodes_cli.messages import Option

DEFAULT_MODEL = "kmodes"
AUTO_CEILING = 30  # the highest K that -k auto tries
DEFAULT_MAX_ITER = 1000
DEFAULT_CRITERION = "stable"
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
    least_k: int | None = None  # if set, the model chooses K from this up to `k`
    k_is_auto: bool = False  # then it may stop early, once more clusters do not help
    prior: float | None = None  # None is the model's own choice, as for all that follow
    missing: str | None = None
    tolerance: float | None = None
    gamma: float | None = None
    scale: str | None = None
    criterion: str | None = None  # by which K is chosen
    radius: float | None = None  # if set, it decides K, and `k` is 1
    grow: bool | None = None  # whether the given centers stay, and others are added

    @property
    def k_name(self) -> str:
        """K, or what decides it, as it stands in the name of a run."""
        if self.radius is not None:
            return f"radius{self.radius}"
        if self.least_k:
            return "kauto" if self.k_is_auto else f"k{self.least_k}-{self.k}"
        return f"k{self.k}"

    def described(self) -> dict[str, Any]:
        """Give the fields for a run's `request`: `model` and the later ones only if set."""
        fields, plain = asdict(self), asdict(FitOptions(self.k))
        if self.least_k:
            fields["criterion"] = self.criterion or DEFAULT_CRITERION
        later = list(fields)[list(fields).index("model") :]
        return {key: v for key, v in fields.items() if key not in later or v != plain[key]}


class Family(NamedTuple):
    """A kind of model. This much of it loads without NumPy, so that --help stays quick."""

    module: str  # whose `MODEL` is a subclass of `interface.Model`
    # The options with their defaults filled in, given each --init-option; or else an InputError.
    checked: Callable[[FitOptions, Sequence[str]], FitOptions]
    uses_seed: Callable[[FitOptions], bool]  # on some data, at least
    method_name: Callable[[FitOptions], str]  # for the names of runs
    bins_measurements: bool = False  # as by --bin auto
    takes_column_weights: bool = True
    takes_ordinals: bool = True
    takes_numbers: bool = False
    own_options: tuple[str, ...] = ()  # the fields of FitOptions that not every model has


def with_k(options: FitOptions, text: str) -> FitOptions:
    """Set K from the text of -k: a number, `auto` or LOW:HIGH."""
    if text.strip().lower() == "auto":
        return replace(options, k=AUTO_CEILING, least_k=1, k_is_auto=True)
    try:
        low, *rest = map(int, text.split(":"))
    except ValueError:
        low, rest = 0, [0]
    if not rest and options.criterion:
        choices = (Option("k", "auto"), " or a range such as ", Option("k", (2, 10)))
        raise InputError(Option("criterion"), " chooses K, so it needs ", *choices, ".")
    if not rest:
        return replace(options, k=low)
    if len(rest) > 1 or not 1 <= low <= rest[0]:
        forms = f" {text} is not a whole number, auto, or a rising range such as "
        raise InputError(Option("k"), forms, Option("k", (2, 10)), ".")
    return replace(options, k=rest[0], least_k=low)


def parse_prior(text: str | float | None) -> float | None:
    if text is None or str(text).strip().lower() == "auto":
        return None
    try:
        return float(text)
    except (TypeError, ValueError):
        forms = f" is {text!r}, and must be auto or a number of rows."
        raise InputError(Option("prior"), forms) from None
