"""AIRSHIP for big-ann-benchmarks' streaming track: each step of a runbook is one commit, in memory."""

from typing import Any

import airship
import numpy as np
from neurips23.streaming.base import BaseStreamingANN

METRICS = {"euclidean": "l2", "angular": "cosine", "ip": "ip"}


class Airship(BaseStreamingANN):
    def __init__(self, metric: str, index_params: dict[str, Any]) -> None:
        self.metric, self.parameters = METRICS[metric], index_params
        self.effort: dict[str, Any] = {}

    def setup(self, dtype: str, max_pts: int, ndims: int) -> None:
        # An index is built from at least one row. Deleting it leaves one that is empty.
        self.index = airship.build(
            np.ones((1, ndims), dtype), {"id": [-1]}, id="id", metric=self.metric, **self.parameters
        )
        self.index.delete(rows=0)
        # The id of each row. Row 0 is never found, and stands in for the padding of a short answer.
        self.ids = np.array([-1])

    def insert(self, X: np.ndarray, ids: np.ndarray) -> None:
        self.index.replace(X, {"id": ids})
        self.ids = np.concatenate([self.ids, ids.astype(np.int64)])

    def replace(self, X: np.ndarray, ids: np.ndarray) -> None:
        self.insert(X, ids)

    def delete(self, ids: np.ndarray) -> None:
        self.index.delete(ids=ids.tolist())

    def set_query_arguments(self, query_args: dict[str, Any]) -> None:
        self.effort = query_args

    def query(self, X: np.ndarray, k: int) -> None:
        self.res = self.ids[self.index.search(X, k, **self.effort)[0].clip(0)]

    def __str__(self) -> str:
        return f"AIRSHIP({self.effort})"
