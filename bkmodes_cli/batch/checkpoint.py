"""A journal that is saved now and then, and the test that it belongs to the same request."""

import io
import json
import time
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bkmodes_cli import documents
from bkmodes_cli.arrays import Int64s
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.models.journal import Journal, State
from bkmodes_cli.system.files import partial_files, write_whole

from .state_coding import Decoder, encode

REMEDY = "Delete it, or add --force, to start afresh."
DIFFERENCES = {
    "data": "other data or reading options",
    "centers": "other starting centers",
    "least_k": "another -k",
    "k_is_auto": "another -k",
}
LEAST_SPACING = 100  # times the last save's duration, which keeps saving near 1% of the time


def checkpoint_path(run: Path) -> Path:
    run = run.resolve()
    return run.with_name(f"{run.name}.checkpoint")


def require_same(path: Path, saved: Document, request: Document) -> None:
    """An option that a request does not mention has its default."""
    keys = ["model", *request, *saved]
    if differences := [key for key in keys if saved.get(key) != request.get(key)]:
        key = differences[0]
        what = f"{key} {saved[key]}" if key in saved else f"the default {key}"
        what = DIFFERENCES.get(key, what)
        raise InputError(
            f"{path} was made with {what}, so it cannot be resumed. Repeat the first call, "
            "choose another -o, or add --force to start afresh."
        )


class Checkpoint(Journal):
    """Every member of a team loads it, and only the one that `writes` saves it."""

    def __init__(
        self, run: Path, request: Document, interval: float, writes: bool, version: int = 1
    ) -> None:
        super().__init__()
        self.path, self._request = checkpoint_path(run), request
        self._interval, self._writes, self._version = interval, writes, version
        self._due = time.monotonic() + interval

    def note(self, *states: State, replacing: tuple[type[State], ...] = ()) -> None:
        super().note(*states, replacing=replacing)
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
                **documents.stamp("checkpoint", self._version),
                "request": self._request,
                "states": states,
            }
            np.savez(buffer := io.BytesIO(), **arrays)
            with zipfile.ZipFile(buffer, "a") as archive:
                archive.writestr("checkpoint.json", json.dumps(document))
            write_whole(self.path, buffer.getvalue())

    def load(self, kinds: Sequence[type[State]], n_categories: Int64s) -> None:
        with documents.damage_reported(self.path, REMEDY):
            try:
                with np.load(io.BytesIO(self.path.read_bytes())) as archive:
                    text = archive["checkpoint.json"]
                    saved = documents.parse_document(text, self.path, "checkpoint")
                    require_same(self.path, saved["request"], self._request)
                    decoder, states = Decoder(archive, n_categories), saved["states"]
                    present = (kind for kind in kinds if kind.KEY in states)
                    self.states = {kind: decoder.decode(states[kind.KEY], kind) for kind in present}
            except (zipfile.BadZipFile, NotImplementedError, RuntimeError) as error:
                raise ValueError(error) from None

    def discard(self) -> None:
        if self._writes:
            for path in (self.path, *partial_files(self.path)):
                path.unlink(missing_ok=True)
