"""Python's values on their way into a JSON column."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np


@dataclass(frozen=True)
class Json:
    """Marks a value as JSON, so that its column is a JSON column. One that the index already has needs no mark."""

    value: Any


def is_unusable(value: Any) -> bool:
    """Whether it holds bytes, a duration or the like, which no column can hold either."""
    try:
        json.dumps(value, default=_ordinary)
    except (TypeError, ValueError, RecursionError) as error:
        return isinstance(error, _UnusableError)
    return False


class _UnusableError(TypeError):
    pass


def text(column: str, row: int, value: Any) -> str:
    """The JSON text of a value. The native module checks the limits."""
    try:
        written = json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=_ordinary)
    except (TypeError, ValueError, RecursionError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        cause = "it nests too deeply; flatten it" if isinstance(error, RecursionError) else error
        raise kind(f"the value in row {row} of column {column!r} is refused: {cause}") from None
    # Half a surrogate pair, which text from a PDF may have, can only be written as an escape.
    return written if written.isascii() else written.encode(errors="backslashreplace").decode()


def _ordinary(value: Any) -> Any:
    """The nearest that JSON has to a value of another class."""
    if isinstance(value, Json):
        return value.value
    if isinstance(value, np.floating):
        return float(str(value))
    if isinstance(value, np.ndarray):
        return list(value) if value.ndim else value[()]
    if isinstance(value, np.datetime64 | date | time | UUID):
        return None if value != value else getattr(value, "isoformat", value.__str__)()
    if isinstance(value, np.bool_ | np.integer) and not isinstance(value, np.timedelta64):
        return value.item()
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, Mapping | set | frozenset):
        return dict(value) if isinstance(value, Mapping) else list(value)
    if type(value).__name__ == "NAType":
        return None
    is_known = isinstance(value, bytes | bytearray | memoryview | timedelta | np.timedelta64)
    kind = _UnusableError if is_known or type(value).__module__.startswith("pandas") else TypeError
    raise kind(f"it holds a {type(value).__name__}; give dicts, lists, text, numbers, booleans and None")
