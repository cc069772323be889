"""Documents of older formats, rewritten as today's when they are opened.

The rest of the code knows only today's format. An upgrade works on JSON values alone, and raises
ValueError or the like for a document that no release can have written.
"""

import sys
import types
from typing import Any

Document = dict[str, Any]


def upgraded(document: Document, kind: str) -> Document:
    if kind in ("run", "model"):
        document.setdefault("model", "kmodes")  # format 1 knew no other
    if kind == "checkpoint" and document["format_version"] < 3:
        document["states"] = _search_states(document)
    if kind in ("run", "checkpoint") and document["request"].get("least_k"):
        document["request"].setdefault("criterion", "bic-or-icl")  # format 2 knew no other
        for state in document.get("states", {}).values():
            if "scores" in state:  # its table of K was shorter, and it kept no classes
                scores = [[*score, *[None] * 6] for score in state.pop("scores")]
                state["lines"] = {"scores": scores, "classes": []}
    return document


def undigested(request: Document, has_kept: bool, is_recoded: bool) -> str | None:
    """Name the columns that could have changed without an old run's digests showing it."""
    if has_kept and "identity" not in request:
        return "--keep"
    return "--numeric, --ordinal and --bin" if is_recoded and "table" not in request else None


def estimator_state(state: Document) -> Document:
    """Upgrade a pickle's state. In format 1 that was the estimator's attributes themselves."""
    if "format_version" in state:
        return state
    files, labels = state.pop("_run", None) or (None, None)
    return {"format_version": 2, "attributes": state, "files": files, "labels": labels}


def provide_pickled_names() -> None:
    """Stand in for the classes that a pickle of format 1 names. Its run's files hold it all."""

    class Unused:
        pass

    class SavedRun:
        def __new__(cls, model: Any, result: Any, files: Any, *labels: Any) -> Any:
            return files, labels

    modules: dict[str, dict[str, type]] = {
        "bkmodes_cli.results.saved_run": {"SavedRun": SavedRun},
        "bkmodes_cli.results.model": {"Model": Unused},
        "bkmodes_cli.tables.columns": {"Column": Unused, "Spelling": Unused},
    }
    for name, classes in modules.items():
        vars(sys.modules.setdefault(name, types.ModuleType(name))).update(classes)


def _search_states(checkpoint: Document) -> Document:
    """Return a checkpoint's states. Before format 3, each model had its own for the search."""
    states = checkpoint["states"]
    model = checkpoint["request"].get("model")
    if model == "latent-class":
        return states | _latent_class_search(states)
    return states | (_prototypes_search if model == "kprototypes" else _kmodes_search)(states)


def _descending(centers: Any, history: list[Any], converged: bool) -> Document:
    return {"solution": [centers, history, converged, history[-1][0]]}


def _attempt(centers: Any, history: list[Any], converged: bool, costs: list[Any]) -> Document:
    return {"solution": [centers, history, converged, costs[-1]], "objectives": costs}


def _starts(old: Document) -> Document:
    return {"best": _attempt(*old["best"]), "objectives": old["costs"]}


def _kmodes_search(states: Document) -> Document:
    new = {}
    if old := states.get("descent") or states.get("kmodes"):
        new["descending"] = _descending(old["centers"], old["history"], old.get("converged", False))
    if old := states.get("refine"):
        centers, _, converged = old["best"]
        new["attempt"] = _attempt(centers, states["descent"]["history"], converged, old["costs"])
    if old := states.get("starts"):
        new["starts"] = _starts(old)
    return new


def _prototypes_search(states: Document) -> Document:
    new = {}
    if old := states.get("descent"):
        new["descending"] = _descending(*old["descent"])
    if old := states.get("refine"):
        new["attempt"] = _attempt(*old["attempt"])
    if old := states.get("starts"):
        new["starts"] = _starts(old)
    return new


def _latent_class_search(states: Document) -> Document:
    def attempt(solution: Any, log_likelihoods: list[float]) -> Document:
        return {"solution": solution, "objectives": [-each for each in log_likelihoods]}

    new = {}
    if old := states.get("em"):
        new["descending"] = {"solution": old["climb"]}
    if old := states.get("refine"):
        new["attempt"] = attempt(*old["attempt"])
    if old := states.get("starts"):
        ends = [-each for each in old["log_likelihoods"]]
        new["starts"] = {"best": attempt(*old["best"]), "objectives": ends}
    return new
