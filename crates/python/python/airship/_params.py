"""The values of a filter's parameters."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, TypeAlias
from uuid import UUID

import numpy as np

from airship._cells import EPOCH, microseconds, plain
from airship._inputs import is_many
from airship._native import BoundParams

Params: TypeAlias = Mapping[str, Any] | None
# For a batch, they may also be one for each query.
BatchParams: TypeAlias = Params | Sequence[Mapping[str, Any]]

# A decimal with more digits than this before or after its point is beyond any column's numbers.
_MOST_PLACES = 400


def bound_each(params: BatchParams, count: int | None) -> list[BoundParams]:
    """None, one for all, or one for each of a batch's `count` queries. Equal values are bound once, so that their
    queries share one compiled filter.
    """
    if count is None or not isinstance(params, list | tuple):
        return [] if params is None else [_bound(params)]
    if len(params) != count:
        raise ValueError(f"params has {len(params)} dicts for {count} queries; give one for each, or one dict for all")
    known: dict[str, BoundParams] = {}

    def shared(values: Any) -> BoundParams:
        if not (isinstance(values, dict) and {int, float, str}.issuperset(map(type, values.values()))):
            return _bound(values)
        return known.get(key := repr(values)) or known.setdefault(key, _bound(values))

    return list(map(shared, params))


def _bound(params: Any) -> BoundParams:
    """Each value as a column would hold it."""
    if not isinstance(params, Mapping):
        raise TypeError(f"params is a {type(params).__name__}; give a dict, with a value for each $name")
    return BoundParams([(str(name), *_form(value)) for name, value in params.items()], _converted)


def _form(value: Any) -> tuple[str, Any]:
    """One value, a list, or an array of a type that the native module reads whole."""
    if value is None or isinstance(value, str | int | float) or not is_many(value):
        return "value", value
    if hasattr(value, "to_pylist"):
        return "list", value.to_pylist()
    dtype = getattr(value, "dtype", None)
    if not isinstance(dtype, np.dtype):
        return "list", value if isinstance(value, list) else list(value)
    if np.ma.is_masked(value):
        return "list", [None if item is np.ma.masked else item for item in value]
    array = np.asarray(value)
    if dtype.kind == "M":
        return "datetime64", np.require(array, "datetime64[us]", ["C", "A"]).view(np.int64)
    if dtype.kind in "iuf" and not (dtype.kind == "u" and array.max(initial=0) >= 2**63):
        form = "int64" if dtype.kind != "f" else "float32" if dtype.itemsize <= 4 else "float64"
        return form, np.require(array, form, ["C", "A"])
    return "list", list(array) if dtype.kind == "m" else array.tolist()


def _converted(name: str, value: Any) -> Any:
    """A value of another type as a plain one, or as a pair of a type's name and a number or digits."""
    value = plain(value)
    if isinstance(value, np.float32 | np.float16):
        return float(str(np.float32(value)))
    if isinstance(value, np.datetime64):
        return "timestamp", int(value.astype("datetime64[us]").astype(np.int64))
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, UUID):
        return str(value)
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) < _MOST_PLACES:
        return "decimal", format(value, "f")
    if isinstance(value, Decimal | np.floating):
        return float(value)
    if isinstance(value, datetime):
        return "timestamp", microseconds(value)
    if isinstance(value, date):
        return "date", (value - EPOCH.date()).days
    raise TypeError(
        f"parameter ${name} holds a {type(value).__name__}; give a number, text, a boolean, a time, or a list of them"
    )
