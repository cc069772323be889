"""A model: the centers, and all that is needed to read data for them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bkmodes_cli import documents
from bkmodes_cli.arrays import Codes, Int32s, Int64s
from bkmodes_cli.documents import Document
from bkmodes_cli.errors import InputError
from bkmodes_cli.rows.ranking import Ranker
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.tables.columns import Column, frozen_column
from bkmodes_cli.tables.matching import as_before
from bkmodes_cli.tables.parts import Reading
from bkmodes_cli.tables.selection import MOST_COLUMNS
from bkmodes_cli.tables.store import spelling_of

MODEL = "model.json"
REMEDY = "Run the fit again."


@dataclass(frozen=True)
class Model:
    columns: list[Column]
    centers: Codes
    column_weights: list[int]
    reading: Document
    source_columns: list[str]
    kept_columns: list[str]
    weight_column: str | None

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def n_categories(self) -> Int64s:
        return np.array([len(column.categories) for column in self.columns], np.int64)

    @property
    def sources(self) -> Int32s:
        """Each column, as many times as it counts."""
        return np.repeat(np.arange(len(self.columns), dtype=np.int32), self.column_weights)

    def ranker(self, resources: Resources) -> Ranker:
        return Ranker(self.centers, self.n_categories, self.sources, resources)

    def reading_like(self, reading: Reading) -> Reading:
        return as_before(reading, self.reading, self.source_columns)

    def save(self, directory: Path) -> None:
        document = {
            **documents.stamp("model"),
            "reading": self.reading,
            "source_columns": self.source_columns,
            "kept_columns": self.kept_columns,
            "weight_column": self.weight_column,
            "column_weights": self.column_weights,
            "columns": [column.describe() for column in self.columns],
            "centers": self.centers.tolist(),
        }
        documents.write_document(directory / MODEL, document)


def load_model(run: Path) -> Model:
    """From a run directory, or from its model.json alone."""
    path = run / MODEL if run.is_dir() else run
    if not path.exists() or (path == run and path.suffix != ".json"):
        problem = (
            f"has no {MODEL}" if run.is_dir() else "is not one" if run.exists() else "is missing"
        )
        raise InputError(f"A run directory is needed, and {run} {problem}. Give what `fit` wrote.")
    saved = documents.read_document(path, "model", REMEDY)
    with documents.damage_reported(path, REMEDY):
        reading = saved["reading"]
        columns = [frozen_column(column, spelling_of(reading)) for column in saved["columns"]]
        centers, weights = np.array(saved["centers"]), np.array(saved["column_weights"])
        sizes = [len(column.categories) for column in columns]
        if not (
            centers.dtype.kind == weights.dtype.kind == "i"
            and centers.shape[1:] == weights.shape == (len(columns),)
            and ((centers >= 0) & (centers < sizes)).all()
            and weights.min() > 0
            and sum(weights.tolist()) <= MOST_COLUMNS
            and {"header", "delimiter", "encoding", "skip_rows", "bad_rows"} <= set(reading)
        ):
            raise ValueError("its centers do not fit its columns")
        names = list(saved["source_columns"]), list(saved["kept_columns"]), saved["weight_column"]
        return Model(columns, centers.astype(np.uint8), weights.tolist(), reading, *names)
