"""Shards on Ray: an index for each part of a Parquet data set, searched as one. It needs `airship-ann[ray]`."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.dataset
import ray
from numpy.typing import ArrayLike, NDArray

import airship
from airship import _inputs

__all__ = ["Shards", "build"]

# It lists the shards, and is written last, so that a build that failed cannot be opened in part.
_MANIFEST = "shards.json"


def build(
    source: str | PathLike[str], folder: str | PathLike[str], *, vector: str, id: str, metric: str = "l2", **task: Any
) -> None:
    """Builds an index in `folder` for each Parquet file under `source`. Every node must see both at these paths.

    `vector` names the column of vectors, and `id` one that is unique across all the files. The other columns, those
    in folder names such as `year=2024` too, become attributes. `task` has Ray's options, such as `num_cpus`.
    """
    manifest = Path(folder).absolute() / _MANIFEST
    if manifest.exists():
        raise FileExistsError(f"{folder} already holds shards; build into a new folder")
    data = pyarrow.dataset.dataset(Path(source).absolute(), format="parquet", partitioning="hive")
    parts = [part for part in data.get_fragments() if part.count_rows()]
    if not parts:
        raise ValueError(f"{source} has no rows; give a Parquet file, or a folder of them")
    # Every shard must take the same filters, though a part may lack a column or have only nulls in it.
    schema = pa.unify_schemas([data.schema, *(part.physical_schema for part in parts)], promote_options="permissive")
    if missing := {vector, id} - set(schema.names):
        raise KeyError(f"{source} has no column {min(missing)!r}; its columns are {schema.names}")
    manifest.parent.mkdir(parents=True, exist_ok=True)
    paths = [manifest.with_name(f"{number:05}.airship") for number in range(len(parts))]
    remote = ray.remote(_build_part).options(**{"num_cpus": 1, **task})
    ray.get([remote.remote(part, schema, path, vector, id, metric) for part, path in zip(parts, paths, strict=True)])
    manifest.with_suffix(".tmp").write_text(json.dumps({"shards": [path.name for path in paths]}))
    manifest.with_suffix(".tmp").replace(manifest)


def _build_part(part: Any, schema: Any, path: Path, vector: str, id: str, metric: str) -> None:
    table = part.to_table(schema=schema)
    lengths = pyarrow.compute.list_value_length(table[vector])
    if lengths.null_count or len(lengths.unique()) != 1:
        raise ValueError(f"{part.path}: column {vector!r} has nulls or differs in length; give each row one vector")
    vectors = pyarrow.compute.list_flatten(table[vector]).to_numpy().reshape(len(table), -1)
    airship.build(vectors, table.drop_columns(vector), metric=metric, id=id, threads=_cores()).save(path)


def _cores() -> int | None:
    """Those that Ray has set aside for this worker, if any."""
    return int(ray.get_runtime_context().get_assigned_resources().get("CPU", 0)) or None  # type: ignore[no-untyped-call]


class _Shard:
    def __init__(self, path: Path) -> None:
        self.index, self.threads = airship.open(path), _cores()
        self.index.preload()

    def describe(self) -> tuple[int, int]:
        return len(self.index), self.index.dim

    def search(self, request: dict[str, Any]) -> tuple[NDArray[np.object_], NDArray[np.float32]]:
        rows, distances = self.index.search(**request, threads=self.threads)
        return self.index.ids(rows), distances


class Shards:
    """An actor for each shard that `build` left in `folder`. `actor` has Ray's options, such as `num_cpus`.

    Ray restarts an actor that dies, and asks it again. A search gives the whole answer, or raises Ray's error.
    """

    def __init__(self, folder: str | PathLike[str], **actor: Any) -> None:
        manifest = Path(folder).absolute() / _MANIFEST
        names = json.loads(manifest.read_text())["shards"]
        options = {"max_restarts": -1, "max_task_retries": 3, "scheduling_strategy": "SPREAD", **actor}
        remote: Any = ray.remote(_Shard).options(**options)
        self._actors = [remote.remote(manifest.with_name(name)) for name in names]
        counts, dims = zip(*ray.get([shard.describe.remote() for shard in self._actors]), strict=True)
        if len(set(dims)) != 1:
            raise ValueError(f"the shards in {folder} have {sorted(set(dims))} dimensions; build them from like parts")
        self._rows: int = sum(counts)

    def search(
        self, queries: ArrayLike, k: int = 10, where: str | Sequence[str] | None = None, *, recall: float | None = None
    ) -> tuple[NDArray[np.object_], NDArray[np.float32]]:
        """Like `Index.search` under SQL, but it gives ids in place of rows, padded with None."""
        if not self._actors:
            raise ValueError("the shards have been closed; open them again")
        if where is not None and (callable(where) or not all(isinstance(text, str) for text in where)):
            raise TypeError("shards have no rows in common to filter by; give SQL text, or a list of one text a query")
        request = ray.put({"queries": _inputs.vectors(queries), "k": k, "where": where, "recall": recall})
        answers = ray.get([shard.search.remote(request) for shard in self._actors])
        ids, distances = (np.concatenate(arrays, axis=-1) for arrays in zip(*answers, strict=True))
        # A stable sort gives a tie to the earlier part, as one index of all the parts would.
        nearest = np.argsort(distances, axis=-1, kind="stable")[..., :k]
        return np.take_along_axis(ids, nearest, -1), np.take_along_axis(distances, nearest, -1)

    def close(self) -> None:
        """Ends the actors. They also end with the last reference to this."""
        while self._actors:
            ray.kill(self._actors.pop())

    def __len__(self) -> int:
        return self._rows
