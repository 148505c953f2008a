"""The forms that `attrs` takes. None needs pyarrow, whose releases each suit only some of NumPy's."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from airship import _inputs, _notes
from airship._cells import Cells
from airship._native import Snapshot, Table


def tables(given: Any, index: Snapshot | None = None) -> list[Table]:
    """Native tables that together have the columns. `index` is the one that they are to be added to."""
    cells = Cells()
    if given is None:
        return []
    if is_records(given):
        given = _by_column(given, index)
    if isinstance(given, Mapping) or _is(given, "pandas", "DataFrame") or _is(given, "polars", "DataFrame"):
        found = [table for name, values in _columns(given) for table in _column(str(name), values, cells, index)]
    elif hasattr(given, "__arrow_c_stream__"):
        found = [_stream(given, index)]
    else:
        raise TypeError(
            f"attrs is a {type(given).__name__}; give a pandas, Polars or Arrow table, a dict of columns or a list of "
            "dicts"
        )
    _notes.tell([*cells.notes, *(note for table in found for note in table.notes)])
    return found


def updates(given: Any, index: Snapshot) -> list[list[Table]]:
    """The `tables` of each set of rows that has the same columns. What a dict leaves out is not set."""
    if not is_records(given):
        return [tables(given, index)]
    alike: dict[frozenset[str], list[dict[str, Any]]] = {}
    for record in map(_flat, given):
        alike.setdefault(frozenset(record), []).append(record)
    return [tables(_by_column(records, None), index) for records in alike.values()]


def is_records(given: Any) -> bool:
    return isinstance(given, list | tuple) and all(isinstance(record, Mapping) for record in given)


def _by_column(records: Any, index: Snapshot | None) -> dict[str, list[Any]]:
    """A key that a dict lacks is null in it, and so is any other column of `index`."""
    flat = list(map(_flat, records))
    names = dict.fromkeys(name for record in flat for name in record)
    given = {name.lower() for name in names}
    absent = [name for name, _ in index.columns if name.lower() not in given] if index else []
    return {name: [record.get(name) for record in flat] for name in [*names, *absent]}


def _flat(record: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Nested dicts give dotted names."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat


def _columns(given: Any) -> Iterable[tuple[object, Any]]:
    if _is(given, "polars", "DataFrame"):
        given = given.to_dict()
    elif _is(given, "pandas", "DataFrame"):
        # An index that has a name, such as an id, is a column like any other.
        given = given.reset_index([name for name in given.index.names if name is not None and name not in given])
    return list(given.items())


def _column(name: str, values: Any, cells: Cells, index: Snapshot | None) -> Iterator[Table]:
    if _is(values, "polars", "Series"):
        # Polars exports these in ways of its own.
        if any(word in repr(values.dtype) for word in ("Null", "Object", "Int128")):
            return cells.of_list(name, values.to_list())
        return iter([_stream(values.to_frame(name), index)])
    is_pandas = type(values).__module__.startswith("pandas") and hasattr(values, "dtype")
    if _is(getattr(values, "dtype", None), "pandas", "ArrowDtype") or (not is_pandas and _is_arrow(values)):
        import pyarrow as pa

        array = (
            pa.chunked_array(values) if not is_pandas and hasattr(values, "__arrow_c_stream__") else pa.array(values)
        )
        return iter([_stream(pa.table({name: array}), index)])
    if is_pandas:
        return _from_pandas(name, sys.modules["pandas"].Series(values), cells)
    if isinstance(values, np.ndarray) and values.ndim:
        return cells.of_array(name, values)
    if not _inputs.is_ordered(values):
        raise TypeError(f"column {name!r} is a {type(values).__name__}; give a list or an array, with a value a row")
    return cells.of_list(name, list(values))


def _from_pandas(name: str, series: Any, cells: Cells) -> Iterator[Table]:
    if getattr(series.dtype, "tz", None) is not None:
        series = series.dt.tz_convert(None)
    if isinstance(series.dtype, np.dtype):
        return cells.of_array(name, series.to_numpy())
    if series.dtype.kind == "f" and hasattr(series.dtype, "numpy_dtype"):
        return cells.of_array(name, series.to_numpy(series.dtype.numpy_dtype, na_value=np.nan))
    return cells.of_list(name, series.tolist(), {"b": "boolean", "i": "integer"}.get(series.dtype.kind))


def _stream(table: Any, index: Snapshot | None) -> Table:
    return (Table.of_stream if index is None else index.table)(table.__arrow_c_stream__())


def _is_arrow(values: Any) -> bool:
    return hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__")


def _is(given: Any, module: str, kind: str) -> bool:
    return isinstance(given, getattr(sys.modules.get(module), kind, ()))
