"""Writes a filter on metadata that is a dict, such as `{"year": {"$gte": 2020}}`, as SQL. Every value is bound.

A key's value may be at a path of the JSON column or in a typed column, as `_metadata` explains. So each test is written
for every such place, and holds if it does in one of them.
"""

import difflib
import re
from collections.abc import Callable, Mapping
from datetime import date
from numbers import Number
from typing import Any, TypeAlias

import numpy as np

from airship._index import Index
from airship._inputs import is_many
from airship._metadata import Layout, quoted

# The keys of nested dicts, outermost first.
_Keys: TypeAlias = tuple[str, ...]

_COMPARISONS = {"$eq": "=", "$lt": "<", "$lte": "<=", "$gt": ">", "$gte": ">=", "$in": "IN"}
_COMPARISONS |= {"$like": "LIKE", "$ilike": "ILIKE"}
_SUBSTRINGS = {"$substring": "LIKE", "$isubstring": "ILIKE"}
_NEGATIONS = {"$ne": "$eq", "$nin": "$in"}
_OPERATORS = [*_COMPARISONS, *_SUBSTRINGS, *_NEGATIONS, "$between", "$size", "$exists"]
_EMPTY = "the filter has an empty condition; to delete every document, give the filter 'TRUE'"


def to_sql(filter: Mapping[str, Any], layout: Layout, *, deletes: bool = False) -> tuple[str, dict[str, Any]]:
    """The text and its parameters. A key that no document has is null in them all.

    If the filter `deletes`, such a key raises KeyError and an empty condition ValueError, since either can match every
    row by mistake. So does comparing a key that only holds dicts, and excluding an empty list or a value of a type that
    the key never has. An empty store knows no keys, and so takes any.
    """
    writer = _Writer(layout, deletes)
    return writer.all_of(filter), writer.params


class _Writer:
    def __init__(self, layout: Layout, deletes: bool) -> None:
        self.layout, self.index, self.deletes = layout, Index(layout.snapshot), deletes
        self.columns = {name.lower(): name for name in layout.types if name != layout.json}
        self.is_negated = False
        self.params: dict[str, Any] = {}

    def all_of(self, filter: Any) -> str:
        if not isinstance(filter, Mapping):
            raise TypeError(f"the filter has a {type(filter).__name__} in the place of a condition; give a dict")
        return self._joined("AND", [self._entry(_text(key), value) for key, value in filter.items()])

    def _joined(self, operator: str, parts: list[str]) -> str:
        if self.deletes and not parts:
            raise ValueError(_EMPTY)
        return _any(parts) if operator == "OR" else f"({' AND '.join(parts) or 'TRUE'})"

    def _entry(self, key: str, value: Any) -> str:
        if key in ("$and", "$or"):
            if isinstance(value, Mapping) and value:
                raise TypeError(f"{key} has a dict; give it a list of conditions")
            return self._joined(key[1:].upper(), [self.all_of(part) for part in value])
        if key == "$not":
            return self._not(lambda: self.all_of(value if isinstance(value, Mapping) else {"$or": value}))
        if key.startswith("$"):
            raise ValueError(f"the filter has {key!r} in the place of a key; only $and, $or and $not go there")
        return self._tests((key,), value)

    def _tests(self, keys: _Keys, value: Any) -> str:
        tests = value if isinstance(value, Mapping) else {"$in" if isinstance(value, list) else "$eq": value}
        return self._joined("AND", [self._test(keys, _text(operator), operand) for operator, operand in tests.items()])

    def _test(self, keys: _Keys, operator: str, operand: Any) -> str:
        if not operator.startswith("$"):
            return self._tests((*keys, operator), operand)
        if operator not in _OPERATORS:
            raise ValueError(f"the filter has the operator {operator!r}; give one of {', '.join(_OPERATORS)}")
        if operator in ("$eq", "$ne") and operand is None:
            operator, operand = "$exists", operator == "$ne"
        if operator in _NEGATIONS:
            return self._not(lambda: self._test(keys, _NEGATIONS[operator], operand))
        if operator == "$exists" and not isinstance(operand, int | np.bool_):
            raise TypeError(f"$exists has {operand!r}; give True or False")
        if operator == "$between" and (not is_many(operand) or len(operand) != 2):
            raise ValueError(f"$between has {operand!r}; give a list of its low and high ends")
        if operator == "$in" and not is_many(operand):
            raise ValueError(f"$in has {operand!r}; give a list")
        groups = _by_type(operand) if operator == "$in" else {_type(_first(operand)): operand}
        if self.deletes and self.is_negated and not groups:
            raise ValueError(_EMPTY)
        column, paths = self._column(keys), self._paths(keys)
        in_column = {}
        if column is not None and operator != "$exists":
            place, kind = quoted(column), self.layout.types[column]
            written = {name: self._condition(place, kind, operator, values) for name, values in groups.items()}
            in_column = {name: condition for name, condition in written.items() if self._compiles(condition)}
        if self.deletes and len(self.index):
            self._check_delete(keys, column, operator, operand, groups, set(in_column))
        if operator == "$exists":
            # A dict of values that all have columns is known only by those.
            places = [*paths, *map(quoted, self._columns_under(keys) + ([column] if column else []))]
            exists = _any([f"{place} IS NOT NULL" for place in places])
            return exists if operand else f"NOT {exists}"
        in_json = [
            self._condition(path, "json", operator, values)
            for kind, values in groups.items()
            if kind != "date"
            for path in paths
        ]
        if column is None:
            return _any(in_json)
        return _any([*in_column.values(), f"{quoted(column)} IS NULL AND {_any(in_json)}"])

    def _condition(self, place: str, kind: str, operator: str, operand: Any) -> str:
        if operator == "$between":
            return f"{place} BETWEEN {self._bind(operand[0])} AND {self._bind(operand[1])}"
        if operator == "$size":
            return f"length({place}) = {self._bind(operand)}"
        if operator in _SUBSTRINGS:
            pattern = "%" + re.sub("[!%_]", r"!\g<0>", operand) + "%"
            return f"{place} {_SUBSTRINGS[operator]} {self._bind(pattern)} ESCAPE '!'"
        value, is_list = self._bind(operand), kind.endswith("-list")
        plain = f"{place} {_COMPARISONS[operator]} {value}"
        contains = {"$eq": f"{value} IN {place}", "$in": f"list_has_any({place}, {value})"}.get(operator)
        if contains is None or not (is_list or kind == "json"):
            return plain
        return contains if is_list else f"{plain} OR {contains}"

    def _compiles(self, condition: str) -> bool:
        """Whether the values of a condition suit its column. If not, it holds for no row."""
        try:
            self.index.count(f"FALSE AND {condition}", params=_used(self.params, condition))
        except ValueError:
            return False
        return True

    def _column(self, keys: _Keys) -> str | None:
        """The column of a key. One in another case, or the store's own, stands in only while the JSON lacks the key."""
        name = ".".join(keys)
        column = self.columns.get(name.lower())
        return column if column is None or name in self.layout.keys or not self._json_types(keys) else None

    def _columns_under(self, keys: _Keys) -> list[str]:
        prefix = ".".join(keys).lower() + "."
        return [column for name, column in self.columns.items() if name.startswith(prefix)]

    def _paths(self, keys: _Keys) -> list[str]:
        return [self.layout.path(reading) for reading in self._readings(keys)]

    def _readings(self, keys: _Keys) -> list[_Keys]:
        """A dot may be part of a key, or part it from a nested one."""
        if self.layout.json not in self.layout.types:
            return []
        return list(dict.fromkeys([keys, tuple(".".join(keys).split("."))]))

    def _json_types(self, keys: _Keys) -> set[str]:
        return {kind for it in self._readings(keys) for key, kind in self.layout.json_keys(it[:-1]) if key == it[-1]}

    def _check_delete(
        self, keys: _Keys, column: str | None, operator: str, operand: Any, groups: dict[str, Any], fitting: set[str]
    ) -> None:
        """Refuses a test that is likely to be a mistake. `groups` has its values by type, and the column takes some."""
        name, types, under = ".".join(keys), self._json_types(keys), self._columns_under(keys)
        if not (column or types or under):
            outers = [reading[:depth] for reading in self._readings(keys) for depth in range(len(reading))]
            known = [".".join((*outer, key)) for outer in outers for key, _ in self.layout.json_keys(outer)]
            # Maintenance forgets a key with its last document. A test that then matches nothing is no mistake.
            is_harmless = self.is_negated == (operator == "$exists" and not operand)
            likeness = 0.8 if is_harmless and self.index.rows > len(self.index) else 0
            for near in difflib.get_close_matches(name, [*known, *self.columns.values()], 1, likeness):
                raise KeyError(f"no document has the key {quoted(name)}; did you mean {quoted(near)}?")
            return
        if operator == "$exists":
            return
        has_column = column is not None and self.index.count(f"{quoted(column)} IS NOT NULL") > 0
        under += [f"{name}.{key}" for reading in self._readings(keys) for key, _ in self.layout.json_keys(reading)]
        if under and not has_column and types <= {"object"}:
            raise KeyError(f"the key {quoted(name)} holds dicts, not values; did you mean {quoted(under[0])}?")
        for kind in sorted(set(groups) - fitting - types - {"null"}) if self.is_negated and operator != "$size" else []:
            # The types of a list's items are not recorded, so only a match shows that they have this one.
            paths = self._paths(keys) if "array" in types and kind != "date" else []
            matches = _any([self._condition(path, "json", operator, groups[kind]) for path in paths])
            if not self.index.count(matches, params=_used(self.params, matches)):
                raise ValueError(f"the key {quoted(name)} holds no such {kind}, so all would differ; check its type")

    def _not(self, write: Callable[[], str]) -> str:
        self.is_negated = not self.is_negated
        condition = write()
        self.is_negated = not self.is_negated
        return f"({condition}) IS NOT TRUE"

    def _bind(self, value: Any) -> str:
        self.params[name := f"p{len(self.params)}"] = value
        return f"${name}"


def _any(parts: list[str]) -> str:
    return f"({' OR '.join(parts) or 'FALSE'})"


def _text(key: Any) -> str:
    if not isinstance(key, str):
        raise TypeError(f"the filter has the key {key!r}; give text")
    return key


def _first(operand: Any) -> Any:
    return next(iter(operand), None) if is_many(operand) else operand


def _type(value: Any) -> str:
    """As JSON names it, or "date"."""
    classes: list[tuple[str, Any]] = [("boolean", bool | np.bool_), ("date", date | np.datetime64), ("number", Number)]
    return "null" if value is None else next((name for name, it in classes if isinstance(value, it)), "string")


def _by_type(values: Any) -> dict[str, Any]:
    """The values of a list, sorted out by type. An array has only one."""
    if not isinstance(values, list | tuple | set | frozenset):
        return {_type(_first(values)): values} if len(values) else {}
    groups: dict[str, Any] = {}
    for value in values:
        groups.setdefault(_type(value), []).append(value)
    return groups


def _used(params: dict[str, Any], sql: str) -> dict[str, Any]:
    return {name: params[name] for name in re.findall(r"\$(p\d+)", sql) if name in params}
