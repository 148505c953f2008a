"""Turns what users give into what the native module takes, with no copy where it already fits."""

import operator
import sys
import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from airship._native import Table

Vectors: TypeAlias = NDArray[np.float32 | np.uint8 | np.int8]

_STORED = (np.dtype(np.float32), np.dtype(np.uint8), np.dtype(np.int8))
_MOST_THREADS = 4096


def vectors(given: ArrayLike) -> Vectors:
    """One vector or a row for each, in C order and of a type that an index stores."""
    array = np.asarray(given)
    if array.dtype == object and array.ndim == 1 and len(array):
        # A table's column of vectors.
        array = np.array(array.tolist())
    if not 1 <= array.ndim <= 2:
        raise ValueError(f"the vectors have the shape {array.shape}; give one vector, or a 2-d array with one a row")
    if array.dtype in _STORED:
        flags = array.flags
        return array if flags.c_contiguous and flags.aligned else array.copy()
    if array.dtype.kind not in "biuf" and not np.can_cast(array.dtype, np.float32):
        raise TypeError(f"the vectors hold {array.dtype}; give real numbers")
    # A value too large becomes infinite, and is then refused with its row.
    with np.errstate(over="ignore"):
        return array.astype(np.float32, order="C")


def rows(given: ArrayLike, bound: int, least: int = 0) -> NDArray[np.int64]:
    """Row numbers, in any shape."""
    array = np.asarray(given)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"the rows hold {array.dtype}; give row numbers")
    if len(wrong := array[(array < least) | (array >= bound)]):
        raise IndexError(f"there is no row {wrong[0]} in an index of {bound} rows; rows count from 0")
    return array.astype(np.int64, order="C")


def count(name: str, given: int, least: int = 0) -> int:
    if operator.index(given) < least:
        raise ValueError(f"{name} is {given}; give at least {least}")
    return min(given, sys.maxsize)


def threads(given: int | None) -> int:
    """0 stands for all cores."""
    return 0 if given is None else min(count("threads", given, 1), _MOST_THREADS)


def table(given: Any) -> Table | None:
    if given is None:
        return None
    if isinstance(given, Mapping) or _is_pandas(given, "DataFrame"):
        given = _to_arrow(given)
    if not hasattr(given, "__arrow_c_stream__"):
        raise TypeError(
            f"attrs is a {type(given).__name__}; give a pandas, Polars or Arrow table, or a dict of columns"
        )
    converted = Table(given.__arrow_c_stream__())
    for note in converted.notes:
        warnings.warn(note, stacklevel=3)
    return converted


def _is_pandas(given: Any, kind: str) -> bool:
    return "pandas" in sys.modules and isinstance(given, getattr(sys.modules["pandas"], kind))


def _to_arrow(given: Any) -> Any:
    """As in pandas, NaN is null."""
    import pyarrow as pa

    if _is_pandas(given, "DataFrame"):
        # An index that has a name, such as an id, is a column like any other.
        given = given.reset_index([name for name in given.index.names if name is not None and name not in given])
    names, arrays = [], []
    for name, values in given.items():
        try:
            if isinstance(values, np.ndarray) and values.ndim == 2:
                values = list(values)
            is_arrow = hasattr(values, "__arrow_c_stream__") and not _is_pandas(values, "Series")
            arrays.append(pa.chunked_array(values) if is_arrow else pa.array(values, from_pandas=True))
        except (pa.ArrowException, TypeError, OverflowError) as error:
            raise TypeError(f"column {name!r} cannot be read: {error}; give it values of one type") from error
        names.append(str(name))
    return pa.Table.from_arrays(arrays, names)
