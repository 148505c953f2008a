"""AIRSHIP for big-ann-benchmarks' filter track: a query wants the rows that have all of its tags."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import airship
import numpy as np
import pyarrow as pa
from benchmark.datasets import DATASETS
from neurips23.filter.base import BaseFilterANN

METRICS = {"euclidean": "l2", "angular": "cosine", "ip": "ip"}


class Airship(BaseFilterANN):
    def __init__(self, metric: str, index_params: dict[str, Any]) -> None:
        self.metric, self.parameters = METRICS[metric], index_params
        self.effort: dict[str, Any] = {}

    def fit(self, dataset: str) -> None:
        data = DATASETS[dataset]()
        # The harness reads .spmat as a sparse matrix in which a row's columns are its tags.
        tags = data.get_dataset_metadata()
        lists = pa.LargeListArray.from_arrays(tags.indptr.astype(np.int64), tags.indices)
        self.index = airship.build(data.get_dataset(), {"tags": lists}, metric=self.metric, **self.parameters)
        self.path(dataset).parent.mkdir(parents=True, exist_ok=True)
        self.index.save(self.path(dataset))

    def load_index(self, dataset: str) -> bool:
        if not self.path(dataset).exists():
            return False
        self.index = airship.open(self.path(dataset))
        self.index.preload()
        return True

    def path(self, dataset: str) -> Path:
        return Path("data/indices/filter/airship", f"{dataset}.airship")

    def set_query_arguments(self, query_args: dict[str, Any]) -> None:
        self.effort = query_args

    def query(self, X: np.ndarray, k: int) -> None:
        self.res = self.index.search(X, k, **self.effort)[0]

    def filtered_query(self, X: np.ndarray, filter: Any, k: int) -> None:
        tests = [f"{tag} IN tags" for tag in filter.indices.tolist()]
        where = [" AND ".join(tests[start:end]) or "TRUE" for start, end in pairwise(filter.indptr.tolist())]
        self.res = self.index.search(X, k, where, **self.effort)[0]

    def __str__(self) -> str:
        return f"AIRSHIP({self.effort})"
