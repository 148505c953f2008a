"""The forms that `where` takes."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from airship._exclusions import Excluded
from airship._inputs import Vectors, is_ordered, unmasked
from airship._native import Snapshot
from airship._params import BatchParams, bound_each

Answer: TypeAlias = tuple[NDArray[np.int64], NDArray[np.float32]]
Predicate: TypeAlias = Callable[[NDArray[np.int64]], ArrayLike]
Where: TypeAlias = str | Sequence[str] | ArrayLike | Predicate | None

# A function is shown this many times k of the nearest rows, then more, before it is shown all.
_WIDTHS = (8, 128)
# Finding one near row costs about as much as asking a function about this many.
_ROWS_A_HIT = 256


def single(snapshot: Snapshot, where: Where) -> str | NDArray[np.uint8] | None:
    """One filter: text, or a flag for each row."""
    if where is None or isinstance(where, str):
        return where
    if callable(where):
        live = snapshot.matching(None) if snapshot.live_rows < snapshot.rows else None
        if live is None:
            return _ask(where, np.arange(snapshot.rows, dtype=np.int64)).view(np.uint8)
        mask = np.zeros(snapshot.rows, np.uint8)
        mask[live] = _ask(where, live)
        return mask
    if texts(where) is not None:
        raise ValueError("where is a list of filters, which is for a 2-d array of queries; give one filter")
    return _flags(where, snapshot.rows, "where").view(np.uint8)


def batch(snapshot: Snapshot, where: Where) -> str | list[str] | NDArray[np.uint8] | None:
    listed = texts(where)
    return single(snapshot, where) if listed is None else listed


def joined(
    rows: Any,
    params: BatchParams,
    group_by: str | None = None,
    excluded: Excluded | None = None,
    count: int | None = None,
) -> Any:
    """What `single` or `batch` gave, with the rest of what the native module takes for a filter of `count` queries."""
    if params and not isinstance(rows, str | list):
        raise TypeError("params are for a where that is SQL text; give that, or leave them out")
    if not isinstance(group_by, str | None):
        raise TypeError(f"group_by is a {type(group_by).__name__}; give the name of one column")
    if params is None and group_by is None and excluded is None:
        return rows
    return rows, bound_each(params, count), group_by, excluded


def among_nearest(snapshot: Snapshot, query: Vectors, test: Predicate, k: int, recall: float) -> Answer | None:
    """The answer, if k of the query's nearest rows pass. That spares a test of every row."""
    # The rows that pass may be among the farthest found, which are the likeliest to be missed.
    recall = (3 + recall) / 4
    for width in (times * max(k, 1) for times in _WIDTHS):
        if width * _ROWS_A_HIT > snapshot.live_rows:
            break
        rows, distances = snapshot.search(query, None, (width, recall, None, None, None, False))
        passed = np.flatnonzero(_ask(test, rows))
        if len(passed) >= k:
            return rows[passed[:k]], distances[passed[:k]]
        if not len(passed):
            break
    return None


def texts(where: Any) -> list[str] | None:
    """The filters, if `where` is a list or an array of them."""
    is_list = (isinstance(where, Sequence) or hasattr(where, "__array__")) and is_ordered(where)
    # The booleans for an index of no rows are as empty as the filters for no queries.
    if not (is_list and isinstance(next(iter(where), ""), str)) or getattr(where, "dtype", None) == np.dtype(bool):
        return None
    if others := [text for text in where if not isinstance(text, str)]:
        raise TypeError(f"where holds a {type(others[0]).__name__} among its filters; give SQL text for each query")
    return list(where)


def _ask(test: Predicate, rows: NDArray[np.int64]) -> NDArray[np.bool_]:
    rows.flags.writeable = False
    return _flags(test(rows), len(rows), "what the function returned")


def _flags(given: object, count: int, name: str) -> NDArray[np.bool_]:
    if isinstance(given, dict | set | frozenset | bytes) or hasattr(given, "columns"):
        raise TypeError(f"{name} is a {type(given).__name__}; give a boolean for each row, or SQL text")
    flags = unmasked(given, "the filter's booleans")
    if flags.dtype != bool and (flags.size or count):
        raise TypeError(f"{name} holds {flags.dtype}; give a boolean for each row, or SQL text")
    if flags.shape != (count,):
        raise ValueError(f"{name} has the shape {flags.shape}; give a boolean for each of the {count} rows")
    return np.ascontiguousarray(flags, bool)
