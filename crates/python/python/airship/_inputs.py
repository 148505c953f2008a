"""Turns what users give into what the native module takes, with no copy where it already fits."""

import operator
import sys
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias
from uuid import UUID

import numpy as np
from numpy.typing import ArrayLike, NDArray

from airship._native import Snapshot

Vectors: TypeAlias = NDArray[np.float32 | np.uint8 | np.int8]

_STORED = (np.dtype(np.float32), np.dtype(np.uint8), np.dtype(np.int8))
_MOST_THREADS = 4096


def vectors(given: ArrayLike) -> Vectors:
    """One vector or a row for each, in C order and of a type that an index stores."""
    array = unmasked(given, "the vectors' values")
    if array.dtype == object and array.ndim == 1 and len(array):
        # A table's column of vectors.
        array = np.array(array.tolist())
    if array.ndim == 0 and array.dtype.kind in "OSU":
        raise TypeError(f"the vectors are a {type(given).__name__}; give an array or a list")
    if not 1 <= array.ndim <= 2:
        raise ValueError(f"the vectors have the shape {array.shape}; give one vector, or a 2-d array with one a row")
    if array.dtype in _STORED:
        flags = array.flags
        return array if flags.c_contiguous and flags.aligned else array.copy()
    if array.dtype.kind not in "biuf" and not np.can_cast(array.dtype, np.float32):
        raise TypeError(f"the vectors hold {array.dtype}; give real numbers")
    # Packed bits may be negative only as signed bytes, and a list of those does not say its type.
    if array.dtype.kind == "i" and -128 <= array.min(initial=0) < 0 and array.max() < 128:
        return array.astype(np.int8, order="C")
    # A value too large becomes infinite, and is then refused with its row.
    with np.errstate(over="ignore"):
        return array.astype(np.float32, order="C")


def rows(given: ArrayLike, bound: int, least: int = 0) -> NDArray[np.int64]:
    """Row numbers, in any shape."""
    array = unmasked(given, "the rows")
    if isinstance(given, list | tuple) and not {bool, np.bool_}.isdisjoint(map(type, given)):
        raise TypeError("the rows hold a boolean; give row numbers")
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"the rows hold {array.dtype}; give row numbers")
    if len(wrong := array[(array < least) | (array >= bound)]):
        raise IndexError(f"there is no row {wrong[0]} in an index of {bound} rows; rows count from 0")
    return array.astype(np.int64, order="C")


def count(name: str, given: int, least: int = 0) -> int:
    if operator.index(given) < least:
        raise ValueError(f"{name} is {given}; give at least {least}")
    return min(given, sys.maxsize)


def size(given: int | str) -> int:
    """Bytes, or text such as "8G"."""
    return Snapshot.size(given) if isinstance(given, str) else count("memory", given, 1)


def threads(given: int | None) -> int:
    """0 stands for all cores."""
    return 0 if given is None else min(count("threads", given, 1), _MOST_THREADS)


def is_ordered(given: object) -> bool:
    """Whether going through it gives its values in their order, and not its letters, keys or columns' names."""
    if isinstance(given, str | bytes | bytearray | Mapping | set | frozenset) or hasattr(given, "columns"):
        return False
    return isinstance(given, Iterable) and getattr(given, "ndim", 1) == 1


def one_id(given: object) -> int | str:
    if isinstance(given, bool) or not isinstance(given, int | np.integer | str | UUID):
        raise TypeError(f"an id is a {type(given).__name__}; give an integer, text or a UUID")
    if isinstance(given, str):
        return given
    return str(given) if isinstance(given, UUID) else int(given)


def is_many(given: object) -> bool:
    return is_ordered(given) or isinstance(given, set | frozenset)


def ids(given: Any) -> list[int | str]:
    """One id, or any collection of them."""
    if not is_many(given):
        return [one_id(given)]
    if isinstance(getattr(given, "dtype", None), np.dtype) and given.dtype.kind in "iuU":
        given = given.tolist()
    listed = given.to_pylist() if hasattr(given, "to_pylist") else list(given)
    return listed if set(map(type, listed)) <= {int, str} else list(map(one_id, listed))


def unmasked(given: Any, name: str) -> NDArray[Any]:
    if np.ma.is_masked(given):
        raise ValueError(f"some of {name} are masked; fill them in or remove them")
    return np.asarray(given)
