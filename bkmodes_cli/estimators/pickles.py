"""An estimator's state in a pickle: its attributes, and its run as the bytes of the run's files.

So a pickle names no class of ours but the public one, and lasts as long as the run's format does.
"""

from typing import Any

from bkmodes_cli import upgrades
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
    state = upgrades.estimator_state(state)
    if state["format_version"] > FORMAT_VERSION:
        raise InputError("This estimator was pickled by a later bkmodes. Upgrade bkmodes.")
    run = {RUN: SavedRun(state["files"], Labels(*state["labels"]))} if state["files"] else {}
    return {**state["attributes"], **run}


upgrades.provide_pickled_names()  # in time, since a pickle names the estimator's class first
