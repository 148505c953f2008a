"""A neighbour graph for scikit-learn's estimators and UMAP. It needs `airship-ann[sklearn]`."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_matrix
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

import airship

# scikit-learn's name of each metric, and the index's.
_METRICS = {"euclidean": "l2", "l2": "l2", "sqeuclidean": "l2", "cosine": "cosine"}
_TYPES = (np.float32, np.uint8, np.int8)


class KNeighborsTransformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Like scikit-learn's class of this name, but it finds the share `recall` of the true neighbours.

    It turns samples into a sparse matrix of their nearest fitted samples, for any estimator that takes
    `metric="precomputed"`. In the mode "distance", each sample has `n_neighbors + 1`, since a fitted one is its own
    neighbour. In the mode "connectivity" it has `n_neighbors`, all of weight 1. `metric` is "euclidean", "sqeuclidean"
    or "cosine". `n_jobs` is the number of threads, and by default all cores.
    """

    index_: airship.Index
    n_samples_fit_: int

    def __init__(
        self,
        *,
        n_neighbors: int = 5,
        mode: str = "distance",
        metric: str = "euclidean",
        recall: float = 0.95,
        n_jobs: int | None = None,
    ) -> None:
        self.n_neighbors, self.mode, self.metric, self.recall, self.n_jobs = n_neighbors, mode, metric, recall, n_jobs

    def fit(self, X: ArrayLike, y: object = None) -> "KNeighborsTransformer":
        """Builds the index, which is then `index_`."""
        if self.metric not in _METRICS:
            raise ValueError(f"metric is {self.metric!r}; give one of {', '.join(_METRICS)}")
        if self.mode not in ("distance", "connectivity"):
            raise ValueError(f"mode is {self.mode!r}; give distance or connectivity")
        if not isinstance(self.n_neighbors, Integral) or self.n_neighbors < 1:
            raise ValueError(f"n_neighbors is {self.n_neighbors!r}; give a whole number from 1 up")
        samples = validate_data(self, X, dtype=_TYPES)
        self.index_ = airship.build(samples, metric=_METRICS[self.metric], threads=self._threads(), progress=False)
        self.n_samples_fit_ = self._n_features_out = len(samples)
        return self

    def transform(self, X: ArrayLike) -> csr_matrix:
        """A row for each sample of X, with its neighbours nearest first."""
        check_is_fitted(self)
        samples = validate_data(self, X, dtype=_TYPES, reset=False)
        return self._graph(*self.index_.search(samples, self._k(), recall=self.recall, threads=self._threads()))

    def fit_transform(self, X: ArrayLike, y: object = None) -> csr_matrix:
        """Faster than the two steps, since it searches in stored order. Each sample comes first in its own row."""
        own = np.arange(self.fit(X).n_samples_fit_)
        rows, distances = self.index_.search_like(own, self._k() - 1, recall=self.recall, threads=self._threads())
        return self._graph(np.column_stack([own, rows]), np.pad(distances, [(0, 0), (1, 0)]))

    def _k(self) -> int:
        if (k := self.n_neighbors + (self.mode == "distance")) > self.n_samples_fit_:
            raise ValueError(
                f"each sample needs {k} neighbours but n_samples = {self.n_samples_fit_}; lower n_neighbors"
            )
        return k

    def _threads(self) -> int | None:
        return self.n_jobs if self.n_jobs and self.n_jobs > 0 else None

    def _graph(self, rows: NDArray[np.int64], distances: NDArray[Any]) -> csr_matrix:
        weights = np.ones(rows.size) if self.mode == "connectivity" else distances.ravel().astype(np.float64)
        weights = np.sqrt(weights) if self.metric in ("euclidean", "l2") else weights
        starts = np.arange(len(rows) + 1) * rows.shape[1]
        return csr_matrix((weights, rows.ravel(), starts), shape=(len(rows), self.n_samples_fit_))
