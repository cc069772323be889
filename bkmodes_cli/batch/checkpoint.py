"""A journal that is saved now and then."""

import io
import itertools
import json
import os
import time
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bkmodes_cli import documents
from bkmodes_cli.arrays import Int64s
from bkmodes_cli.documents import Document
from bkmodes_cli.models.journal import Journal, State
from bkmodes_cli.ownership import CHECKPOINT_MEMBER, is_checkpoint
from bkmodes_cli.runs.request import require_same
from bkmodes_cli.stopwatch import Stopwatch
from bkmodes_cli.system.claims import clear_leftovers
from bkmodes_cli.system.files import write_whole

from .state_coding import Decoder, encode

FORMAT_VERSION = 3
REMEDY = "Move it away, or add --force, to start afresh."
LEAST_SPACING = 100  # times the last save's duration, which keeps saving near 1% of the time


def usual_path(run: Path) -> Path:
    run = run.resolve()
    return run.with_name(f"{run.name}.checkpoint")


def _own_path(run: Path) -> Path:
    """RUN.checkpoint; or, where that is someone else's file, RUN.checkpoint.1, and so on."""
    usual = usual_path(run)
    spares = (usual.with_name(f"{usual.name}.{n}") for n in itertools.count(1))
    paths = itertools.chain([usual], spares)
    return next(path for path in paths if is_checkpoint(path) or not os.path.lexists(path))


class Checkpoint(Journal):
    """The journal of one run. Every rank loads it, and only the one that `writes` saves it."""

    def __init__(
        self,
        run: Path,
        request: Document,
        stopwatch: Stopwatch,
        interval: float,
        writes: bool,
    ) -> None:
        super().__init__()
        self._run, self._request, self._stopwatch = run, request, stopwatch
        self._interval, self._writes = interval, writes
        self._due = time.monotonic() + interval

    @property
    def path(self) -> Path:
        """Where it is saved. That is found anew each time, since a file can appear meanwhile."""
        return _own_path(self._run)

    def note(self, *states: State, replacing: tuple[type[State], ...] = ()) -> None:
        super().note(*states, replacing=replacing)
        self.keep()

    def keep(self) -> None:
        if (start := time.monotonic()) >= self._due:
            self.save()
            now = time.monotonic()
            if self._interval:  # with 0, every state is saved whatever that costs
                self._due = now + max(self._interval, LEAST_SPACING * (now - start))

    def save(self) -> None:
        if self._writes and self.states:
            arrays: dict[str, Any] = {}
            states = {kind.KEY: encode(state, arrays) for kind, state in self.states.items()}
            document = {
                **documents.stamp("checkpoint", FORMAT_VERSION),
                "request": self._request,
                "seconds": self._stopwatch.in_all(),
                "states": states,
            }
            np.savez(buffer := io.BytesIO(), **arrays)
            with zipfile.ZipFile(buffer, "a") as archive:
                archive.writestr(CHECKPOINT_MEMBER, json.dumps(document))
            write_whole(self.path, buffer.getvalue())

    def load(self, path: Path, kinds: Sequence[type[State]], n_categories: Int64s) -> None:
        with documents.damage_reported(path, REMEDY):
            try:
                with np.load(io.BytesIO(path.read_bytes())) as archive:
                    saved = documents.parse_document(archive[CHECKPOINT_MEMBER], path, "checkpoint")
                    require_same(path, saved["request"], self._request)
                    decode, states = Decoder(archive, n_categories).decode, saved["states"]
                    found = (decode(states[kind.KEY], kind) for kind in kinds if kind.KEY in states)
                    self.states = {type(state): state for state in found}
                    self._stopwatch.earlier = float(saved.get("seconds", 0))
            except (zipfile.BadZipFile, NotImplementedError, RuntimeError) as error:
                raise ValueError(error) from None

    def discard(self) -> None:
        if self._writes:
            path = self.path
            path.unlink(missing_ok=True)
            clear_leftovers(path)
