"""Shards on Ray: an index for each part of a Parquet data set, searched as one. It needs `airship-ann[ray]`."""

import io
import json
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.dataset
import pyarrow.parquet
import ray
import ray._private.state
from numpy.typing import ArrayLike, NDArray

import airship
from airship import _filters, _inputs, _notes
from airship._params import BatchParams

__all__ = ["Shards", "build"]

# It lists the shards, and is written last, so that a build that failed cannot be opened in part.
_MANIFEST = "shards.json"
_STOP = "stopping"
# Seconds for workers that are ending to free their resources.
_TIMEOUT = 10.0
# Seconds that a search waits before it asks whether its shards are running.
_PATIENCE = 1.0
_BATCH_ROWS = 1024

_Resources: TypeAlias = dict[str, float]


def build(
    source: str | PathLike[str],
    folder: str | PathLike[str],
    *,
    vector: str,
    id: str,
    metric: str = "l2",
    store: str | None = None,
    codes: str = "auto",
    memory: float | str | None = None,
    timeout: float = _TIMEOUT,
    **task: Any,
) -> None:
    """Builds an index in `folder` for each Parquet file under `source`. Every node must see both at these paths.

    `vector` names the column of vectors, and `id` one that is unique across all the files. The other columns, those
    in folder names such as `year=2024` too, become attributes. `task` has Ray's options, such as `num_cpus`. If no
    node has what one task needs after `timeout` seconds, it raises RuntimeError.

    `store` and `codes` are as for `airship.build`. A `memory` such as "2G" limits each build, and Ray sets that much
    aside for it.
    A number is Ray's own option, which only sets the bytes aside.
    """
    limit = _inputs.size(memory) if isinstance(memory, str) else None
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
    options = {"num_cpus": 1, "memory": limit or memory, **task}
    remote = ray.remote(_build_part).options(**options)
    settings = {"id": id, "metric": metric, "store": store, "codes": codes, "memory": limit}
    (stop := manifest.with_name(_STOP)).unlink(missing_ok=True)
    tasks = [remote.remote(part, schema, path, vector, settings) for part, path in zip(parts, paths, strict=True)]
    try:
        notes = _gather(tasks, options, _totals, timeout)
    except BaseException:
        _cancel(tasks, stop)
        raise
    _notes.tell(dict.fromkeys(note for told in notes for note in told))
    manifest.with_suffix(".tmp").write_text(json.dumps({"shards": [path.name for path in paths]}))
    manifest.with_suffix(".tmp").replace(manifest)


def _cancel(tasks: list[Any], stop: Path) -> None:
    """Ends the tasks of a failed build.

    Ray can abort the driver if a task is cancelled just as it goes to a worker, and a failure has just freed one. So
    the file `stop` first makes the queued tasks return at once, and only those that then stay unfinished are cancelled.
    """
    with suppress(OSError):
        stop.touch()
    done = waiting = tasks
    while done and waiting:
        done, waiting = ray.wait(waiting, timeout=1)
    # Backwards, so that no worker is freed while a task is still queued.
    for task in reversed(waiting):
        ray.cancel(task, force=True)
    with suppress(OSError):
        stop.unlink()


def _build_part(part: Any, schema: Any, path: Path, vector: str, settings: dict[str, Any]) -> list[str]:
    """Returns its warnings, which nobody would see on a worker."""
    if path.with_name(_STOP).exists():
        return []
    attrs = part.to_table(schema=schema, columns=[name for name in schema.names if name != vector])
    with tempfile.TemporaryFile(dir=path.parent) as file, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        vectors = _vectors(part, vector, file if settings["memory"] else None, settings["metric"] == "hamming")
        airship.build(vectors, attrs, spill_to=path.parent, threads=_cores(), **settings).save(path)
    return [str(warning.message) for warning in caught]


def _vectors(part: Any, vector: str, file: IO[bytes] | None, are_bits: bool) -> NDArray[np.float32]:
    """Reads a batch at a time, into `file` if there is one."""
    source = pyarrow.parquet.ParquetFile(part.path, buffer_size=1 << 20, pre_buffer=False)
    fault = ValueError(f"{part.path}: column {vector!r} has nulls or differs in length; give each row one vector")
    if vector not in source.schema_arrow.names:
        raise fault
    dims, blocks = set(), io.BytesIO() if file is None else file
    for batch in source.iter_batches(_BATCH_ROWS, columns=[vector]):
        dims.update(pyarrow.compute.list_value_length(batch[0]).unique().to_pylist())
        if None in dims or len(dims) > 1:
            raise fault
        values = pyarrow.compute.list_flatten(batch[0]).to_numpy(zero_copy_only=False)
        # Packed bits may be negative only as bytes.
        values = values.view(np.uint8) if are_bits and values.dtype == np.int8 else values
        blocks.write(values.astype(np.float32).data)
    blocks.flush()
    if isinstance(blocks, io.BytesIO):
        return np.frombuffer(blocks.getbuffer(), np.float32).reshape(source.metadata.num_rows, -1)
    return np.memmap(blocks, np.float32, "r").reshape(source.metadata.num_rows, -1)


def _gather(
    calls: list[Any], options: dict[str, Any], nodes: Callable[[], list[_Resources]], timeout: float
) -> list[Any]:
    """The results, or the first error. Ray itself would wait for ever for resources that none of the `nodes` has."""
    named = {"CPU": "num_cpus", "GPU": "num_gpus", "memory": "memory"}
    asked = {name: options.get(option) for name, option in named.items()} | (options.get("resources") or {})
    needs = {name: need for name, need in asked.items() if need}
    waiting, since = calls, time.monotonic()
    while waiting:
        done, waiting = ray.wait(waiting, timeout=0.2)
        ray.get(done)
        if done or any(all(need <= node.get(name, 0) for name, need in needs.items()) for node in nodes()):
            since = time.monotonic()
        elif time.monotonic() - since > timeout:
            needed = " and ".join(f"{need} {name}" for name, need in needs.items())
            raise RuntimeError(
                f"{len(waiting)} of {len(calls)} shards cannot start: each needs {needed}, and no node has that to "
                "give; ask for less, add nodes, or give a longer timeout"
            )
    return list(ray.get(calls))


def _totals() -> list[_Resources]:
    """What each node has. A task can wait for others to end."""
    return [node["Resources"] for node in ray.nodes() if node["Alive"]]  # type: ignore[no-untyped-call]


def _unused() -> list[_Resources]:
    """What each node has left. An actor keeps its resources, so none will be freed."""
    return list(ray._private.state.available_resources_per_node().values())  # type: ignore[no-untyped-call]


def _cores() -> int | None:
    """Those that Ray has set aside for this worker, if any."""
    return int(ray.get_runtime_context().get_assigned_resources().get("CPU", 0)) or None  # type: ignore[no-untyped-call]


class _Shard:
    def __init__(self, path: Path) -> None:
        self.path, self.threads = path, _cores()

    @cached_property
    def index(self) -> airship.Index:
        """Read on first use, so that an actor which is slow to load is not taken for one that has no room."""
        index = airship.open(self.path)
        index.preload()
        return index

    @ray.method(concurrency_group="ping")
    def ping(self) -> None:
        """Returns once Ray has found room for the actor, even while it is searching."""

    def describe(self) -> tuple[int, int]:
        return len(self.index), self.index.dim

    def search(self, request: dict[str, Any]) -> tuple[NDArray[np.object_], NDArray[np.float32]]:
        rows, distances = self.index.search(**request, threads=self.threads)
        return self.index.ids(rows), distances


class Shards:
    """An actor for each shard that `build` left in `folder`. `actor` has Ray's options, such as `num_cpus`.

    Ray restarts an actor that dies, and asks it again. A search gives the whole answer, or raises Ray's error. If
    no node has had room for an actor for `timeout` seconds, at the start or after a node is lost, it raises
    RuntimeError.
    """

    def __init__(self, folder: str | PathLike[str], *, timeout: float = _TIMEOUT, **actor: Any) -> None:
        manifest = Path(folder).absolute() / _MANIFEST
        names = json.loads(manifest.read_text())["shards"]
        options = {"max_restarts": -1, "max_task_retries": 3, "scheduling_strategy": "SPREAD", **actor}
        remote: Any = ray.remote(concurrency_groups={"ping": 1})(_Shard)  # type: ignore[call-overload]
        # Ray gives a processor to an actor that asks for other resources and names no number of those.
        takes_one = options.get("num_cpus") is None and any(map(options.get, ("num_gpus", "resources")))
        self._options, self._timeout = options | ({"num_cpus": 1} if takes_one else {}), timeout
        self._actors = [remote.options(**options).remote(manifest.with_name(name)) for name in names]
        try:
            self._await_actors()
            counts, dims = zip(*self._answers([shard.describe.remote() for shard in self._actors]), strict=True)
            if len(set(dims)) != 1:
                raise ValueError(f"the shards in {folder} have {sorted(set(dims))} dimensions; build from like parts")
        except BaseException:
            self.close()
            raise
        self._rows: int = sum(counts)

    def search(
        self,
        queries: ArrayLike,
        k: int = 10,
        where: str | Sequence[str] | None = None,
        *,
        params: BatchParams = None,
        exclude_ids: Any = None,
        recall: float | None = None,
        estimate: bool = False,
    ) -> tuple[NDArray[np.object_], NDArray[np.float32]]:
        """Like `Index.search` under SQL, but it gives ids in place of rows, padded with None."""
        if not self._actors:
            raise ValueError("the shards have been closed; open them again")
        if not (where is None or isinstance(where, str) or _filters.texts(where) is not None):
            raise TypeError("shards have no rows in common to filter by; give SQL text, or a list of one text a query")
        settings = {"k": k, "where": where, "params": params, "recall": recall, "estimate": estimate}
        request = ray.put({"queries": _inputs.vectors(queries), "exclude_ids": exclude_ids, **settings})
        answers = self._answers([shard.search.remote(request) for shard in self._actors])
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

    def _await_actors(self) -> None:
        _gather([shard.ping.remote() for shard in self._actors], self._options, _unused, self._timeout)

    def _answers(self, calls: list[Any]) -> list[Any]:
        """The results of a call to each actor. One whose node is lost may have nowhere to start again."""
        while True:
            try:
                return list(ray.get(calls, timeout=_PATIENCE))
            except ray.exceptions.GetTimeoutError:
                self._await_actors()
