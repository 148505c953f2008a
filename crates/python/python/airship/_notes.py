"""What the command prints as notes, Python gives as warnings."""

import inspect
import warnings
from collections.abc import Iterable


def tell(notes: Iterable[str]) -> None:
    """The warnings point at the first line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in ("airship", "contextlib"):
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, stacklevel=level)
