"""One process's changes to an index: one at a time, each in a transaction."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from airship import _progress
from airship._native import Changes, Snapshot


class Writing:
    def __init__(self) -> None:
        # The thread that has a transaction open holds it throughout.
        self.lock = threading.RLock()
        self.changes: Changes | None = None
        # Held only to put a newer snapshot in place, so that `refresh` never waits for a transaction.
        self.swap = threading.Lock()

    @contextmanager
    def begun(self, snapshot: Snapshot, path: Path | None, timeout: float, auto_maintain: bool) -> Iterator[Changes]:
        """The lock must be held. Whatever happens, the file is free again afterwards."""
        if self.changes is not None:
            raise RuntimeError("a transaction is already open; do this once it has ended")
        with _progress.shown() as show:
            self.changes = Changes.begin(snapshot, path, timeout, auto_maintain, show)
        try:
            yield self.changes
        finally:
            self.changes.close()
            self.changes = None
