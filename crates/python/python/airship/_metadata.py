"""Where the stores for LangChain and LlamaIndex keep a document's metadata.

It is in one JSON column, but for two kinds of value, which go in a typed column that is named by their key. Dates do,
since JSON has none. So does any value that fits a column which is there already, as in a store from before JSON
columns, where every key had one. A column's value hides any that the JSON has for the same key.
"""

import json
import math
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any

import numpy as np

from airship import _json, _notes
from airship._index import Index
from airship._json import Json
from airship._native import Snapshot

# Below this, a float holds every integer.
_EXACT = 2**53
_KINDS = ("boolean", "integer", "timestamp", "text-list", "integer-list")


class Layout:
    """The columns of one commit. `own` names those that the store keeps other things in."""

    def __init__(self, snapshot: Snapshot, own: Sequence[str]) -> None:
        self.snapshot, self.own, self.types = snapshot, own, dict(snapshot.columns)
        taken = {name.lower().partition(".")[0] for name, kind in self.types.items() if kind != "json"}
        self.json = "metadata"
        while self.json in taken:
            self.json += "_"
        self.keys = {name: kind for name, kind in self.types.items() if name not in (*own, self.json)}

    def path(self, keys: Sequence[str]) -> str:
        """A path in the JSON column, as a filter writes it."""
        return ".".join(map(quoted, (self.json, *keys)))

    def json_keys(self, outer: Sequence[str]) -> list[tuple[str, str]]:
        """The keys at a path, each with one of its types."""
        return self.snapshot.json_keys(self.path(outer)) if self.json in self.types else []

    def is_in_json(self, name: str) -> bool:
        """Whether the JSON has the key that a column of this name stands for, in any case."""
        *outer, last = name.split(".")
        return any(key.lower() == last.lower() for key, _ in self.json_keys(outer))

    def records(self, metadatas: Sequence[Mapping[Any, Any]]) -> list[dict[str, Any]]:
        """The attributes of each document. What does not fit JSON or a column is skipped, with a warning."""
        splitter = _Splitter(self)
        records: list[dict[str, Any]] = []
        for metadata in metadatas:
            record: dict[str, Any] = {}
            rest = splitter.split(metadata, "", record)
            records.append(record | {self.json: Json(rest)} if rest else record)
        _notes.tell(f"the key {key!r} is skipped: JSON cannot hold its values" for key in splitter.skipped)
        return records

    def read(self, table: Any, first: int) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        """The store's own values and the metadata of each row, from a table with every column from its `first` on."""
        found = []
        for values in zip(*(column.to_pylist() for column in table.columns[first:]), strict=True):
            row = {
                name: json.loads(value) if kind == "json" else value
                for (name, kind), value in zip(self.types.items(), values, strict=False)
                if value is not None
            }
            metadata = row.pop(self.json, {})
            for name in [name for name in row if name in self.keys]:
                _nest(metadata, name, row.pop(name))
            found.append((row, metadata))
        return found


class _Splitter:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.types = layout, dict(layout.keys)
        self.looked_at: set[str] = set()
        self.taken = {name.lower() for name in (*layout.own, *layout.types)}
        self.skipped: dict[str, None] = {}

    def split(self, metadata: Mapping[Any, Any], prefix: str | None, record: dict[str, Any], depth: int = 0) -> Any:
        """Moves values to the columns of `record`, and returns the rest. Under a `prefix` of None, all stay."""
        rest = {}
        for given, value in metadata.items():
            key = f"{given}"
            name = None if prefix is None or "." in key else f"{prefix}{key}"
            # What is deeper is past the column's limit, and is refused there.
            if isinstance(value, Mapping) and value and depth < 100:
                if inner := self.split(value, None if name is None else f"{name}.", record, depth + 1):
                    rest[key] = inner
            elif not isinstance(value, str | int | float) and _json.is_unusable(value):
                self.skipped[name or key] = None
            elif name is not None and self._has_column(name, value):
                record[name] = value
            else:
                rest[key] = value
        return rest

    def _has_column(self, name: str, value: Any) -> bool:
        """Whether a column takes the value, once one has been planned for a new key of dates."""
        if isinstance(value, np.datetime64):
            value = None if np.isnat(value) else datetime.min
        if isinstance(value, date) and name.lower() not in self.taken:
            self.taken.add(name.lower())
            # The column would hide the key's earlier values from SQL, so after those a date is kept as text.
            if name.lower().partition(".")[0] != self.layout.json and not self.layout.is_in_json(name):
                self.types[name] = "timestamp"
        if self.types.get(name) == "text" and name not in self.looked_at and value is not None:
            # A column is called text until its first value, whose type it then takes.
            self.looked_at.add(name)
            if not _fits(value, "text") and not Index(self.layout.snapshot).count(f"{quoted(name)} IS NOT NULL"):
                self.types[name] = next((kind for kind in _KINDS if _fits(value, kind)), "text")
        return name in self.types and _fits(value, self.types[name])


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _fits(value: Any, kind: str) -> bool:
    """Whether a column gives back a value that is equal to this one."""
    if kind.endswith("-list"):
        is_item = {"text-list": str, "integer-list": int}[kind]
        return isinstance(value, list) and all(type(it) is is_item and _fits(it, kind[:-5]) for it in value)
    if isinstance(value, bool | np.bool_):
        return kind == "boolean"
    if isinstance(value, int | np.integer):
        return abs(int(value)) < {"integer": 2**63, "float": _EXACT}.get(kind, 0)
    if isinstance(value, float | np.floating):
        return kind in ("integer", "float") and not math.isnan(value)
    if isinstance(value, date):
        return kind in ("date", "timestamp")
    # Half a surrogate pair is not UTF-8.
    return kind == "text" and isinstance(value, str) and value.encode(errors="ignore").decode() == value


def _nest(record: dict[str, Any], name: str, value: Any) -> None:
    """A key of a nested dict has a column with a dotted name."""
    outer, dot, inner = name.partition(".")
    if dot and isinstance(record.setdefault(outer, {}), dict):
        _nest(record[outer], inner, value)
    else:
        record[name] = value
