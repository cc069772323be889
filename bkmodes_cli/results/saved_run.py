"""A whole run held in memory, so that a fitted estimator can be pickled or saved later."""

import contextlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bkmodes_cli.arrays import NO_INT32S, Int32s
from bkmodes_cli.documents import Document, damage_reported
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.system.staging import staged_directory
from bkmodes_cli.tables.parts import Reading

from .labels import LabelsWriter, labels_name
from .model import REMEDY, Model, load_model
from .partition import find_labels, read_labels
from .run import FILES, load_result, objection


class SavedRun(NamedTuple):
    model: Model
    result: Document
    files: dict[str, bytes]
    labels: Int32s
    distances: Int32s  # empty if the labels are among the files

    @classmethod
    def read(cls, run: Path, labels: Int32s, distances: Int32s) -> "SavedRun":
        model, result = load_model(run), load_result(run)
        files = {name: (run / name).read_bytes() for name in FILES if (run / name).exists()}
        return cls(model, result, files, labels, distances)

    @classmethod
    def load(cls, run: Path, reading: Reading) -> "SavedRun":
        labels = NO_INT32S
        if path := find_labels(run):
            numbers, values = read_labels(path, reading, header=True)
            with damage_reported(path, REMEDY):
                labels = np.array([*map(int, values)], np.int32)[numbers]
        return cls.read(run, labels, NO_INT32S)

    def write(self, run: Path, force: bool, pool: Pool) -> None:
        with staged_directory(run, force, objection) as directory:
            for name, content in self.files.items():
                (directory / name).write_bytes(content)
            if len(self.distances):
                writer = LabelsWriter(directory / labels_name("csv"), "csv", pool)
                with contextlib.closing(writer):
                    writer.write(self.labels, self.distances, [])
