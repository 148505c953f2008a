"""The forms that `where` takes."""

import math
from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from airship._exclusions import Excluded
from airship._inputs import Vectors, is_ordered, unmasked
from airship._native import BoundParams, Snapshot
from airship._params import BatchParams, bound_each

Answer: TypeAlias = tuple[NDArray[np.int64], NDArray[np.float32]]
Predicate: TypeAlias = Callable[[NDArray[np.int64]], ArrayLike]
Where: TypeAlias = "str | Sequence[str] | ArrayLike | Predicate | AllOf | None"
Flags: TypeAlias = NDArray[np.uint8]

# A function with no stated cost is shown this many times k of the nearest rows, then more, before it is shown all.
_WIDTHS = (8, 128)
# Finding one near row costs about as much as asking a function about this many.
_ROWS_A_HIT = 256
# The seconds for each row that calling a function on a small batch takes, whatever the function does.
_CALLING_COST = 1e-7


@dataclass(frozen=True, eq=False)
class AllOf:
    """What `all_of` gives."""

    parts: tuple[Where, ...]


def all_of(*filters: Where) -> Where:
    """The rows that pass every filter: SQL text, booleans or functions, in any mixture.

    SQL and booleans are tested first. The functions follow in the order given, and each sees only the rows that have
    passed so far.
    """
    parts = tuple(part for given in filters for part in _parts(given))
    return AllOf(parts) if len(parts) > 1 else next(iter(parts), None)


class Wanted(NamedTuple):
    """A filter and what travels with it, as the native module takes them."""

    texts: str | list[str] | None
    params: list[BoundParams]
    mask: Flags | None = None
    # Called by the search itself, on small batches. A function with no stated cost has become the mask instead.
    function: Callable[[NDArray[np.int64]], Flags] | None = None
    cost: float = 0
    group_by: str | None = None
    excluded: Excluded | None = None

    def of(self, query: int) -> "Wanted":
        """The filter of one query of a batch."""
        return self._replace(
            texts=self.texts[query] if isinstance(self.texts, list) else self.texts,
            params=self.params[query : query + 1] if len(self.params) > 1 else self.params,
            excluded=self.excluded and (self.excluded[0][query : query + 2], self.excluded[1]),
        )

    def lasting(self, rows: int) -> "Wanted":
        """The same for several searches. Its mask is its own, and its function is asked once about a row in all."""
        known, function = np.zeros(rows, np.uint8), self.function

        def remembered(asked: NDArray[np.int64]) -> Flags:
            if function and len(new := asked[known[asked] == 0]):
                known[new] = 1 + function(new)
            return known[asked] - np.uint8(1)

        return self._replace(mask=None if self.mask is None else self.mask.copy(), function=function and remembered)


def wanted(
    snapshot: Snapshot, where: Where, params: BatchParams = None, cost: float | None = None, count: int | None = None
) -> Wanted:
    """The filter of one query, or of a batch of `count`."""
    if not (cost is None or (isinstance(cost, Real) and 0 <= cost < math.inf)):
        raise ValueError(f"filter_cost is {cost!r}; give the seconds that the filter takes for one row, such as 1e-5")
    sql, functions, mask = list[str | list[str]](), [], None
    for part in _parts(where):
        if isinstance(part, str):
            sql.append(part)
        elif callable(part):
            functions.append(part)
        elif (listed := texts(part)) is None:
            flags = _flags(part, snapshot.rows, "where")
            mask = flags if mask is None else mask & flags
        elif count is None:
            raise ValueError("where is a list of filters, which is for a 2-d array of queries; give one filter")
        elif len(listed) != count:
            raise ValueError(f"there are {len(listed)} filters for {count} queries; give one for each")
        else:
            sql.append(listed)
    if params and not sql:
        raise TypeError("params are for a where that is SQL text; give that, or leave them out")
    bound = bound_each(params, count)
    cheap = Wanted(_conjunction(snapshot, sql, bound), bound, None if mask is None else mask.view(np.uint8))
    if not functions:
        return cheap._replace(cost=float(cost)) if cost else cheap
    if cost is not None:
        return cheap._replace(function=partial(_ask_in_turn, functions), cost=max(float(cost), _CALLING_COST))
    return _with_answers(snapshot, cheap, functions)


def _with_answers(snapshot: Snapshot, cheap: Wanted, functions: list[Predicate]) -> Wanted:
    """The filter with a mask of the rows that pass `functions` too. They see all the rows that pass it, at once."""
    queries = len(cheap.texts) if isinstance(cheap.texts, list) else max(len(cheap.params), 1)
    if cheap.texts is None and cheap.mask is None and snapshot.live_rows == snapshot.rows:
        return cheap._replace(mask=_ask_in_turn(functions, np.arange(snapshot.rows, dtype=np.int64)))
    mask = np.zeros(snapshot.rows, np.uint8)
    for each in map(cheap.of, range(queries)):
        mask[snapshot.matching(each)] = 1
    rows = np.flatnonzero(mask)
    mask[rows] = _ask_in_turn(functions, rows)
    return cheap._replace(mask=mask)


def extended(where: Where, rows: int, added: int) -> Where:
    """The same filter, where an array that was made for `rows` rows leaves out the `added` ones."""
    is_early = (
        isinstance(it, Sized) and not isinstance(it, str) and len(it) == rows and texts(it) is None
        for it in _parts(where)
    )
    pairs = zip(_parts(where), is_early, strict=True)
    return all_of(*(np.pad(_flags(it, rows, "where"), (0, added)) if early and added else it for it, early in pairs))


def _parts(where: Where) -> tuple[Where, ...]:
    return where.parts if isinstance(where, AllOf) else () if where is None else (where,)


def _conjunction(snapshot: Snapshot, sql: list[str | list[str]], params: list[BoundParams]) -> str | list[str] | None:
    """One text for all queries, or one for each."""
    if len(sql) < 2:
        return sql[0] if sql else None
    if lists := [part for part in sql if isinstance(part, list)]:
        each = ([it if isinstance(it, str) else it[at] for it in sql] for at in range(len(lists[0])))
        return [
            str(_conjunction(snapshot, [*own], params[at % len(params) :] if params else []))
            for at, own in enumerate(each)
        ]
    # Each must be whole, or one such as "TRUE) OR (TRUE" could undo the others. A line break ends any comment.
    for text in sql:
        snapshot.check_filter(str(text), params[0] if params else None)
    return " AND ".join(f"({text}\n)" for text in sql)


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


def _ask_in_turn(functions: list[Predicate], rows: NDArray[np.int64]) -> Flags:
    flags = _ask(functions[0], rows)
    for test in functions[1:]:
        passing, flags = np.flatnonzero(flags), np.zeros(len(rows), bool)
        if len(passing):
            flags[passing] = _ask(test, rows[passing])
    return flags.view(np.uint8)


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
