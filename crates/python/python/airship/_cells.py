"""Types a column of Python's values by looking at all of them, so that none is changed on the way."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from itertools import islice
from typing import Any
from uuid import UUID

import numpy as np

from airship import _json
from airship._json import Json
from airship._native import Table, Target

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)

# The first that a value's class belongs to is its family.
_FAMILIES: list[tuple[str, tuple[type, ...]]] = [
    ("unusable", (bytes, bytearray, memoryview, time, timedelta, np.timedelta64)),
    ("boolean", (bool, np.bool_)),
    ("integer", (int, np.integer)),
    ("float32", (np.float32, np.float16)),
    ("float", (float, np.floating)),
    ("decimal", (Decimal,)),
    ("text", (str, UUID)),
    ("timestamp", (datetime,)),
    ("date", (date,)),
    ("datetime64", (np.datetime64,)),
    ("list", (list, tuple, set, frozenset, np.ndarray)),
    ("struct", (Mapping,)),
]
_NUMBERS = {"integer", "float32", "float", "decimal"}
_NANOSECONDS = "has nanoseconds, and is kept to the microsecond"


class Cells:
    """Makes native tables of one column each, and gathers what there is to say about them."""

    def __init__(self, target: Target | None = None) -> None:
        self.notes: list[str] = []
        # The columns that some record marks as JSON, and whether the rows are an export, which has JSON as text.
        self.marked: set[str] = set()
        self.is_export = False
        self.target, self.is_update = target, target is not None and target.is_update

    def of_records(self, records: Iterable[Mapping[Any, Any]]) -> Iterator[Table]:
        """A column for each key. Where a dict lacks the key it is null, or in an update not set."""
        records = list(records)
        flat = [self._flat(record) for record in records]
        if marked := {name for record in flat for name, value in record.items() if type(value) is Json} - self.marked:
            self.marked |= marked
            flat = [self._flat(record) for record in records]
        if self.is_update:
            flat = _spelled_alike(flat)
        for name in dict.fromkeys(name for record in flat for name in record):
            omitted = [name not in record for record in flat] if self.is_update else []
            values = [record.get(name) for record in flat]
            is_mixed = self.is_update and not self._is_json(name, values) and _may_be_mixed(values)
            merged = self._of_groups(name, flat) if is_mixed else None
            for table in self.of_list(name, values) if merged is None else [merged]:
                yield table.omitting(omitted) if any(omitted) else table

    def _flat(self, record: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
        """Nested dicts give dotted names, but for those of JSON columns."""
        flat: dict[str, Any] = {}
        for key, value in record.items():
            is_nested = isinstance(value, Mapping) and not self._is_json(f"{prefix}{key}")
            flat |= self._flat(value, f"{prefix}{key}.") if is_nested else {f"{prefix}{key}": value}
        return flat

    def _is_json(self, name: str, values: Iterable[Any] = ()) -> bool:
        is_known = name in self.marked or (self.target is not None and self.target.is_json(name))
        return is_known or Json in set(map(type, values))

    def _of_groups(self, name: str, records: list[dict[str, Any]]) -> Table | None:
        """A column of mixed types. Records with different keys are separate updates, so each group has its own type."""
        assert self.target is not None
        groups: dict[frozenset[str], dict[int, Any]] = {}
        for at, record in enumerate(records):
            if name in record:
                groups.setdefault(frozenset(record), {})[at] = record[name]
        # Groups of one type share a part, since a part is as long as the whole column.
        by_type: dict[tuple[frozenset[str], frozenset[type]], dict[int, Any]] = {}
        for group in groups.values():
            values, families = _sorted_out(name, list(group.values()))
            lists = [value for value in values if value is not None] if families == {"list"} else []
            items = [item for value in lists for item in islice(value, 1)]
            by_type.setdefault((frozenset(families), frozenset(map(type, items))), {}).update(group)
        if len(by_type) == 1:
            return None
        # Nulls and empty lists have no type of their own, so they come last and do not choose the column's.
        ordered = [by_type[key] for key in sorted(by_type, key=lambda key: key[0] <= {"list"} and not key[1])]
        parts = [list(self.of_list(name, list(map(part.get, range(len(records)))))) for part in ordered]
        if any([table.names for table in part] != [[name]] for part in parts):
            return None
        number = next((at for at, known in enumerate(self.target.names) if known.lower() == name.lower()), None)
        return Table.merged([part[0] for part in parts], self.target, number)

    def of_array(self, name: str, array: Any) -> Iterator[Table]:
        """For a NumPy array, which may be masked."""
        if self._is_json(name) and not array.dtype.names:
            yield from self.of_list(name, [None if value is np.ma.masked else value for value in array])
        elif array.dtype.names:
            for field in array.dtype.names:
                yield from self.of_array(f"{name}.{field}", array[field])
        elif array.ndim > 1 or array.dtype.kind == "m":
            yield from self.of_list(name, list(array))
        elif array.dtype.kind == "M":
            yield Table.of_values(name, *self._times(name, np.ma.filled(array, np.datetime64("NaT"))))
        elif array.dtype.kind == "f":
            values = np.ma.masked_where(np.isnan(array), array).tolist()
            yield Table.of_values(name, "float32" if array.itemsize <= 4 else "float", values)
        else:
            yield from self.of_list(name, array.tolist(), {"b": "boolean", "i": "integer"}.get(array.dtype.kind))

    def of_list(self, name: str, values: list[Any], usual: str | None = None) -> Iterator[Table]:
        """`usual` is the type to give it if all its values are null."""
        if self._is_json(name, values):
            texts = [
                value if value is None or (self.is_export and isinstance(value, str)) else _json.text(name, row, value)
                for row, value in enumerate(values)
            ]
            yield Table.of_json(name, texts, exact=self.is_export or Json in set(map(type, values)))
            return
        values, families = _sorted_out(name, values)
        if families == {"struct"} and self.is_update:
            yield from self.of_records({name: value} for value in values)
            return
        if families == {"struct"}:
            for key in dict.fromkeys(key for value in values if value for key in value):
                yield from self.of_list(f"{name}.{key}", [value.get(key) if value else None for value in values])
            return
        typed = self._lists(name, values) if families == {"list"} else self._scalars(name, values, families)
        if typed is None:
            self._note(name, "is skipped: filters cannot use its values")
        else:
            yield Table.of_values(name, typed[0] if families else usual or "text", typed[1])

    def _lists(self, name: str, lists: list[Any]) -> tuple[str, list[Any]] | None:
        # A column of vectors is not worth going through.
        first = next((next(iter(value)) for value in lists if value is not None and len(value)), None)
        if isinstance(first, float | np.floating | np.ndarray) and np.all(first == first):
            return None
        items = [item for value in lists if value is not None for item in value]
        typed = self._scalars(name, *_sorted_out(name, items))
        if typed is None or typed[0] not in ("integer", "text"):
            return None
        rest = iter(typed[1])
        return f"{typed[0]}-list", [None if value is None else [next(rest) for _ in value] for value in lists]

    def _scalars(self, name: str, values: list[Any], families: set[str]) -> tuple[str, list[Any]] | None:
        def each(convert: Any) -> list[Any]:
            return [None if value is None else convert(value) for value in values]

        if families <= {"text"}:
            return "text", each(lambda value: value if isinstance(value, str) else str(value))
        if families == {"boolean"}:
            return "boolean", each(bool)
        if families <= {"integer", "decimal"} and ("decimal" not in families or all(map(_is_whole, values))):
            values = each(int)
            large = next((value for value in values if value and not -(2**63) <= value < 2**63), None)
            if large is None:
                return "integer", values
            self._note(name, f"is text: `{large}` is past 64 bits")
            return "text", each(str)
        if families == {"float32"}:
            return "float32", each(float)
        if families <= _NUMBERS:
            decimals = (value for value in values if isinstance(value, Decimal))
            if rounded := next((value for value in decimals if Decimal(repr(float(value))) != value), None):
                self._note(name, f"has decimals that a float rounds, such as `{rounded}`")
            return "float", each(lambda value: _float(name, value))
        if families == {"date"}:
            return "date", each(lambda value: (value - EPOCH.date()).days)
        if families <= {"date", "timestamp"}:
            if any(getattr(value, "nanosecond", 0) for value in values):
                self._note(name, _NANOSECONDS)
            return "timestamp", each(microseconds)
        if families == {"datetime64"}:
            return self._times(name, np.array(values, "datetime64"))
        if "unusable" in families or families in ({"list"}, {"struct"}):
            return None
        mixed = " and ".join(sorted(families))
        raise TypeError(f"column {name!r} mixes {mixed}; give it values of one type, or mark them with airship.Json")

    def _times(self, name: str, times: Any) -> tuple[str, list[Any]]:
        unit, nulls = np.datetime_data(times.dtype)[0], np.isnat(times)
        kind, stored = ("date", "datetime64[D]") if unit in ("Y", "M", "W", "D") else ("timestamp", "datetime64[us]")
        counts = times.astype(stored)
        if ((counts.astype(times.dtype) != times) & ~nulls).any():
            if np.can_cast(times.dtype, stored):
                raise ValueError(f"column {name!r} has a time too far from 1970 to be kept; mend it")
            self._note(name, _NANOSECONDS)
        return kind, np.ma.masked_where(nulls, counts.astype(np.int64)).tolist()

    def _note(self, name: str, remark: str) -> None:
        self.notes.append(f"column `{name}` {remark}")


def _may_be_mixed(values: list[Any]) -> bool:
    """Whether the values are of several classes, or are lists, whose items may be."""
    classes = set(map(type, values)) - {type(None)}
    return len(classes) > 1 or any(issubclass(found, dict(_FAMILIES)["list"]) for found in classes)


def _spelled_alike(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Names ignore case, so each key takes its first spelling. A record with two keeps both, to be refused."""
    names = dict.fromkeys(name for record in records for name in record)
    first = {name.lower(): name for name in reversed(names)}
    if len(first) == len(names):
        return records
    respelled = [{first[name.lower()]: value for name, value in record.items()} for record in records]
    return [new if len(new) == len(old) else old for new, old in zip(respelled, records, strict=True)]


def _sorted_out(name: str, values: list[Any]) -> tuple[list[Any], set[str]]:
    """The values with None for every kind of null, and the families of the others."""
    if not set(map(type, values)) <= {type(None), bool, int, str}:
        values = list(map(plain, values))
    families = set()
    for found in set(map(type, values)) - {type(None)}:
        family = next((family for family, classes in _FAMILIES if issubclass(found, classes)), None)
        if family is None and not found.__module__.startswith("pandas"):
            raise TypeError(f"column {name!r} holds {found.__name__}; give numbers, text, booleans, times or lists")
        families.add(family or "unusable")
    return values, families


def plain(value: Any) -> Any:
    if isinstance(value, float | np.floating | Decimal | datetime | np.datetime64):
        # As in pandas, NaN is null. It is unequal to itself, and so is NaT.
        return value if value == value else None
    if hasattr(value, "as_py"):
        return value.as_py()
    if pandas := sys.modules.get("pandas"):
        if isinstance(value, pandas.Interval):
            return {"left": value.left, "right": value.right}
        return None if value is pandas.NA else value
    return value


def _is_whole(value: Any) -> bool:
    """A decimal with places is a float even where they are zeros, as in Parquet."""
    return not isinstance(value, Decimal) or (value.is_finite() and int(value.as_tuple().exponent) >= 0)


def _float(name: str, value: Any) -> float:
    if isinstance(value, int | np.integer) and not (abs(int(value)) < 2**1023 and int(float(value)) == int(value)):
        raise TypeError(f"column {name!r} has floats, but {value} would lose digits as one; give values of one type")
    return float(value)


def microseconds(value: date) -> int:
    """A time that names no zone is in UTC."""
    clock = value if isinstance(value, datetime) else datetime.min
    minutes = ((value.toordinal() - EPOCH.toordinal()) * 24 + clock.hour) * 60 + clock.minute
    offset = (clock.utcoffset() or timedelta()) // timedelta(microseconds=1)
    return (minutes * 60 + clock.second) * 1_000_000 + clock.microsecond - offset
