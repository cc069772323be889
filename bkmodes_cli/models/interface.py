"""The one place where a model plugs in: it fits, labels rows, and saves and restores itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from bkmodes_cli.arrays import Codes, Floats, Int32s, Int64s
from bkmodes_cli.documents import Document
from bkmodes_cli.progress import Progress
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.stopwatch import Stopwatch
from bkmodes_cli.store.columns import Column

from .expansion import Expansion
from .journal import Journal, State
from .options import FitOptions
from .problem import Problem
from .schema import Schema

Extra = tuple[str, Any]  # a further column of a labels file: its name, and a value for each row


class Labels(NamedTuple):
    """Of a block of rows."""

    clusters: Int32s
    distances: Any  # to the center of the row's cluster: int32, or float64 where they have parts
    own: Sequence[Extra] = ()  # what this model always says of a row
    asked: Sequence[Extra] = ()  # what `Wanted` adds


class Wanted(NamedTuple):
    """The further columns that `predict` can be asked for."""

    runner_up: bool = False
    all_distances: bool = False
    all_probabilities: bool = False


class Labeller(ABC):
    """A model, prepared for blocks of rows that are seen once. Codes have the schema's columns."""

    @abstractmethod
    def blocks(self, n_rows: int) -> Iterator[slice]:
        """Runs of rows whose working arrays stay small."""

    @abstractmethod
    def label(self, codes: Codes) -> Labels: ...


class WeightedBlock(NamedTuple):
    codes: Codes
    weights: Int64s
    clusters: Int32s  # to be filled


class ClusterCounts(NamedTuple):
    """The weight of each cluster's rows with each value: tables[cluster, starts[column] + code]."""

    tables: Int64s
    starts: Int32s
    n_categories: Int64s  # that have cells; a model's columns may have more

    def of_columns(self, columns: Int64s) -> tuple[Int64s, Int64s]:
        """The cells of these columns, and where each column's begin among them."""
        sizes = self.n_categories[columns]
        firsts = np.cumulative_sum(sizes, include_initial=True)
        return np.repeat(self.starts[columns] - firsts[:-1], sizes) + np.arange(firsts[-1]), firsts


@dataclass
class FitContext:
    """What a fit works with, beside its problem and options."""

    progress: Progress = field(default_factory=Progress)
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    journal: Journal = field(default_factory=Journal)
    given: Codes | None = None  # starting centers


@dataclass
class Fit:
    """A finished fit. Sizes, costs and counts are of all ranks' rows, in the weights' unit."""

    model: "Model"
    sizes: Int64s
    costs: Any  # int64 or float64, like the distances
    counts: ClusterCounts
    labels_at: Callable[[slice | Int64s], Labels]  # of this rank's packed rows
    fields: Document  # for result.json: n_init, refine, iterations, converged, notes, and its own
    files: dict[str, Callable[[], bytes]]  # the run's further files, by name
    warnings: list[str]
    # For choosing each cluster's example row, where the labels' distances would not do: from a
    # block of this rank's input rows, and their clusters.
    unlikeness: Callable[[slice, Int32s], Any] | None = None
    profile: Document = field(default_factory=dict)  # its own fields of profile.json


@dataclass(frozen=True)
class Model(ABC):
    """Whatever else it has, a model has a typical row of each cluster: its center."""

    NAME: ClassVar[str]
    FORMAT_VERSION: ClassVar[int]  # of its files: the first format that has this model
    STATES: ClassVar[tuple[type[State], ...]]  # that its checkpoints can hold

    schema: Schema
    centers: Codes

    @classmethod
    @abstractmethod
    def fit(cls, problem: Problem, options: FitOptions, context: FitContext) -> Fit:
        """Every rank calls this, and gets the same model."""

    @abstractmethod
    def labeller(self, resources: Resources, wanted: Wanted) -> Labeller:
        """Raises InputError for a column that this model cannot give."""

    @abstractmethod
    def assess(self, blocks: Iterable[WeightedBlock], unit: int, resources: Resources) -> Document:
        """Label the blocks, and return `tied` and any scores of its own. `unit` is weight 1."""

    @property
    def ignores_missing(self) -> bool:
        """In every column; a model that decides by column has its own `ignored`."""
        return False

    @cached_property
    def expansion(self) -> Expansion:
        return Expansion(self.schema.columns, self.schema.column_weights, self.ignores_missing)

    @property
    def ignored(self) -> Codes:
        """Each column's code for missing, where that is left out; else UNSEEN."""
        return self.expansion.missing

    @property
    def format_version(self) -> int:
        return max(self.FORMAT_VERSION, self.schema.format_version, 1 + self.ignores_missing)

    def distances(self, codes: Codes, clusters: Int32s) -> Any:
        """From each row to the center of the given cluster."""
        return self.expansion.reported(self.expansion.distances(codes, self.centers[clusters]))

    @property
    def center_rows(self) -> Codes:
        """The centers, with any numbers after their codes."""
        return self.centers

    def with_center_rows(self, rows: Codes) -> Self:
        return replace(self, centers=rows)

    def centered_on(self, tables: list[Int64s], means: Floats) -> "Model":
        """Return a model that measures distances as this one does, around other clusters.

        `tables` has each column's clusters × categories, and `means` is clusters × numbers.
        """
        return replace(self, centers=self.expansion.centers_of(tables))

    def with_columns(self, columns: list[Column]) -> Self:
        """The same columns, some with further categories at their ends."""
        return replace(self, schema=replace(self.schema, columns=columns))

    def saved(self) -> Document:
        """Its own fields of model.json."""
        return {}

    @classmethod
    def restored(cls, schema: Schema, centers: Codes, saved: Document) -> Self:
        """The inverse of `saved`. Raises ValueError for fields that it cannot have written."""
        return cls(schema, centers)
