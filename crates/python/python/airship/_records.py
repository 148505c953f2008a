"""Rows as Arrow tables. Only these need pyarrow."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from airship._exports import export_names
from airship._native import Snapshot


def table(snapshot: Snapshot, own: dict[str, NDArray[Any]], columns: Sequence[str] | None, vectors: bool) -> Any:
    """The columns of `own`, which has "row", and then attributes. Any whose name is taken gets underscores."""
    try:
        import pyarrow as pa
    except ImportError as error:
        raise ImportError("records and get give Arrow tables; install airship-ann[arrow]") from error
    if columns is None:
        columns = [name for name, _ in snapshot.columns]
    wanted = [columns] if isinstance(columns, str) else list(columns)
    found = pa.table(snapshot.export(own["row"].astype(np.uint32), wanted, vectors))
    table = pa.table([*own.values(), *found.columns], names=export_names(own, found.column_names))
    # A JSON column is known by its field's metadata.
    marks = [None] * len(own) + [field.metadata for field in found.schema]
    if not any(marks):
        return table
    fields = [field.with_metadata(mark) if mark else field for field, mark in zip(table.schema, marks, strict=True)]
    return pa.table(table.columns, schema=pa.schema(fields))
