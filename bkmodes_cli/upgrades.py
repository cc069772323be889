"""Documents of older formats, rewritten as today's when they are opened.

The rest of the code knows only today's format. An upgrade works on JSON values alone, and raises
ValueError or the like for a document that no release can have written.
"""

from typing import Any

from .documents import Document


def checkpoint_states(checkpoint: Document) -> Document:
    """Return a checkpoint's states. Before format 3, each model had its own for the search."""
    states = checkpoint["states"]
    if checkpoint["format_version"] >= 3:
        return states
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
