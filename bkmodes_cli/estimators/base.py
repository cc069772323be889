"""What the Python classes share."""

import contextlib
import inspect
import numbers
import os
import sys
import warnings
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from bkmodes_cli.batch.data import store_for
from bkmodes_cli.batch.job import Job
from bkmodes_cli.batch.row_labels import label_blocks
from bkmodes_cli.errors import InputError
from bkmodes_cli.models.interface import Labels, Wanted
from bkmodes_cli.models.options import GIVEN_CENTERS, FitOptions
from bkmodes_cli.models.problem import Problem
from bkmodes_cli.models.registry import checked, start_named
from bkmodes_cli.native.pool import Pool
from bkmodes_cli.progress import Progress
from bkmodes_cli.reading.in_memory import InMemory
from bkmodes_cli.reading.parts import Part, Reading
from bkmodes_cli.reading.sources import open_parts
from bkmodes_cli.recoding.matching import matched_blocks
from bkmodes_cli.recoding.options import ColumnOptions
from bkmodes_cli.recoding.recode import recode
from bkmodes_cli.recoding.weights import with_weights
from bkmodes_cli.rows.resources import Resources
from bkmodes_cli.runs.centers import WrittenCenters
from bkmodes_cli.runs.saved_run import SavedRun
from bkmodes_cli.stopwatch import Stopwatch
from bkmodes_cli.store.files import Store
from bkmodes_cli.system.limits import available_memory, available_threads
from bkmodes_cli.system.staging import scratch_directory
from bkmodes_cli.system.workspace import Workspace

from . import pickles


class NotFitted(InputError, AttributeError):
    """Caught as either, like scikit-learn's."""


class _Warnings(Progress):
    def __init__(self, verbose: int) -> None:
        self._verbose = verbose

    def say(self, message: str) -> None:
        if self._verbose:
            print(message, file=sys.stderr)

    def warn(self, message: str) -> None:
        warnings.warn(message, stacklevel=2)


def _paths(data: Any) -> list[Path] | None:
    if isinstance(data, str | os.PathLike):
        return [Path(data)]
    if isinstance(data, list | tuple) and data and all(isinstance(p, os.PathLike) for p in data):
        return [*map(Path, data)]
    return None


def _joined(blocks: list[Labels]) -> Labels:
    clusters, distances, own, _ = zip(*blocks, strict=True)
    columns = [
        (name, np.concatenate([extras[i][1] for extras in own]))
        for i, (name, _) in enumerate(own[0])
    ]
    return Labels(np.concatenate(clusters), np.concatenate(distances), columns)


class Estimator:
    """A subclass names its model, and its `__init__` sets at least the parameters below."""

    _MODEL: ClassVar[str]

    n_clusters: int
    init: Any
    n_init: int
    max_iter: int
    refine: int
    random_state: Any
    n_jobs: int | None
    verbose: int

    labels_: NDArray[np.int32]
    cluster_centers_: NDArray[Any]
    cost_: float
    sd_: float
    n_iter_: int
    columns_: list[str]
    n_features_in_: int

    @classmethod
    def _public_class(cls) -> type:
        """Ours, also in a user's subclass."""
        return next(kind for kind in cls.__mro__ if "_MODEL" in vars(kind))

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        names = inspect.signature(self._public_class()).parameters
        return {name: getattr(self, name) for name in names}

    def set_params(self, **params: Any) -> Self:
        if unknown := params.keys() - self.get_params().keys():
            raise InputError(
                f"Unknown parameter {min(unknown)}. Use {', '.join(self.get_params())}."
            )
        vars(self).update(params)
        return self

    def __repr__(self) -> str:
        defaults = self._public_class()().get_params()
        changed = (
            f"{k}={v!r}" for k, v in self.get_params().items() if repr(v) != repr(defaults[k])
        )
        return f"{self._public_class().__name__}({', '.join(changed)})"

    def __sklearn_is_fitted__(self) -> bool:
        return "_run" in vars(self)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags, TransformerTags  # only it calls this

        inputs = InputTags(categorical=True, string=True, allow_nan=True)
        return Tags("clusterer", TargetTags(required=False), TransformerTags([]), input_tags=inputs)

    def __getstate__(self) -> dict[str, Any]:
        return pickles.state_of(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(pickles.attributes_from(state))

    def _fitted(self) -> SavedRun:
        if not self.__sklearn_is_fitted__():
            name = self._public_class().__name__
            raise NotFitted(f"This {name} is not fitted. Call fit, or {name}.load.")
        return self._run

    @contextlib.contextmanager
    def _session(self) -> Iterator[tuple[Resources, Reading]]:
        progress, n_jobs = _Warnings(self.verbose), self.n_jobs or -1
        threads = n_jobs if n_jobs > 0 else max(1, available_threads() + 1 + n_jobs)
        pool = Pool(threads, announce=_Warnings(1).say)
        with scratch_directory(None) as scratch:
            yield (
                Resources(pool, Workspace(available_memory(), scratch)),
                Reading(pool, scratch, progress),
            )

    def _options(self) -> FitOptions:
        seed = self.random_state
        if hasattr(seed, "bytes"):  # a NumPy generator of either kind
            seed = int.from_bytes(seed.bytes(4), "little")
        counts = {name: getattr(self, name) for name in ("max_iter", "n_init", "refine")}
        for name, value in {
            "n_clusters": self.n_clusters,
            **counts,
            "random_state": seed or 0,
        }.items():
            if not isinstance(value, numbers.Integral):
                raise InputError(f"{name} is {value!r}, and must be a whole number.")
        options = FitOptions(
            k=int(self.n_clusters),
            init=start_named(self.init) if isinstance(self.init, str) else GIVEN_CENTERS,
            seed=int(seed or 0),
            max_iter=int(self.max_iter),
            n_init=int(self.n_init),
            refine=int(self.refine),
            model=self._MODEL,
        )
        return checked(options)

    def _given_centers(self, store: Store, k: int) -> WrittenCenters:
        centers, names = InMemory(self.init), store.meta["source_columns"]
        if centers.shape[1] == len(store.columns):
            names = [column.name for column in store.columns]
        if centers.shape != (k, len(names)):
            raise InputError(f"init has the shape {centers.shape}, and needs {(k, len(names))}.")
        return WrittenCenters("init", names, centers.texts())

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Cluster X, whose rows count `sample_weight` times each. `y` is ignored."""
        options, paths, stopwatch = self._options(), _paths(X), Stopwatch()
        table = None if paths else InMemory(X)
        with self._session() as (resources, reading):
            staged, spare = reading.scratch / "run", reading.scratch / "codes"
            for directory in (staged, spare):
                directory.mkdir()
            with stopwatch.timing("recode"):
                if table:
                    store = recode(iter([table.part(reading)]), spare, ColumnOptions(), reading)
                else:
                    store = store_for(paths or (), ColumnOptions(), reading)
                if sample_weight is not None:
                    store = with_weights(store, sample_weight, reading)
            problem = Problem.of(store, resources)
            job = Job(problem, options, reading.progress, stopwatch, reading.warnings, "none")
            if options.init == GIVEN_CENTERS:
                written = self._given_centers(store, options.k)
                job.start_from(written, reading)
            fit = job.fit()
            job.write(fit, staged)
            self._adopt(SavedRun.read(staged, _joined(list(label_blocks(job.problem, fit)))), table)
            for entry in self._run.result["history"]:
                reading.progress.say(f"Iteration {entry['iteration']}: cost {entry['cost']:,}")
        return self

    def _adopt(self, run: SavedRun, table: InMemory | None) -> None:
        schema, centers, result, self._run = run.model.schema, run.model.centers, run.result, run
        self.labels_, self.n_iter_ = run.labels.clusters, result["iterations"]
        self.cost_, self.sd_ = result["cost"], result["sd"]
        self.columns_, self.n_features_in_ = schema.names, len(schema.source_columns)
        if table:
            places = {name: i for i, name in enumerate(schema.source_columns)}
            positions = [places[name] for name in schema.names]
            self.cluster_centers_ = table.values(centers, schema.columns, positions)
        else:
            columns = zip(schema.columns, centers.T, strict=True)
            self.cluster_centers_ = np.column_stack(
                [np.array(c.categories, object)[v] for c, v in columns]
            )

    def _parts(self, X: Any, reading: Reading) -> Generator[Part, None, None]:
        schema = self._fitted().model.schema
        if paths := _paths(X):
            yield from open_parts(paths, reading)
        else:
            table = InMemory(X)
            by_name = table.has_names and schema.reading["header"]
            yield table.part(reading, None if by_name else schema.source_columns)

    def _label(self, X: Any, wanted: Wanted) -> Iterator[Labels]:
        model = self._fitted().model
        with self._session() as (resources, plain):
            reading, labeller = model.schema.reading_like(plain), model.labeller(resources, wanted)
            with contextlib.closing(self._parts(X, reading)) as parts:
                for block, _ in matched_blocks(parts, model.schema.columns, (), reading):
                    for rows in labeller.blocks(len(block.codes)):
                        yield labeller.label(block.codes[rows])

    def predict(self, X: Any) -> NDArray[np.int32]:
        """Each row's cluster."""
        return np.concatenate([labels.clusters for labels in self._label(X, Wanted())])

    def transform(self, X: Any) -> NDArray[np.int32]:
        """Each row's distance to each center."""
        blocks = self._label(X, Wanted(all_distances=True))
        return np.concatenate([np.array([d for _, d in labels.asked]).T for labels in blocks])

    def fit_predict(self, X: Any, y: Any = None, sample_weight: Any = None) -> NDArray[np.int32]:
        return self.fit(X, y, sample_weight).labels_

    def fit_transform(self, X: Any, y: Any = None, sample_weight: Any = None) -> NDArray[np.int32]:
        return self.fit(X, y, sample_weight).transform(X)

    def save(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Write a run directory, as `bkmodes fit` does."""
        with self._session() as (resources, _):
            self._fitted().write(Path(path), force, resources.pool)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """From any run directory. Its centers are text."""
        estimator = cls()
        with estimator._session() as (_, reading):
            run = SavedRun.load(Path(path), reading)
        if run.model.NAME != cls._MODEL:
            raise InputError(
                f"{path} is a run of --model {run.model.NAME}, which {cls.__name__} cannot load. "
                "Use `bkmodes predict` with it."
            )
        estimator._adopt(run, None)
        result = run.result
        init = estimator.cluster_centers_ if result["init"] == GIVEN_CENTERS else result["init"]
        same_names = {name: result[name] for name in ("n_init", "max_iter", "refine")}
        return estimator.set_params(
            n_clusters=result["k"], init=init, random_state=result["seed"], **same_names
        )
