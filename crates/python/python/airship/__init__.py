"""Nearest-neighbour search under any filter: `build`, `create` or `open` an `Index`, and search it."""

from airship._index import Index, build, create, open

__all__ = ["Index", "build", "create", "open"]
