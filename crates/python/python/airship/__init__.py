"""Nearest-neighbour search under any filter: `build` or `open` an `Index`, and search it."""

from airship._index import Index, build, open

__all__ = ["Index", "build", "open"]
