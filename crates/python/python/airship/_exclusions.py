"""The forms that `exclude` and `exclude_ids` take."""

from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from airship import _inputs
from airship._native import Snapshot

# The lists of all queries in CSR form: where each starts, and their rows end to end.
Excluded: TypeAlias = tuple[NDArray[np.uint64], NDArray[np.uint32]]


def excluded(snapshot: Snapshot, rows: Any, ids: Any, count: int | None, threads: int | None = 1) -> Excluded | None:
    """The rows that each of `count` queries excludes. A count of None stands for a single query, with one list."""
    parts = []
    if rows is not None:
        lengths, flat = _flattened("exclude", rows, count)
        parts.append((lengths, _inputs.rows(flat, snapshot.rows, least=-1)))
    if ids is not None:
        if snapshot.id_column is None:
            raise ValueError("the index has no id column for exclude_ids; build it with id=, or give rows as exclude")
        lengths, flat = _flattened("exclude_ids", ids, count)
        is_integers = isinstance(flat, np.ndarray) and flat.dtype.kind in "iu" and flat.dtype != np.uint64
        # None pads the ids that a short answer gave.
        known = slice(None) if is_integers else np.array([it is not None for it in flat], bool)
        given = flat.astype(np.int64) if is_integers else _inputs.ids([it for it in flat if it is not None])
        found = np.full(len(flat), -1, np.int64)
        found[known] = snapshot.rows_of(given, 1 if count is None else _inputs.threads(threads))
        parts.append((lengths, found))
    if not parts:
        return None
    lengths, flat = parts[0]
    if len(parts) > 1:
        owners = np.concatenate([np.repeat(np.arange(len(lengths)), part[0]) for part in parts])
        lengths, flat = lengths + parts[1][0], np.concatenate([flat, parts[1][1]])[np.argsort(owners, kind="stable")]
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    if len(absent := np.flatnonzero(flat < 0)):
        starts, flat = starts - np.searchsorted(absent, starts), np.delete(flat, absent)
    return starts.view(np.uint64), flat.astype(np.uint32)


def _flattened(name: str, given: Any, count: int | None) -> tuple[NDArray[np.int64], Any]:
    """The length of each query's list, and the lists end to end."""
    if hasattr(given, "tocsr"):
        # Every stored entry counts, as a rating of 0 is still an item seen.
        matrix = given.tocsr()
        lengths, flat = np.diff(matrix.indptr).astype(np.int64), matrix.indices[: matrix.indptr[-1]]
    elif count is not None and isinstance(given, np.ndarray) and given.ndim == 2:
        lengths, flat = np.full(len(given), given.shape[1], np.int64), given.ravel()
    else:
        lists = [given] if count is None else given.to_pylist() if hasattr(given, "to_pylist") else given
        if not _inputs.is_ordered(lists) or not all(map(_inputs.is_many, lists := list(lists))):
            due = "one list" if count is None else "a list for each query, or a sparse matrix with a row for each"
            raise TypeError(f"{name} is a {type(given).__name__} of another shape; give {due}")
        lengths, flat = _joined(lists)
    if len(lengths) != (queries := 1 if count is None else count):
        raise ValueError(f"{name} has {len(lengths)} lists for {queries} queries; give one for each")
    return lengths, flat


def _joined(lists: list[Any]) -> tuple[NDArray[np.int64], Any]:
    lists = [
        it if isinstance(it, np.ndarray) else it.to_pylist() if hasattr(it, "to_pylist") else [*it] for it in lists
    ]
    lengths, filled = np.array(list(map(len, lists)), np.int64), [it for it in lists if len(it)]
    # Joining arrays of several types would change their values.
    is_alike = len({getattr(it, "dtype", None) for it in filled}) == 1 and isinstance(filled[0], np.ndarray)
    return lengths, np.concatenate(filled) if is_alike else list(chain.from_iterable(filled))
