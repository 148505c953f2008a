"""Recognises what `Index.get` gave, once it has become a DataFrame, a dict of columns or a list of dicts.

An export starts with the rows' numbers as "row", and has an attribute of that name as "row_". A caller's own column may
be called "row" too, so the name alone does not make an export.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from airship import _inputs, _notes
from airship._cells import plain
from airship._native import Snapshot


def export_names(own: Iterable[str], attributes: Iterable[str]) -> list[str]:
    """The columns of an export: its `own`, and then the `attributes`, with underscores if a name is taken."""
    names = dict.fromkeys(own)
    for name in attributes:
        while name in names:
            name += "_"
        names[name] = None
    return list(names)


def attribute_names(
    given: Sequence[str], values: Callable[[str], Any], known: list[str], source: Snapshot
) -> dict[str, str] | None:
    """For an export, the attribute that each of the `given` columns holds, with "row" left out. Otherwise None.

    The first column given is "row". `known` has the index's columns, and `source` is the commit that `get` reads.
    """
    exported = export_names(["row"], known)[1:]
    attributes, others = dict(zip(exported, known, strict=True)), [name for name in given if name != "row"]
    if any(name.lower() == "row" for name in known):
        renamed = set(exported) - set(known)
        if not any(name in renamed or name.lower() == "row" for name in others):
            return None
    else:
        is_whole = source.rows > 0 and bool(known) and others in (known, export_names(known, ["vector"]))
        numbers = values("row")
        if not hasattr(numbers, "__len__") or not all(map(_is_row_number, map(plain, numbers))):
            return None
        if not is_whole and not (
            source.id_column in others and _are_rows_of(numbers, values(source.id_column), source)
        ):
            return None
        _notes.tell(["column `row` is skipped: it holds the rows' numbers"])
    return {name: attributes.get(name, name) for name in others}


def _is_row_number(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool) and int(value) >= 0


def _are_rows_of(numbers: Any, ids: Any, source: Snapshot) -> bool:
    try:
        return hasattr(ids, "__len__") and source.rows_of(_inputs.ids(ids)).tolist() == list(map(plain, numbers))
    except (TypeError, ValueError):
        # The change itself reports ids that are unusable.
        return False
