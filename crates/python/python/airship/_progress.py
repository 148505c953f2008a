"""One line of progress on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def shown(rows: int = 0, wanted: bool | None = None) -> Iterator[Callable[[str, int], None]]:
    """Gives a function of a phase, and of how many of `rows` are linked."""
    start, width = time.monotonic(), 0
    if wanted is None:
        wanted = sys.stderr is not None and sys.stderr.isatty()

    def show(phase: str, linked: int) -> None:
        nonlocal width
        if wanted and phase:
            share = f" {linked / rows:.0%}" if rows and phase == "linking" else ""
            line = f"airship: {phase}{share}, {time.monotonic() - start:.0f} s".ljust(width)
            width = len(line)
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if width:
            print(f"\r{' ' * width}\r", end="", file=sys.stderr, flush=True)
