"""A journal that is saved now and then, and the test that it belongs to the same request."""

import io
import json
import time
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from bkmodes_cli import documents
from bkmodes_cli.clustering.journal import Journal, State
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.system.files import partial_files, write_whole

REMEDY = "Delete it, or add --force, to start afresh."
LEAST_SPACING = 100  # times the last save's duration, which keeps saving near 1% of the time


def checkpoint_path(run: Path) -> Path:
    run = run.resolve()
    return run.with_name(f"{run.name}.checkpoint")


def require_same(path: Path, saved: Document, request: Document) -> None:
    if differences := [key for key in request if key in saved and saved[key] != request[key]]:
        key = differences[0]
        what = "other data or reading options" if key == "data" else f"{key} {saved[key]}"
        what = "other starting centers" if key == "centers" else what
        raise InputError(
            f"{path} was made with {what}, so it cannot be resumed. Repeat the first call, "
            "choose another -o, or add --force to start afresh."
        )


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        arrays[name := f"a{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, dict):
        return {key: _encode(item, arrays) for key, item in value.items()}
    return [_encode(item, arrays) for item in value] if isinstance(value, list | tuple) else value


def _decode(value: Any, archive: Any, n_categories: Any) -> Any:
    if isinstance(value, dict) and "array" in value:
        array = archive[value["array"]]
        if array.dtype == np.uint8 and (  # centers: kernels index count tables with them
            array.shape[-1] != len(n_categories) or (array >= n_categories).any()
        ):
            raise ValueError("its centers do not fit the data")
        return np.ascontiguousarray(array)
    if isinstance(value, dict):
        return {key: _decode(item, archive, n_categories) for key, item in value.items()}
    return [_decode(v, archive, n_categories) for v in value] if isinstance(value, list) else value


class Checkpoint(Journal):
    """Every member of a team loads it, and only the one that `writes` saves it."""

    def __init__(self, run: Path, request: Document, interval: float, writes: bool) -> None:
        super().__init__()
        self.path, self._request = checkpoint_path(run), request
        self._interval, self._writes = interval, writes
        self._due = time.monotonic() + interval

    def note(self, name: str, state: State, *, replacing: tuple[str, ...] = ()) -> None:
        super().note(name, state, replacing=replacing)
        if (start := time.monotonic()) >= self._due:
            self.save()
            now = time.monotonic()
            self._due = now + (
                self._interval and max(self._interval, LEAST_SPACING * (now - start))
            )

    def save(self) -> None:
        if self._writes and self.states:
            arrays: dict[str, Any] = {}
            states = _encode(self.states, arrays)
            document = {**documents.stamp("checkpoint"), "request": self._request, "states": states}
            np.savez(buffer := io.BytesIO(), **arrays)
            with zipfile.ZipFile(buffer, "a") as archive:
                archive.writestr("checkpoint.json", json.dumps(document))
            write_whole(self.path, buffer.getvalue())

    def load(self, n_categories: Any) -> None:
        with documents.damage_reported(self.path, REMEDY):
            try:
                with np.load(io.BytesIO(self.path.read_bytes())) as archive:
                    text = archive["checkpoint.json"]
                    saved = documents.parse_document(text, self.path, "checkpoint")
                    require_same(self.path, saved["request"], self._request)
                    self.states = _decode(saved["states"], archive, n_categories)
            except (zipfile.BadZipFile, NotImplementedError, RuntimeError) as error:
                raise ValueError(error) from None

    def discard(self) -> None:
        if self._writes:
            for path in (self.path, *partial_files(self.path)):
                path.unlink(missing_ok=True)
