"""`BKModes`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bkmodes_cli.models.interface import Wanted
from bkmodes_cli.models.options import DEFAULT_MAX_ITER
from bkmodes_cli.recoding.weights import sample_weights

from .base import Estimator


class BKModes(Estimator):
    """K-Modes clustering of categorical data. docs/python.md describes each parameter.

    X is a 2-D array, a pandas or Polars frame, an Arrow table, or the path of a table or store.
    """

    __module__ = "bkmodes_cli"  # what a pickle names, wherever this file moves
    _MODEL = "kmodes"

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

    @property
    def cluster_centroids_(self) -> NDArray[Any]:
        """The `kmodes` package's name for `cluster_centers_`."""
        return self.cluster_centers_

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Minus the cost, so that higher is better."""
        distances = np.concatenate([labels.distances for labels in self._label(X, Wanted())])
        if sample_weight is None:
            return -float(distances.sum())
        return -float((distances * sample_weights(sample_weight, len(distances))).sum())
