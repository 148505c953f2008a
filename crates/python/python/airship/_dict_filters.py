"""Writes a filter that is a dict, such as `{"year": {"$gte": 2020}}`, as SQL. Every value is bound."""

from collections.abc import Callable, Iterator, Mapping, Sized
from typing import Any

import numpy as np

from airship._index import Index
from airship._inputs import is_many
from airship._native import Snapshot

_COMPARISONS = {"$eq": "IS NOT DISTINCT FROM", "$ne": "IS DISTINCT FROM", "$lt": "<", "$lte": "<=", "$gt": ">"}
_COMPARISONS |= {"$gte": ">=", "$in": "IN", "$like": "LIKE", "$ilike": "ILIKE"}
_EMPTY = "the filter has an empty condition; to delete every document, give the filter 'TRUE'"


def to_sql(filter: Mapping[str, Any], snapshot: Snapshot, *, deletes: bool = False) -> tuple[str, dict[str, Any]]:
    """The text and its parameters. A key that no row has is null in them all.

    If the filter `deletes`, such a key raises KeyError and an empty condition ValueError, since either can match every
    row by mistake. So does comparing a key that only holds dicts, and excluding an empty list. An index that has never
    had a row knows no keys, and so takes any.
    """
    keys = list(dict.fromkeys(_keys(filter)))
    columns = dict(zip(keys, snapshot.resolve(keys, deletes and snapshot.rows > 0), strict=True))
    writer = _Writer(snapshot, columns, deletes)
    return writer.all_of(filter), writer.params


def _keys(filter: Any, outer: str | None = None) -> Iterator[str]:
    """The dotted name of each key that the filter tests."""
    if not isinstance(filter, Mapping):
        raise TypeError(f"the filter has a {type(filter).__name__} in the place of a condition; give a dict")
    for key, value in filter.items():
        if not isinstance(key, str):
            raise TypeError(f"the filter has the key {key!r}; give text")
        if outer is None and key in ("$and", "$or", "$not"):
            for part in [value] if isinstance(value, Mapping) else value:
                yield from _keys(part)
        elif key.startswith("$"):
            yield from [] if outer is None else [outer]
        else:
            name = key if outer is None else f"{outer}.{key}"
            yield from _keys(value, name) if isinstance(value, Mapping) else [name]


class _Writer:
    def __init__(self, snapshot: Snapshot, columns: dict[str, tuple[str | None, list[str]]], deletes: bool) -> None:
        """`columns` has each key's type, if it is a column, and the columns that are nested in it."""
        self.snapshot, self.columns, self.deletes = snapshot, columns, deletes
        self.is_negated = False
        self.params: dict[str, Any] = {}

    def all_of(self, filter: Mapping[str, Any]) -> str:
        return self._joined("AND", [self._entry(key, value) for key, value in filter.items()])

    def _joined(self, operator: str, parts: list[str]) -> str:
        if self.deletes and not parts:
            raise ValueError(_EMPTY)
        return f"({f' {operator} '.join(parts) or ('TRUE' if operator == 'AND' else 'FALSE')})"

    def _entry(self, key: str, value: Any) -> str:
        if key in ("$and", "$or"):
            if isinstance(value, Mapping) and value:
                raise TypeError(f"{key} has a dict; give it a list of conditions")
            return self._joined(key[1:].upper(), [self.all_of(part) for part in value])
        if key == "$not":
            return self._not(lambda: self.all_of(value if isinstance(value, Mapping) else {"$or": value}))
        if key.startswith("$"):
            raise ValueError(f"the filter has {key!r} in the place of a key; only $and, $or and $not go there")
        tests = value if isinstance(value, Mapping) else {"$in" if isinstance(value, list) else "$eq": value}
        return self._joined("AND", [self._test(key, operator, operand) for operator, operand in tests.items()])

    def _test(self, key: str, operator: str, operand: Any) -> str:
        if not operator.startswith("$"):
            return self._entry(f"{key}.{operator}", operand)
        kind, nested = self.columns[key]
        column = "NULL" if kind is None else _quoted(key)
        if operator in ("$eq", "$ne") and operand is None:
            operator, operand = "$exists", operator == "$ne"
        if operator == "$exists":
            if not isinstance(operand, int | np.bool_):
                raise TypeError(f"$exists has {operand!r}; give True or False")
            # A key that holds a dict is stored as the columns under it.
            exists = " OR ".join(f"{name} IS NOT NULL" for name in [column, *map(_quoted, nested)])
            return f"({exists})" if operand else f"NOT ({exists})"
        if self.deletes and nested and (kind is None or self._is_all_null(key)):
            raise KeyError(f"the key {_quoted(key)} holds dicts, not values; did you mean {_quoted(nested[0])}?")
        # A column is called text until its first value. A delete keeps the type error, as it refuses unknown keys.
        if kind == "text" and not self.deletes and not _is_text(operand) and self._is_all_null(key):
            column = "NULL"
        if operator == "$between":
            if not is_many(operand) or len(operand) != 2:
                raise ValueError(f"$between has {operand!r}; give a list of its low and high ends")
            return f"{column} BETWEEN {self._bind(operand[0])} AND {self._bind(operand[1])}"
        is_list = kind is not None and kind.endswith("-list")
        if operator == "$nin" or (is_list and operator == "$ne"):
            return self._not(lambda: self._test(key, "$in" if operator == "$nin" else "$eq", operand))
        if self.deletes and self.is_negated and operator == "$in" and isinstance(operand, Sized) and not len(operand):
            raise ValueError(_EMPTY)
        if is_list and operator in ("$eq", "$in"):
            return f"list_has_any({column}, {self._bind(operand if operator == '$in' else [operand])})"
        if operator not in _COMPARISONS:
            known = ", ".join([*_COMPARISONS, "$nin", "$between", "$exists"])
            raise ValueError(f"the filter has the operator {operator!r}; give one of {known}")
        return f"{column} {_COMPARISONS[operator]} {self._bind(operand)}"

    def _not(self, write: Callable[[], str]) -> str:
        self.is_negated = not self.is_negated
        condition = write()
        self.is_negated = not self.is_negated
        return f"({condition}) IS NOT TRUE"

    def _is_all_null(self, key: str) -> bool:
        return not Index(self.snapshot).count(f"{_quoted(key)} IS NOT NULL")

    def _bind(self, value: Any) -> str:
        self.params[name := f"p{len(self.params)}"] = value
        return f"${name}"


def _is_text(operand: Any) -> bool:
    """Whether it is text, or a list that starts with text."""
    return isinstance(operand[0] if isinstance(operand, list | tuple) and operand else operand, str)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
