"""The index, and the two ways to get one."""

import os
import sys
import threading
from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar
from uuid import UUID

import numpy as np
from numpy.typing import ArrayLike, NDArray

from airship import _filters, _inputs, _notes, _progress, _tables
from airship._cells import EPOCH
from airship._filters import Answer, Where
from airship._native import Snapshot, Table

_T = TypeVar("_T")
_DEFAULT_RECALL = 0.95


def build(
    vectors: ArrayLike,
    attrs: Any = None,
    *,
    metric: str = "l2",
    id: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> "Index":
    """Builds an index in memory, from a 2-d array with a vector in each row.

    `attrs` is a pandas, Polars or Arrow table, or a dict of columns, and `id` names its column of unique integers or
    text. `metric` is "l2", "cosine" or "ip". Progress shows on a terminal, unless `progress` says otherwise.
    """
    array, tables = _inputs.vectors(vectors), _tables.tables(attrs)
    if array.ndim != 2:
        raise ValueError(f"the vectors have the shape {array.shape}; give a 2-d array with one a row")
    with _progress.shown(len(array), progress) as show:
        return Index(Snapshot.build(array, tables, metric, id, seed, _inputs.threads(threads), show))


def open(path: str | os.PathLike[str], *, timeout: float = 0) -> "Index":
    """Maps an index file. Changes to the index are committed to that file.

    A change waits up to `timeout` seconds for another writer, and then raises BlockingIOError. It may be `math.inf`.
    """
    if not timeout >= 0:
        raise ValueError(f"timeout is {timeout}; give at least 0 seconds")
    return Index(Snapshot.open(Path(path)), Path(path).absolute(), timeout)


def _unpickle(data: bytes) -> "Index":
    """Stored pickles name this function, so it must stay here."""
    return Index(Snapshot.from_bytes(data))


class Index:
    """Vectors and their attributes. `build` and `open` make one, and any number of threads may use it at once."""

    def __init__(self, _snapshot: Snapshot, _path: Path | None = None, _timeout: float = 0) -> None:
        self._snapshot, self._path, self._timeout = _snapshot, _path, _timeout
        self._locks: dict[int, threading.Lock] = {}

    def search(
        self,
        queries: ArrayLike,
        k: int = 10,
        where: Where = None,
        *,
        recall: float | None = None,
        ef: int | None = None,
        strategy: str | None = None,
        threads: int | None = None,
    ) -> Answer:
        """The k nearest rows that match `where`, and their distances.

        A 2-d array of queries is searched on all cores, and gives arrays of (queries, k), padded with -1 and infinity.
        One query gives 1-d arrays, unpadded. `where` is SQL text, a list of one text a query, a boolean for each row,
        or a function from an array of rows to booleans. `recall` is from 0.5 to 1, and 0.95 unless it or `ef` is given.
        """
        if answer := self._snapshot.search_as_given(queries, where, (k, recall, ef, None, strategy)):
            return answer
        snapshot, array = self._snapshot, _inputs.vectors(queries)
        settings = _settings(k, recall, ef, None, strategy)
        if array.ndim == 2:
            answers = np.full((len(array), k), -1, np.int64), np.full((len(array), k), np.inf, np.float32)
            snapshot.search_batch(array, _filters.batch(snapshot, where), settings, _inputs.threads(threads), answers)
            return answers
        if callable(where) and ef is None and strategy is None and (recall is None or 0.5 <= recall < 1):
            answer = _filters.among_nearest(snapshot, array, where, k, recall or _DEFAULT_RECALL)
            if answer is not None:
                return answer
        return snapshot.search(array, _filters.single(snapshot, where), settings)

    def search_radius(
        self,
        queries: ArrayLike,
        radius: float,
        where: Where = None,
        *,
        k: int | None = None,
        recall: float | None = None,
        threads: int | None = None,
    ) -> Answer | list[Answer]:
        """The matching rows at a distance of at most `radius`, nearest first; at most k, if that is given.

        One query gives rows and distances, and a 2-d array of queries a list of such pairs.
        """
        snapshot, array = self._snapshot, _inputs.vectors(queries)
        settings = _settings(sys.maxsize if k is None else k, recall, None, radius, None)
        if array.ndim == 1:
            return snapshot.search(array, _filters.single(snapshot, where), settings)
        return snapshot.search_batch(array, _filters.batch(snapshot, where), settings, _inputs.threads(threads), None)

    def search_like(self, row: int, k: int = 10, where: Where = None, *, recall: float | None = None) -> Answer:
        """More like this: searches for a stored row's vector, and leaves that row out."""
        snapshot, settings = self._snapshot, _settings(k, recall, None, None, None)
        return snapshot.search_like(_inputs.rows(row, snapshot.rows).item(), _filters.single(snapshot, where), settings)

    def explain(
        self,
        query: ArrayLike,
        k: int = 10,
        where: Where = None,
        *,
        recall: float | None = None,
        ef: int | None = None,
        strategy: str | None = None,
    ) -> dict[str, Any]:
        """How the search for one query goes: its plan, its evidence and its counters, with all in words as "text"."""
        snapshot, settings = self._snapshot, _settings(k, recall, ef, None, strategy)
        return snapshot.explain(_inputs.vectors(query), _filters.single(snapshot, where), settings)

    def values(self, column: str, rows: ArrayLike) -> Any:
        """A column's value for a row, or an array of objects in the shape of `rows`. Null, and row -1, give None."""
        snapshot = self._snapshot
        numbers = _inputs.rows(rows, snapshot.rows, least=-1)
        values = snapshot.values(column, numbers.ravel(), (_date, _time))
        return np.fromiter(values, object, len(values)).reshape(numbers.shape)[()]

    def ids(self, rows: ArrayLike) -> Any:
        """The `values` of the id column."""
        return self.values(self._id_column(), rows)

    def row_of(self, id: int | str | UUID) -> int:
        """The row that has an id. If none has, it raises KeyError."""
        self._id_column()
        if (row := self._snapshot.row_of(_inputs.one_id(id))) is None:
            raise KeyError(id)
        return row

    def vectors(self, rows: ArrayLike) -> NDArray[np.float32]:
        """The stored vector of a row, or of each of an array of rows."""
        snapshot = self._snapshot
        numbers = _inputs.rows(rows, snapshot.rows)
        return snapshot.vectors(numbers.ravel().tolist()).reshape(*numbers.shape, snapshot.dim)

    def add(self, vectors: ArrayLike, attrs: Any = None) -> NDArray[np.int64]:
        """Adds rows in one commit, and returns their numbers. An id that is already there is an error."""
        return self._add(_inputs.vectors(vectors), _tables.tables(attrs, self._snapshot), replace=False)

    def replace(self, vectors: ArrayLike, attrs: Any) -> NDArray[np.int64]:
        """Like `add`, but a row that already has one of the ids is deleted, in the same commit."""
        return self._add(_inputs.vectors(vectors), _tables.tables(attrs, self._snapshot), replace=True)

    def delete(
        self, where: Where = None, *, rows: ArrayLike | None = None, ids: Iterable[int | str | UUID] | None = None
    ) -> int:
        """Deletes by one of a filter, row numbers or ids, in one commit. Returns how many rows there were."""
        if sum(given is not None for given in (where, rows, ids)) != 1:
            raise TypeError("give exactly one of where, rows and ids")
        if ids is not None:
            listed = _inputs.ids(ids)
            return self._commit(lambda snapshot, target: snapshot.delete_ids(target, listed))
        if rows is not None:
            numbers = _inputs.rows(rows, self.rows).ravel().tolist()
            return self._commit(lambda snapshot, target: snapshot.delete_rows(target, numbers), names_rows=True)
        wanted = _filters.single(self._snapshot, where)
        return self._commit(lambda snapshot, target: snapshot.delete_where(target, wanted), not isinstance(where, str))

    def compact(self) -> None:
        """Does all upkeep now, and leaves nothing of deleted rows. It takes as long as a build."""
        self._commit(Snapshot.compact)

    def tune(
        self, queries: ArrayLike | None = None, where: Where = None, *, reset: bool = False, threads: int | None = None
    ) -> list[dict[str, float]]:
        """Fits how hard searches work to a sample of your queries, in one commit. `reset=True` undoes that instead.

        `where` is as for a batch. For each "k" and "recall" it returns the sample's recall as "measured", and the one
        that other queries like them have "at_least", with 95% confidence. It needs 100 queries, or 400 for 0.99.
        """
        if reset == (queries is not None):
            raise TypeError("give either queries or reset=True")
        if queries is None:
            self._commit(Snapshot.reset_tuning)
            return []
        array, count = np.atleast_2d(_inputs.vectors(queries)), _inputs.threads(threads)
        wanted = _filters.batch(self._snapshot, where)
        rows = self._commit(lambda snapshot, target: snapshot.tune(target, array, wanted, count), names_rows=True)
        return [dict(zip(("k", "recall", "measured", "at_least"), row, strict=True)) for row in rows]

    def refresh(self) -> bool:
        """Takes up what others have committed to the file since, and returns whether there was anything."""
        with self._changing():
            if self._path is None or not self._snapshot.has_newer():
                return False
            self._snapshot = Snapshot.open(self._path)
            return True

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the index as it is now to one file, atomically. Later changes do not follow it there.

        Over the file that it was opened from, it raises RuntimeError if that would undo what others have committed.
        """
        self._snapshot.save(Path(path))

    def preload(self) -> None:
        """Reads the whole file now, so that no search waits for the disk."""
        self._snapshot.preload()

    def check(self) -> None:
        """Verifies every byte in use, and raises ValueError if any is damaged."""
        self._snapshot.check()

    @property
    def rows(self) -> int:
        """How many rows it has ever had, and so the length of a boolean filter. `len` leaves deleted ones out."""
        return self._snapshot.rows

    @property
    def dim(self) -> int:
        return self._snapshot.dim

    @property
    def metric(self) -> str:
        return self._snapshot.metric

    @property
    def id_column(self) -> str | None:
        return self._snapshot.id_column

    @property
    def columns(self) -> dict[str, str]:
        """The type of each attribute, by name."""
        return dict(self._snapshot.columns)

    def __len__(self) -> int:
        return self._snapshot.live_rows

    def __str__(self) -> str:
        return str(self._snapshot)

    def __repr__(self) -> str:
        return f"<airship.Index of {len(self)} rows x {self.dim}, {self.metric}>"

    def __reduce__(self) -> tuple[Callable[[bytes], "Index"], tuple[bytes]]:
        return _unpickle, (self._snapshot.to_bytes(),)

    def _changing(self) -> threading.Lock:
        """A forked process gets its own, as the thread that held its parent's is not there to release it."""
        return self._locks.setdefault(os.getpid(), threading.Lock())

    def _id_column(self) -> str:
        if self.id_column is None:
            raise ValueError("the index has no id column; build it with id=")
        return self.id_column

    def _add(self, array: _inputs.Vectors, tables: list[Table], replace: bool) -> NDArray[np.int64]:
        first = self._commit(lambda snapshot, target: snapshot.add(target, array, tables, replace))
        return np.arange(first, first + len(np.atleast_2d(array)), dtype=np.int64)

    def _commit(
        self, change: Callable[[Snapshot, Any], tuple[Snapshot, _T, list[str]]], names_rows: bool = False
    ) -> _T:
        with self._changing(), _progress.shown() as show:
            self._snapshot, result, notes = change(self._snapshot, (self._path, self._timeout, show, names_rows))
        _notes.tell(notes)
        return result


def _settings(
    k: int, recall: float | None, ef: int | None, radius: float | None, strategy: str | None
) -> tuple[int, float | None, int | None, float | None, str | None]:
    return _inputs.count("k", k), recall, None if ef is None else _inputs.count("ef", ef), radius, strategy


def _date(days: int) -> date:
    return EPOCH.date() + timedelta(days)


def _time(microseconds: int) -> datetime:
    return EPOCH + timedelta(microseconds=microseconds)
