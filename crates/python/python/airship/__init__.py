"""Nearest-neighbour search under any filter: `build`, `create` or `open` an `Index`, and search it."""

from airship._filters import all_of
from airship._index import Index
from airship._json import Json
from airship._making import build, create, open

__all__ = ["Index", "Json", "all_of", "build", "create", "open"]
