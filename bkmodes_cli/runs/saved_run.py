"""A whole run held in memory, so that a fitted estimator can be pickled or saved later."""

import contextlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from bkmodes_cli.arrays import NO_INT32S
from bkmodes_cli.documents import Document, damage_reported, parse_document
from bkmodes_cli.models.interface import Labels, Model
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.reading.parts import ReadContext
from bkmodes_cli.system.staging import staged_directory

from .files import FILES, RESULT, load_result, objection
from .labels import LabelsWriter, labels_name
from .model_file import MODEL, REMEDY, load_model, restore_model
from .read_labels import find_labels, read_labels


@dataclass
class SavedRun:
    files: dict[str, bytes]
    labels: Labels  # with no distances if the labels are among the files

    @cached_property
    def model(self) -> Model:
        return restore_model(parse_document(self.files[MODEL], Path(MODEL), "model"))

    @cached_property
    def result(self) -> Document:
        return parse_document(self.files[RESULT], Path(RESULT), "run")

    @classmethod
    def read(cls, run: Path, labels: Labels) -> "SavedRun":
        files = {name: (run / name).read_bytes() for name in FILES if (run / name).exists()}
        return cls(files, labels)

    @classmethod
    def load(cls, run: Path, reading: ReadContext) -> "SavedRun":
        """From a directory that may be damaged, or no run at all."""
        load_model(run)
        load_result(run)
        clusters = NO_INT32S
        if path := find_labels(run):
            numbers, values = read_labels(path, reading, header=True)
            with damage_reported(path, REMEDY):
                clusters = np.array([*map(int, values)], np.int32)[numbers]
        return cls.read(run, Labels(clusters, NO_INT32S))

    def write(self, run: Path, force: bool, pool: Pool) -> None:
        with staged_directory(run, force, objection) as directory:
            for name, content in self.files.items():
                (directory / name).write_bytes(content)
            if len(self.labels.distances):
                writer = LabelsWriter(directory / labels_name("csv"), "csv", pool)
                with contextlib.closing(writer):
                    writer.write(self.labels)
