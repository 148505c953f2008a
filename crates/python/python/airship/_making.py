"""The ways to get an index."""

import os
import tempfile
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from airship import _inputs, _notes, _progress, _tables
from airship._index import Index
from airship._native import Snapshot


def build(
    vectors: ArrayLike,
    attrs: Any = None,
    *,
    metric: str = "l2",
    id: str | None = None,
    store: str | None = None,
    codes: str = "auto",
    memory: int | str | None = None,
    spill_to: str | os.PathLike[str] | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> Index:
    """Builds an index from a 2-d array with a vector in each row.

    `attrs` is a pandas, Polars or Arrow table, a dict of columns or a list of dicts, and `id` names its column of
    unique integers or text. `metric` is "l2", "cosine", "ip", or "hamming" on bytes of packed bits. `store="f16"`
    halves the vectors by rounding them; "f32", "u8" and "i8" change no value. `codes` forces the layout of the
    quantised rows: "none", or bits and bytes as in "4bit:128". Progress shows on a terminal, unless `progress` says
    otherwise.

    `memory`, such as "2G", limits what the build takes besides `vectors`, which may be a `numpy.memmap` of float32.
    The index then keeps its vectors in a temporary file, in the folder `spill_to` if that is given.
    """
    array, tables = _inputs.vectors(vectors), _tables.tables(attrs)
    if array.ndim != 2:
        raise ValueError(f"the vectors have the shape {array.shape}; give a 2-d array with one a row")
    limit = None if memory is None else (_inputs.size(memory), Path(spill_to or tempfile.gettempdir()))
    with _progress.shown(len(array), progress) as show:
        kind = (metric, id, store, codes)
        return Index(Snapshot.build(array, tables, kind, limit, seed, _inputs.threads(threads), show))


def create(
    path: str | os.PathLike[str] | None = None,
    *,
    dim: int,
    metric: str = "l2",
    id: str | None = None,
    store: str | None = None,
    codes: str = "auto",
    timeout: float = 0,
) -> Index:
    """Makes an empty index, in a new file at `path` or else in memory. Its columns come with the rows that are added.

    A file that is already there raises FileExistsError. `store` and `codes` are as for `build`, and `timeout` as for
    `open`.
    """
    file, timeout = None if path is None else Path(path).absolute(), _seconds(timeout)
    return Index(Snapshot.create(file, _inputs.count("dim", dim), (metric, id, store, codes)), file, timeout)


def open(
    path: str | os.PathLike[str], *, timeout: float = 0, on_disk: bool | None = None, auto_maintain: bool = True
) -> Index:
    """Maps an index file. Changes to the index are committed to that file.

    A change waits up to `timeout` seconds for another writer, and then raises BlockingIOError. It may be `math.inf`.
    `on_disk` leaves the vectors on disk, where a search reads only those that it reranks. By default that is done,
    with a warning, if the file exceeds the memory available. With `auto_maintain=False`, commits leave their
    maintenance to `Index.maintain`, so that small ones stay quick.
    """
    timeout, snapshot = _seconds(timeout), Snapshot.open(Path(path), on_disk)
    if on_disk is None and snapshot.on_disk:
        _notes.tell([f"{path} exceeds the memory available, so its vectors stay on disk, as with on_disk=True"])
    return Index(snapshot, Path(path).absolute(), timeout, on_disk, auto_maintain)


def _seconds(timeout: float) -> float:
    if not timeout >= 0:
        raise ValueError(f"timeout is {timeout}; give at least 0 seconds")
    return timeout
