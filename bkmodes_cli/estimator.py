"""`BKModes`: the command line's fit, in the style of scikit-learn."""

import contextlib
import inspect
import numbers
import os
import sys
import warnings
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .batch.data import store_for
from .batch.job import Job
from .batch.outputs import label_blocks
from .batch.problem import Problem
from .clustering.options import DEFAULT_MAX_ITER, GIVEN_CENTERS, FitOptions, fit_options
from .errors import InputError
from .native import library
from .native.pool import Pool
from .progress import Progress
from .results.centers import WrittenCenters
from .results.saved_run import SavedRun
from .rows.resources import Resources
from .stopwatch import Stopwatch
from .system.limits import available_memory, available_threads
from .system.staging import scratch_directory
from .system.workspace import Workspace
from .tables.in_memory import InMemory
from .tables.matching import matched_blocks
from .tables.options import ColumnOptions
from .tables.parts import Part, Reading
from .tables.recode import recode
from .tables.sources import open_parts
from .tables.store import Store
from .tables.weights import sample_weights, with_weights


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


class BKModes:
    """K-Modes clustering of categorical data. docs/python.md describes each parameter.

    X is a 2-D array, a pandas or Polars frame, an Arrow table, or the path of a table or store.
    """

    labels_: NDArray[np.int32]
    cluster_centers_: NDArray[Any]
    cost_: float
    sd_: float
    n_iter_: int
    columns_: list[str]
    n_features_in_: int

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Any = "bisect",
        n_init: int = 1,
        max_iter: int = DEFAULT_MAX_ITER,
        refine: int = 0,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters, self.init, self.n_init = n_clusters, init, n_init
        self.max_iter, self.refine, self.random_state = max_iter, refine, random_state
        self.n_jobs, self.verbose = n_jobs, verbose

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(BKModes).parameters}

    def set_params(self, **params: Any) -> Self:
        if unknown := params.keys() - self.get_params().keys():
            raise InputError(
                f"Unknown parameter {min(unknown)}. Use {', '.join(self.get_params())}."
            )
        vars(self).update(params)
        return self

    def __repr__(self) -> str:
        defaults = BKModes().get_params()
        changed = (
            f"{k}={v!r}" for k, v in self.get_params().items() if repr(v) != repr(defaults[k])
        )
        return f"BKModes({', '.join(changed)})"

    def __sklearn_is_fitted__(self) -> bool:
        return "_run" in vars(self)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags, TransformerTags  # only it calls this

        inputs = InputTags(categorical=True, string=True, allow_nan=True)
        return Tags("clusterer", TargetTags(required=False), TransformerTags([]), input_tags=inputs)

    @property
    def cluster_centroids_(self) -> NDArray[Any]:
        """The `kmodes` package's name for `cluster_centers_`."""
        return self.cluster_centers_

    def _fitted(self) -> SavedRun:
        if not self.__sklearn_is_fitted__():
            raise NotFitted("This BKModes is not fitted. Call fit, or BKModes.load.")
        return self._run

    @contextlib.contextmanager
    def _session(self) -> Iterator[tuple[Resources, Reading]]:
        progress, n_jobs = _Warnings(self.verbose), self.n_jobs or -1
        library.load(_Warnings(1).say)
        pool = Pool(n_jobs if n_jobs > 0 else max(1, available_threads() + 1 + n_jobs))
        with scratch_directory(None) as scratch:
            yield (
                Resources(pool, Workspace(available_memory(), scratch)),
                Reading(pool, scratch, progress),
            )

    def _options(self) -> FitOptions:
        seed = self.random_state
        if hasattr(seed, "bytes"):  # a NumPy generator of either kind
            seed = int.from_bytes(seed.bytes(4), "little")
        counts = {
            name: getattr(self, name) for name in ("n_clusters", "max_iter", "n_init", "refine")
        }
        for name, value in {**counts, "random_state": seed or 0}.items():
            if not isinstance(value, numbers.Integral):
                raise InputError(f"{name} is {value!r}, and must be a whole number.")
        k, *rest = map(int, counts.values())
        init = self.init if isinstance(self.init, str) else None
        return fit_options(k, init, (), int(seed or 0), *rest)

    def _given_centers(self, store: Store, k: int) -> WrittenCenters:
        centers, names = InMemory(self.init), store.meta["source_columns"]
        if centers.shape[1] == len(store.columns):
            names = [column.name for column in store.columns]
        if centers.shape != (k, len(names)):
            raise InputError(f"init has the shape {centers.shape}, and needs {(k, len(names))}.")
        return WrittenCenters("init", names, centers.texts())

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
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
            job = Job(
                Problem.of(store, resources),
                options,
                reading.progress,
                stopwatch,
                reading.warnings,
                "none",
            )
            if options.init == GIVEN_CENTERS:
                written = self._given_centers(store, options.k)
                job.given, job.problem.columns = written.coded(job.problem.columns, reading)
            job.write(fit := job.fit(), staged)
            blocks = label_blocks(job.problem, fit, job.problem.model(fit.best.centers))
            self._adopt(
                SavedRun.read(staged, *map(np.concatenate, zip(*blocks, strict=True))), table
            )
            for entry in self._run.result["history"]:
                reading.progress.say(f"Iteration {entry['iteration']}: cost {entry['cost']:,}")
        return self

    def _adopt(self, run: SavedRun, table: InMemory | None) -> None:
        model, result, self._run = run.model, run.result, run
        self.labels_, self.n_iter_ = run.labels, result["iterations"]
        self.cost_, self.sd_ = result["cost"], result["sd"]
        self.columns_, self.n_features_in_ = model.names, len(model.source_columns)
        if table:
            places = {name: i for i, name in enumerate(model.source_columns)}
            positions = [places[name] for name in model.names]
            self.cluster_centers_ = table.values(model.centers, model.columns, positions)
        else:
            columns = zip(model.columns, model.centers.T, strict=True)
            self.cluster_centers_ = np.column_stack(
                [np.array(c.categories, object)[v] for c, v in columns]
            )

    def _parts(self, X: Any, reading: Reading) -> Generator[Part, None, None]:
        model = self._fitted().model
        if paths := _paths(X):
            yield from open_parts(paths, reading)
        else:
            table = InMemory(X)
            by_name = table.has_names and model.reading["header"]
            yield table.part(reading, None if by_name else model.source_columns)

    def _measure(self, X: Any, every_center: bool) -> Iterator[Any]:
        """For each block of rows, its distances to every center, or else its ranking."""
        model = self._fitted().model
        with self._session() as (resources, plain):
            reading, ranker = model.reading_like(plain), model.ranker(resources)
            with contextlib.closing(self._parts(X, reading)) as parts:
                for block, _ in matched_blocks(parts, model.columns, (), reading):
                    for rows in ranker.blocks(len(block.codes), every_center):
                        yield (ranker.distances if every_center else ranker.rank)(block.codes[rows])

    def predict(self, X: Any) -> NDArray[np.int32]:
        """Each row's nearest center."""
        return np.concatenate([ranking.labels for ranking in self._measure(X, False)])

    def transform(self, X: Any) -> NDArray[np.int32]:
        """Each row's distance to each center."""
        return np.concatenate(list(self._measure(X, True)))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Minus the cost, so that higher is better."""
        distances = np.concatenate([ranking.distances for ranking in self._measure(X, False)])
        if sample_weight is None:
            return -float(distances.sum(dtype=np.int64))
        return -float((distances * sample_weights(sample_weight, len(distances))).sum())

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
        estimator._adopt(run, None)
        result = run.result
        init = estimator.cluster_centers_ if result["init"] == GIVEN_CENTERS else result["init"]
        same_names = {name: result[name] for name in ("n_init", "max_iter", "refine")}
        return estimator.set_params(
            n_clusters=result["k"], init=init, random_state=result["seed"], **same_names
        )
