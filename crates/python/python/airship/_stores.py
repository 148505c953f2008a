"""What the stores for LangChain and LlamaIndex both do with an index."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from airship import _inputs
from airship._index import Index
from airship._making import create, open
from airship._metadata import Layout


def opened(
    path: str | os.PathLike[str] | None, dim: Callable[[], int], id: str, metric: str | None, timeout: float
) -> Index:
    """The index at `path`, which is made if it is not there, or else one in memory."""
    if path is None or not Path(path).exists():
        length = dim()
        # Another worker may make the file first.
        with suppress(FileExistsError):
            return create(path, dim=length, metric=metric or "cosine", id=id, timeout=timeout)
    assert path is not None
    index = open(path, timeout=timeout)
    # An empty index gives the usual spelling of the metric's name.
    if metric is not None and create(dim=1, metric=metric).metric != index.metric:
        raise ValueError(f"{path} has the metric {index.metric}, not {metric}; give that, or a new path")
    return index


def replace(
    index: Index, vectors: _inputs.Vectors, own: list[dict[str, Any]], metadatas: Sequence[Mapping[str, Any]]
) -> None:
    """Adds documents in one commit. `own` has the store's own columns, the id first. The last with an id counts."""
    names = list(own[0])
    last = sorted({values[names[0]]: at for at, values in enumerate(own)}.values())
    # Where a value goes depends on the columns, so they are read under the writer's lock.
    with index._changes():
        with index._draft() as draft:
            records = Layout(draft, names).records([metadatas[at] for at in last])
        index.replace(vectors[last], [own[at] | record for at, record in zip(last, records, strict=True)])


def similarity(index: Index, distance: float) -> float:
    """For vectors of unit length, the cosine. For bits, the share that agree."""
    at_zero, span = {"cosine": (1, 1), "l2": (1, 2), "ip": (0, 1), "hamming": (1, 8 * index.dim)}[index.metric]
    return at_zero - distance / span
