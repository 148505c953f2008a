"""The index."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import date, datetime, timedelta
from itertools import chain
from pathlib import Path
from typing import Any, Literal
from uuid import UUID

import numpy as np
from numpy.typing import ArrayLike, NDArray

from airship import _exclusions, _filters, _inputs, _notes, _progress, _records, _tables
from airship._cells import EPOCH
from airship._filters import AllOf, Answer, Wanted, Where
from airship._native import Changes, Pager, Snapshot
from airship._params import BatchParams, Params
from airship._writing import Writing

Id = int | str | UUID
_DEFAULT_RECALL = 0.95


def _unpickle(data: bytes) -> "Index":
    """Stored pickles name this function, so it must stay here."""
    return Index(Snapshot.from_bytes(data))


class Index:
    """Vectors and their attributes. `build`, `create` and `open` make one, and any number of threads may use it."""

    def __init__(
        self,
        _snapshot: Snapshot,
        _path: Path | None = None,
        _timeout: float = 0,
        _on_disk: bool | None = None,
        _auto_maintain: bool = True,
    ) -> None:
        self._committed, self._path, self._timeout, self._on_disk = _snapshot, _path, _timeout, _on_disk
        self._auto_maintain = _auto_maintain
        self._writings: dict[int, Writing] = {}
        # What a thread reads in the place of the last commit, while it chooses rows to change.
        self._drafts: dict[int, Snapshot] = {}

    def search(
        self,
        queries: ArrayLike,
        k: int = 10,
        where: Where = None,
        *,
        params: BatchParams = None,
        exclude: Any = None,
        exclude_ids: Any = None,
        filter_cost: float | None = None,
        group_by: str | None = None,
        recall: float | None = None,
        ef: int | None = None,
        strategy: str | None = None,
        estimate: bool = False,
        threads: int | None = None,
    ) -> Answer:
        """The k nearest rows that match `where`, and their distances.

        A 2-d array of queries is searched on all cores, and gives arrays of (queries, k), padded with -1 and infinity.
        One query gives 1-d arrays, unpadded. `where` is SQL text, a list of one text a query, a boolean for each row,
        a function from an array of rows to booleans, or `all_of` those. `params` has a value for each `$name` in the
        text, or is a list of such dicts, one a query. `filter_cost` is the seconds that the filter takes for one row,
        or that its functions do. They are then asked about as few rows as can be, in small batches, from this thread.
        `exclude` has rows to leave out, and `exclude_ids` ids: a list for each query,
        or a SciPy sparse matrix with a row for each. With `group_by`, a column, it gives the nearest row of each of
        the k nearest groups. `recall` is from 0.5 to 1, and 0.95 unless it or `ef` is given. With `estimate`, rows
        that are surely among the k nearest keep their estimated distances, which is faster for a large k.
        """
        is_plain = params is None and exclude is None and exclude_ids is None
        is_plain = is_plain and group_by is None and filter_cost is None
        as_given = (k, recall, ef, None, strategy, estimate)
        if is_plain and (answer := self._snapshot.search_as_given(queries, where, as_given)):
            return answer
        snapshot, array = self._snapshot, _inputs.vectors(queries)
        settings = _settings(k, recall, ef, None, strategy, estimate)
        if array.ndim == 2:
            wanted = _wanted(snapshot, where, params, filter_cost, group_by, exclude, exclude_ids, len(array), threads)
            if wanted.function:
                return _padded(_in_turn(snapshot, snapshot.search, array, wanted, settings), k)
            snapshot.search_batch(array, wanted, settings, _inputs.threads(threads), answers := _padding(array, k))
            return answers
        if is_plain and callable(where) and ef is None and strategy is None and (recall is None or 0.5 <= recall < 1):
            answer = _filters.among_nearest(snapshot, array, where, k, recall or _DEFAULT_RECALL)
            if answer is not None:
                return answer
        return snapshot.search(
            array, _wanted(snapshot, where, params, filter_cost, group_by, exclude, exclude_ids), settings
        )

    def search_radius(
        self,
        queries: ArrayLike,
        radius: float,
        where: Where = None,
        *,
        params: BatchParams = None,
        exclude: Any = None,
        exclude_ids: Any = None,
        filter_cost: float | None = None,
        group_by: str | None = None,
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
            return snapshot.search(
                array, _wanted(snapshot, where, params, filter_cost, group_by, exclude, exclude_ids), settings
            )
        wanted = _wanted(snapshot, where, params, filter_cost, group_by, exclude, exclude_ids, len(array), threads)
        if wanted.function:
            return _in_turn(snapshot, snapshot.search, array, wanted, settings)
        return snapshot.search_batch(array, wanted, settings, _inputs.threads(threads), None)

    def search_like(
        self,
        row: ArrayLike | None = None,
        k: int = 10,
        where: Where = None,
        *,
        ids: Id | Iterable[Id] | None = None,
        params: BatchParams = None,
        exclude: Any = None,
        exclude_ids: Any = None,
        filter_cost: float | None = None,
        group_by: str | None = None,
        recall: float | None = None,
        estimate: bool = False,
        threads: int | None = None,
    ) -> Answer:
        """More like this: searches for a stored row's vector, and leaves that row out.

        Give a `row` or its id as `ids`. A list of either is a batch, as for `search`.
        """
        if (row is None) == (ids is None):
            raise TypeError("give exactly one of row and ids")
        held, settings = Index(self._snapshot), _settings(k, recall, None, None, None, estimate)
        if row is None:
            found = held._rows_of_all(_inputs.ids(ids))
            row = found if _inputs.is_many(ids) else found[0]
        snapshot, rows = held._snapshot, _inputs.rows(row, held.rows)
        count = rows.size if rows.ndim else None
        wanted = _wanted(snapshot, where, params, filter_cost, group_by, exclude, exclude_ids, count, threads)
        if rows.ndim == 0:
            return snapshot.search_like(rows.item(), wanted, settings)
        if wanted.function:
            return _padded(_in_turn(snapshot, snapshot.search_like, rows.ravel().tolist(), wanted, settings), k)
        answers = _padding(rows.ravel(), k)
        snapshot.search_like_batch(rows.ravel().tolist(), wanted, settings, _inputs.threads(threads), answers)
        return answers

    def pages(
        self,
        query: ArrayLike,
        size: int = 10,
        where: Where = None,
        *,
        params: Params = None,
        exclude: Any = None,
        exclude_ids: Any = None,
        filter_cost: float | None = None,
        group_by: str | None = None,
        recall: float | None = None,
        radius: float | None = None,
    ) -> Iterator[Answer]:
        """The answer to one query in pages of `size`. Run to its end, it gives every matching row exactly once.

        With `group_by` it gives one row of each group, and with `radius` only rows at that distance or less.
        It reads the index as it is now, whatever is committed later.
        """
        snapshot, array = self._snapshot, _inputs.vectors(query).copy()
        if array.ndim != 1:
            raise ValueError(f"the query has the shape {array.shape}; give one vector")
        pager = Pager(_settings(_inputs.count("size", size, 1), recall, None, radius, None))
        wanted = _wanted(snapshot, where, params, filter_cost, group_by, exclude, exclude_ids).lasting(snapshot.rows)
        # The first page is found now, so that any error is raised here.
        first = pager.next(snapshot, array, wanted)
        return iter(()) if first is None else chain([first], iter(lambda: pager.next(snapshot, array, wanted), None))

    def records(
        self,
        queries: ArrayLike,
        k: int = 10,
        where: Where = None,
        columns: Sequence[str] | None = None,
        *,
        vectors: bool = False,
        **settings: Any,
    ) -> Any:
        """A `search` as an Arrow table, from one snapshot: "query", "row", "distance", and the attributes.

        `columns` picks among those, and `vectors` adds a last column "vector". Other keywords are those of `search`.
        """
        snapshot = self._snapshot
        rows, distances = np.atleast_2d(*Index(snapshot).search(queries, k, where, **settings))
        found = rows >= 0
        own: dict[str, Any] = {"query": np.nonzero(found)[0], "row": rows[found], "distance": distances[found]}
        return _records.table(snapshot, own, columns, vectors)

    def get(
        self,
        where: Where = None,
        *,
        ids: Id | Iterable[Id] | None = None,
        rows: ArrayLike | None = None,
        params: Params = None,
        columns: Sequence[str] | None = None,
        vectors: bool = False,
    ) -> Any:
        """An Arrow table of "row" and the attributes, from one snapshot: by a filter, ids or numbers, or of all rows.

        Rows that are named come in that order, and an id that no row has is left out.
        """
        snapshot = self._snapshot
        return _records.table(snapshot, {"row": _chosen(snapshot, where, params, ids, rows)}, columns, vectors)

    def count(self, where: Where = None, *, ids: Id | Iterable[Id] | None = None, params: Params = None) -> int:
        """How many rows match `where`, or have one of `ids`."""
        snapshot = self._snapshot
        if ids is not None:
            return len(np.unique(_chosen(snapshot, where, params, ids, None)))
        return snapshot.count(_filters.wanted(snapshot, where, params))

    def explain(
        self,
        query: ArrayLike,
        k: int = 10,
        where: Where = None,
        *,
        params: Params = None,
        exclude: Any = None,
        exclude_ids: Any = None,
        filter_cost: float | None = None,
        group_by: str | None = None,
        recall: float | None = None,
        ef: int | None = None,
        strategy: str | None = None,
        estimate: bool = False,
    ) -> dict[str, Any]:
        """How the search for one query goes: its plan, its evidence and its counters, with all in words as "text"."""
        snapshot, settings = self._snapshot, _settings(k, recall, ef, None, strategy, estimate)
        wanted = _wanted(snapshot, where, params, filter_cost, group_by, exclude, exclude_ids)
        return snapshot.explain(_inputs.vectors(query), wanted, settings)

    def values(self, column: str, rows: ArrayLike) -> Any:
        """A column's value for a row, or an array of objects in the shape of `rows`. Null, and row -1, give None."""
        snapshot = self._snapshot
        numbers = _inputs.rows(rows, snapshot.rows, least=-1)
        values = snapshot.values(column, numbers.ravel(), (_date, _time))
        return np.fromiter(values, object, len(values)).reshape(numbers.shape)[()]

    def ids(self, rows: ArrayLike) -> Any:
        """The `values` of the id column."""
        return self.values(self._id_column(), rows)

    def row_of(self, id: Id) -> int:
        """The row that has an id. If none has, it raises KeyError."""
        self._id_column()
        if (row := int(self._snapshot.rows_of([_inputs.one_id(id)])[0])) < 0:
            raise KeyError(id)
        return row

    def vectors(self, rows: ArrayLike) -> NDArray[np.float32]:
        """The stored vector of a row, or of each of an array of rows."""
        snapshot = self._snapshot
        numbers = _inputs.rows(rows, snapshot.rows)
        return snapshot.vectors(numbers.ravel().tolist()).reshape(*numbers.shape, snapshot.dim)

    def add(self, vectors: ArrayLike, attrs: Any = None) -> NDArray[np.int64]:
        """Adds rows in one commit, and returns their numbers. An id that is already there is an error."""
        return self._add(_inputs.vectors(vectors), attrs, replace=False)

    def replace(self, vectors: ArrayLike, attrs: Any) -> NDArray[np.int64]:
        """Like `add`, but a row that already has one of the ids is deleted, in the same commit."""
        return self._add(_inputs.vectors(vectors), attrs, replace=True)

    def update(self, attrs: Any) -> int:
        """Sets the columns of `attrs` in the rows that have its ids, in one commit. Returns how many rows there were.

        They keep their other values, their vectors and their numbers. An id that no row has raises KeyError. What a
        dict leaves out is not set, and None for a nested dict clears the columns under it, unless its key is a column
        that has had values of its own.
        """
        with self._changes() as changes:
            if _tables.is_records(attrs) and not attrs:
                return 0
            return changes.update(_tables.tables(attrs, changes.target(is_update=True), self._committed))

    def delete(
        self,
        where: Where = None,
        *,
        rows: ArrayLike | None = None,
        ids: Id | Iterable[Id] | None = None,
        params: Params = None,
    ) -> int:
        """Deletes by one of a filter, row numbers or ids, in one commit. Returns how many rows there were.

        A filter sees the transaction's earlier changes, and so does a function that reads this index.
        """
        if sum(given is not None for given in (where, rows, ids)) != 1:
            raise TypeError("give exactly one of where, rows and ids")
        if params and not isinstance(where, str | AllOf):
            raise TypeError("params are for a where that is SQL text; give that, or leave them out")
        listed = None if ids is None else _inputs.ids(ids)
        with self._changes(names_rows=ids is None and not isinstance(where, str)) as changes:
            if listed is not None:
                return changes.delete_ids(listed)
            if rows is not None:
                return changes.delete_rows(_inputs.rows(rows, changes.rows()).ravel().tolist())
            with self._draft() as draft:
                where = _filters.extended(where, self._committed.rows, max(draft.rows - self._committed.rows, 0))
                chosen = _filters.wanted(draft, where, params)
            return changes.delete_where(chosen)

    def transaction(self) -> AbstractContextManager[None]:
        """In `with`, it makes this thread's changes one commit: all of them at the end, or none after an exception.

        Until then searches see none of them, and other writers wait.
        """
        return self._transaction("commit")

    def maintain(self) -> None:
        """Does the maintenance that is due, which commits defer if the index was opened with `auto_maintain=False`."""
        with self._transaction("maintain"):
            pass

    def compact(self, *, memory: int | str | None = None) -> None:
        """Builds the index again, within `memory` if that is given, and so leaves nothing of deleted rows."""
        with self._transaction("compact", memory=None if memory is None else _inputs.size(memory)):
            pass

    def tune(
        self,
        queries: ArrayLike | None = None,
        where: Where = None,
        *,
        params: BatchParams = None,
        exclude: Any = None,
        exclude_ids: Any = None,
        reset: bool = False,
        threads: int | None = None,
    ) -> list[dict[str, float]]:
        """Fits how hard searches work to a sample of your queries, in one commit. `reset=True` undoes that instead.

        Filters are as for a batch. For each "k" and "recall" it returns the sample's recall as "measured", and the one
        that other queries like them have "at_least", with 95% confidence. It needs 100 queries, or 400 for 0.99.
        """
        if reset == (queries is not None) or (
            reset and any(it is not None for it in (where, params, exclude, exclude_ids))
        ):
            raise TypeError("give either queries, with any filter, or reset=True")
        if queries is None:
            with self._changes() as changes:
                changes.reset_tuning()
            return []
        array, count = np.atleast_2d(_inputs.vectors(queries)), _inputs.threads(threads)
        wanted = _wanted(self._snapshot, where, params, None, None, exclude, exclude_ids, len(array), threads)
        with self._changes(names_rows=True) as changes:
            rows = changes.tune(self._snapshot, array, wanted, count)
        return [dict(zip(("k", "recall", "measured", "at_least"), row, strict=True)) for row in rows]

    def refresh(self) -> bool:
        """Takes up what others have committed to the file since, and returns whether there was anything."""
        first = self._committed
        while self._path is not None and (old := self._committed).has_newer():
            new = Snapshot.open(self._path, self._on_disk)
            # If another thread has put one in place meanwhile, that may be older or newer.
            with self._writing().swap:
                if self._committed is old:
                    self._committed = new
                    break
        return self._committed is not first

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the index as it is now to one file, atomically. Later changes do not follow it there.

        Over the file that it was opened from, it raises RuntimeError if that would undo what others have committed.
        """
        self._snapshot.save(Path(path))

    def preload(self) -> None:
        """Reads the whole file now, so that no search waits for the disk. It leaves out vectors that stay there."""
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
    def on_disk(self) -> bool:
        """Whether its vectors stay on disk."""
        return self._snapshot.on_disk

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

    @property
    def _snapshot(self) -> Snapshot:
        return self._drafts.get(threading.get_ident(), self._committed) if self._drafts else self._committed

    @contextmanager
    def _draft(self) -> Iterator[Snapshot]:
        """Takes the file, and has this thread read the newest commit with its own changes so far."""
        with self._changes() as changes:
            self._drafts[threading.get_ident()] = draft = changes.draft()
            try:
                yield draft
            finally:
                self._drafts.pop(threading.get_ident(), None)

    def _rows_of_all(self, ids: list[int | str]) -> NDArray[np.int64]:
        self._id_column()
        rows = self._snapshot.rows_of(ids)
        if len(missing := np.flatnonzero(rows < 0)):
            raise KeyError(ids[missing[0]])
        return rows

    def _writing(self) -> Writing:
        """A forked process gets its own, as the thread that held its parent's lock is not there to release it."""
        return self._writings.setdefault(os.getpid(), Writing())

    def _id_column(self) -> str:
        if self.id_column is None:
            raise ValueError("the index has no id column; build it with id=")
        return self.id_column

    def _add(self, array: _inputs.Vectors, attrs: Any, replace: bool) -> NDArray[np.int64]:
        with self._changes() as changes:
            first = changes.add(array, _tables.tables(attrs, changes.target(is_update=False), self._committed), replace)
        return np.arange(first, first + len(np.atleast_2d(array)), dtype=np.int64)

    @contextmanager
    def _transaction(
        self, ending: Literal["commit", "maintain", "compact"], memory: int | None = None
    ) -> Iterator[None]:
        writing = self._writing()
        with writing.lock, writing.begun(self._committed, self._path, self._timeout, self._auto_maintain) as changes:
            yield
            reopen = None if self._path is None or self._on_disk is None else (self._path, self._on_disk)
            with _progress.shown() as show:
                committed, notes = changes.commit(show, ending, memory, reopen)
            with writing.swap:
                self._committed = committed
        _notes.tell(notes)

    @contextmanager
    def _changes(self, names_rows: bool = False) -> Iterator[Changes]:
        """Those of this thread's transaction, or else of one for this change alone."""
        writing = self._writing()
        with writing.lock, nullcontext() if writing.changes else self.transaction():
            # The file may have been built again, and its rows be quite other ones.
            if names_rows and self._committed.has_newer():
                raise RuntimeError("the file has changed since this index read it; refresh it, and try again")
            assert writing.changes is not None
            yield writing.changes


def _wanted(
    snapshot: Snapshot,
    where: Where,
    params: BatchParams,
    cost: float | None,
    group_by: str | None,
    exclude: Any,
    exclude_ids: Any,
    count: int | None = None,
    threads: int | None = 1,
) -> Wanted:
    """The filter of one query, or of a batch of `count`, as the native module takes it."""
    if not isinstance(group_by, str | None):
        raise TypeError(f"group_by is a {type(group_by).__name__}; give the name of one column")
    wanted = _filters.wanted(snapshot, where, params, cost, count)
    return Wanted(*wanted[:-2], group_by, _exclusions.excluded(snapshot, exclude, exclude_ids, count, threads))


def _in_turn(
    snapshot: Snapshot, search: Callable[..., Answer], queries: Iterable[Any], wanted: Wanted, settings: Any
) -> list[Answer]:
    """A batch whose filter calls a function. That may use what belongs to this thread, such as a database's cursor."""
    wanted = wanted.lasting(snapshot.rows)
    return [search(query, wanted.of(at), settings) for at, query in enumerate(queries)]


def _chosen(snapshot: Snapshot, where: Where, params: Params, ids: Any, rows: ArrayLike | None) -> NDArray[np.int64]:
    if sum(given is not None for given in (where, rows, ids)) > 1:
        raise TypeError("give at most one of where, rows and ids")
    if rows is not None:
        return _inputs.rows(rows, snapshot.rows).ravel()
    if ids is None:
        return snapshot.matching(_filters.wanted(snapshot, where, params))
    Index(snapshot)._id_column()
    found = snapshot.rows_of(_inputs.ids(ids))
    return found[found >= 0]


def _padding(queries: Sized, k: int) -> Answer:
    return np.full((len(queries), k), -1, np.int64), np.full((len(queries), k), np.inf, np.float32)


def _padded(answers: list[Answer], k: int) -> Answer:
    rows, distances = _padding(answers, k)
    for at, (found, near) in enumerate(answers):
        rows[at, : len(found)], distances[at, : len(found)] = found, near
    return rows, distances


def _settings(
    k: int, recall: float | None, ef: int | None, radius: float | None, strategy: str | None, estimate: bool = False
) -> tuple[int, float | None, int | None, float | None, str | None, bool]:
    beam = None if ef is None else _inputs.count("ef", ef)
    return _inputs.count("k", k), recall, beam, radius, strategy, bool(estimate)


def _date(days: int) -> date:
    return EPOCH.date() + timedelta(days)


def _time(microseconds: int) -> datetime:
    return EPOCH + timedelta(microseconds=microseconds)
