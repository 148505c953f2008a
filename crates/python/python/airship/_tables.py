"""The forms that `attrs` takes. None needs pyarrow, whose releases each suit only some of NumPy's."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from airship import _exports, _inputs, _notes
from airship._cells import Cells
from airship._native import Snapshot, Table, Target


def tables(given: Any, target: Target | None = None, source: Snapshot | None = None) -> list[Table]:
    """Native tables that together have the columns.

    `target` describes the index that they are for, and `source` is its commit that they may have been exported from.
    """
    cells = Cells(target)
    if given is None:
        return []
    if is_records(given):
        if target is not None and source is not None:
            restored = _restored_records(given, target, source)
            given, cells.is_export = restored, restored is not given
        found = list(cells.of_records(given))
        if target is not None and not target.is_update:
            found += _absent(found, target, len(given))
    elif isinstance(given, Mapping) or _is(given, "pandas", "DataFrame") or _is(given, "polars", "DataFrame"):
        columns = _columns(given)
        if target is not None and source is not None and _first_name(given) == "row":
            names = _exports.attribute_names([name for name, _ in columns], dict(columns).get, target.names, source)
            cells.is_export = names is not None
            columns = columns if names is None else [(names[name], it) for name, it in columns if name in names]
        found = [table for name, values in columns for table in _column(name, values, cells, target)]
    elif hasattr(given, "__arrow_c_stream__"):
        found = [_stream(given, target)]
    else:
        raise TypeError(
            f"attrs is a {type(given).__name__}; give a pandas, Polars or Arrow table, a dict of columns or a list of "
            "dicts"
        )
    _notes.tell([*cells.notes, *(note for table in found for note in table.notes)])
    return found


def is_records(given: Any) -> bool:
    return isinstance(given, list | tuple) and all(isinstance(record, Mapping) for record in given)


def _restored_records(records: Any, target: Target, source: Snapshot) -> Any:
    """The records of an export without their row numbers, and any other records as they are."""
    if not records or not all(_first_name(record) == "row" for record in records):
        return records
    given = list(dict.fromkeys(str(key) for record in records for key in record))
    names = _exports.attribute_names(given, lambda name: [it.get(name) for it in records], target.names, source)
    if names is None:
        return records
    return [{names[str(key)]: value for key, value in record.items() if key != "row"} for record in records]


def _first_name(given: Any) -> str:
    return str(next(iter(given if isinstance(given, Mapping) else given.columns), ""))


def _absent(found: list[Table], target: Target, rows: int) -> list[Table]:
    """Nulls for the index's other columns. A dict may well leave a key out, so that needs no note."""
    given = {name.lower() for table in found for name in table.names}
    return [Table.of_values(name, "text", [None] * rows) for name in target.names if name.lower() not in given]


def _columns(given: Any) -> list[tuple[str, Any]]:
    if _is(given, "polars", "DataFrame"):
        given = given.to_dict()
    elif _is(given, "pandas", "DataFrame"):
        # An index that has a name, such as an id, is a column like any other.
        given = given.reset_index([name for name in given.index.names if name is not None and name not in given])
    return [(str(name), values) for name, values in given.items()]


def _column(name: str, values: Any, cells: Cells, target: Target | None) -> Iterator[Table]:
    if _is(values, "polars", "Series"):
        # Polars exports these in ways of its own.
        if any(word in repr(values.dtype) for word in ("Null", "Object", "Int128")):
            return cells.of_list(name, values.to_list())
        return iter([_stream(values.to_frame(name), target)])
    is_pandas = type(values).__module__.startswith("pandas") and hasattr(values, "dtype")
    if _is(getattr(values, "dtype", None), "pandas", "ArrowDtype") or (not is_pandas and _is_arrow(values)):
        import pyarrow as pa

        array = (
            pa.chunked_array(values) if not is_pandas and hasattr(values, "__arrow_c_stream__") else pa.array(values)
        )
        return iter([_stream(pa.table({name: array}), target)])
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


def _stream(table: Any, target: Target | None) -> Table:
    return Table.of_stream(table.__arrow_c_stream__(), target)


def _is_arrow(values: Any) -> bool:
    return hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__")


def _is(given: Any, module: str, kind: str) -> bool:
    return isinstance(given, getattr(sys.modules.get(module), kind, ()))
