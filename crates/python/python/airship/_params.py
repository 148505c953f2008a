"""The values of a filter's parameters."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any, TypeAlias
from uuid import UUID

import numpy as np

from airship._cells import EPOCH, microseconds, plain
from airship._inputs import is_many

Params: TypeAlias = Mapping[str, Any] | None


def tidied(params: Params) -> dict[str, Any]:
    """Each value as the native module takes it, and as a column would hold it."""
    if not isinstance(params, Mapping | None):
        raise TypeError(f"params is a {type(params).__name__}; give a dict, with a value for each $name")
    return {str(name): _tidied(name, value) for name, value in (params or {}).items()}


def _tidied(name: str, value: Any) -> Any:
    if is_many(value):
        return [_one(name, item) for item in value]
    return _one(name, value)


def _one(name: str, value: Any) -> Any:
    value = plain(value)
    if isinstance(value, np.float32 | np.float16):
        return float(str(np.float32(value)))
    if isinstance(value, np.datetime64):
        return True, int(value.astype("datetime64[us]").astype(np.int64))
    if isinstance(value, np.bool_ | np.integer | np.floating):
        value = value.item()
    if isinstance(value, UUID) or (isinstance(value, int) and not -(2**63) <= value < 2**63):
        return str(value)
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, datetime):
        return True, microseconds(value)
    if isinstance(value, date):
        return False, (value - EPOCH.date()).days
    raise TypeError(
        f"parameter ${name} holds a {type(value).__name__}; give a number, text, a boolean, a time, or a list of them"
    )
