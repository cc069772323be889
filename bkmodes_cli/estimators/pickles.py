"""An estimator's state in a pickle: its attributes, and its run as the bytes of the run's files.

So a pickle names no class of ours but the public one, and lasts as long as the run's format does.
"""

import sys
import types
from typing import Any

from bkmodes_cli.errors import InputError
from bkmodes_cli.models.interface import Labels
from bkmodes_cli.runs.saved_run import SavedRun

FORMAT_VERSION = 2
RUN = "_run"


def state_of(attributes: dict[str, Any]) -> dict[str, Any]:
    attributes = dict(attributes)
    run = attributes.pop(RUN, None)
    return {
        "format_version": FORMAT_VERSION,
        "attributes": attributes,
        "files": run.files if run else None,
        "labels": tuple(run.labels) if run else None,
    }


def attributes_from(state: dict[str, Any]) -> dict[str, Any]:
    if "format_version" not in state:  # format 1 was the attributes themselves
        return state
    if state["format_version"] > FORMAT_VERSION:
        raise InputError("This estimator was pickled by a later bkmodes. Upgrade bkmodes.")
    run = {RUN: SavedRun(state["files"], Labels(*state["labels"]))} if state["files"] else {}
    return {**state["attributes"], **run}


class _Unused:
    """Stands for format 1's model and columns, which the run's files have too."""


class _Format1Run:
    def __new__(cls, model: Any, result: Any, files: Any, clusters: Any, distances: Any) -> Any:
        return SavedRun(files, Labels(clusters, distances))


def _provide_format_1_names() -> None:
    """A pickle names the estimator's class first, so this has run before it asks for these."""
    classes = {
        "bkmodes_cli.results.saved_run": {"SavedRun": _Format1Run},
        "bkmodes_cli.results.model": {"Model": _Unused},
        "bkmodes_cli.tables.columns": {"Column": _Unused, "Spelling": _Unused},
    }
    for name, members in classes.items():
        sys.modules[name] = types.ModuleType(name)
        vars(sys.modules[name]).update(members)  # type: ignore[call-overload]


_provide_format_1_names()
