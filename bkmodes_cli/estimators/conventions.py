"""What scikit-learn expects of an estimator. It is used only where the caller has imported it."""

import functools
import importlib
import inspect
import reprlib
import sys
from typing import Any, Self

from bkmodes_cli.errors import InputError

OUTPUTS = ("default", "pandas", "polars")


class NotFitted(InputError, AttributeError):
    """The error of an unfitted estimator: a ValueError and an AttributeError, as in sklearn."""

    def __reduce__(self) -> tuple[Any, ...]:
        return not_fitted, self.args


@functools.cache
def _with_base(theirs: type) -> type[NotFitted]:
    return type("NotFittedError", (NotFitted, theirs), {})


def not_fitted(message: str) -> NotFitted:
    theirs = sys.modules.get("sklearn.exceptions")
    return (_with_base(theirs.NotFittedError) if theirs else NotFitted)(message)


def defaults_of(kind: type) -> dict[str, Any]:
    """Return a class's parameters and defaults. With `**more`, its base's are among them."""
    defaults: dict[str, Any] = {}
    for each in (each for each in kind.__mro__[:-1] if "__init__" in vars(each)):
        _, *parameters = inspect.signature(vars(each)["__init__"]).parameters.values()
        named = (p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
        defaults = {p.name: p.default for p in named} | defaults
        if not any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters):
            break
    return defaults


def _metadata_of(method: Any) -> list[str]:
    """Return the names of a method's parameters beside X and y."""
    _, *parameters = inspect.signature(method).parameters.values()
    named = (p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    return [name for name in named if name != "y"]


class Conventions:
    @classmethod
    def _public_class(cls) -> type:
        """Return the public bkmodes class that this one is, or that a user has derived it from."""
        return next(kind for kind in cls.__mro__ if "_MODEL" in vars(kind))

    def _take_parameters(self, given: dict[str, Any]) -> None:
        """Set each parameter as an attribute, from the `locals()` of `__init__`."""
        vars(self).update({name: given[name] for name in defaults_of(self._public_class())})

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters, by name."""
        return {
            name: getattr(self, name) for name in defaults_of(type(self)) if hasattr(self, name)
        }

    def set_params(self, **params: Any) -> Self:
        """Change parameters, for the next fit."""
        known = defaults_of(self._public_class()) | defaults_of(type(self))
        if unknown := params.keys() - known.keys():
            raise InputError(f"Unknown parameter {min(unknown)}. Use {', '.join(known)}.")
        vars(self).update(params)
        return self

    @reprlib.recursive_repr()  # an estimator can be its own `init`
    def __repr__(self) -> str:
        defaults = defaults_of(type(self))
        changed = (
            f"{k}={v!r}" for k, v in self.get_params().items() if repr(v) != repr(defaults[k])
        )
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags, TransformerTags  # only it calls this

        inputs = InputTags(sparse=True, string=True, allow_nan=True)
        return Tags("clusterer", TargetTags(required=False), TransformerTags([]), input_tags=inputs)

    def get_metadata_routing(self) -> Any:
        """Tell scikit-learn what `fit` and `score` take beside X and y, and what is requested."""
        from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object

        if "_metadata_request" in vars(self):
            return get_routing_for_object(self._metadata_request)  # a copy
        request = MetadataRequest(owner=type(self).__name__)
        for method in ("fit", "score"):
            for name in _metadata_of(getattr(self, method)):
                getattr(request, method).add_request(param=name, alias=None)  # an error if passed
        return request

    def _request(self, method: str, aliases: dict[str, bool | str | None]) -> Self:
        known, request = _metadata_of(getattr(self, method)), self.get_metadata_routing()
        if unknown := aliases.keys() - known:
            raise InputError(f"{method} takes no {min(unknown)}. Use {', '.join(known)}.")
        for name, alias in aliases.items():
            getattr(request, method).add_request(param=name, alias=alias)
        self._metadata_request: Any = request  # which `clone` copies
        return self

    def set_fit_request(self, **aliases: bool | str | None) -> Self:
        """Ask scikit-learn's metadata routing for arguments of `fit`: sample_weight=True."""
        return self._request("fit", aliases)

    def set_score_request(self, **aliases: bool | str | None) -> Self:
        """Ask scikit-learn's metadata routing for arguments of `score`: sample_weight=True."""
        return self._request("score", aliases)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Have `transform` return a "pandas" or "polars" frame, or by "default" an array."""
        if transform not in (None, *OUTPUTS):
            raise InputError(f"transform is {transform!r}; choose {', '.join(OUTPUTS)}.")
        if transform:
            self._sklearn_output_config = {"transform": transform}  # which `clone` copies
        return self

    def _as_output(self, matrix: Any, names: Any, X: Any) -> Any:
        sklearn = sys.modules.get("sklearn")
        general = sklearn.get_config()["transform_output"] if sklearn else "default"
        output = vars(self).get("_sklearn_output_config", {}).get("transform", general)
        if output == "default":
            return matrix
        library = importlib.import_module(output)
        if output == "polars":
            return library.DataFrame(matrix, schema=list(names), orient="row")
        return library.DataFrame(
            matrix, X.index if isinstance(X, library.DataFrame) else None, names
        )
