"""AIRSHIP for ann-benchmarks."""

from typing import Any

import airship
import numpy as np
from ann_benchmarks.algorithms.base.module import BaseANN

METRICS = {"euclidean": "l2", "angular": "cosine"}


class Airship(BaseANN):
    def __init__(self, metric: str, parameters: dict[str, Any]) -> None:
        self.metric, self.parameters = METRICS[metric], parameters
        self.ef: int | None = None

    def fit(self, X: np.ndarray) -> None:
        self.index = airship.build(X, metric=self.metric, **self.parameters)

    def set_query_arguments(self, ef: int) -> None:
        self.ef = ef

    def query(self, q: np.ndarray, n: int) -> np.ndarray:
        return self.index.search(q, n, ef=self.ef)[0]

    def batch_query(self, X: np.ndarray, n: int) -> None:
        self.res = self.index.search(X, n, ef=self.ef)[0]

    def __str__(self) -> str:
        return f"AIRSHIP(ef={self.ef})"
