"""Measures --store f16, --memory and --on-disk with the command, on the data set `large`.

    benches/scripts/py benches/scripts/storage.py target/release/airship [halves] [memory] [disk]

`memory` needs about 35 GB of disk, and root, to cap its build with a control group.
`disk` searches the index that it left.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np

import datasets
from headline import markdown

MEMORY = 2 << 30
HALVED_ROWS = 240_000
FILTERS = ("TRUE", "lot < 10", "lot = 0")
# Exact answers take a pass over all the rows, so recall is of the first queries alone.
CHECKED = 200
PASSES = 5
EFFORTS = range(64, 513, 16)


class Command:
    def __init__(self, binary: Path) -> None:
        self.binary, self.folder = binary.resolve(), datasets.ensure("large")

    def run(self, *arguments: str | Path, before: tuple[str, ...] = ()) -> tuple[float, int, int]:
        """Its seconds, its peak of resident bytes, and the bytes that it read from the disk."""
        start = time.perf_counter()
        child = subprocess.Popen([*before, self.binary, *arguments], cwd=self.folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"airship {arguments} failed with the status {status}")
        return time.perf_counter() - start, usage.ru_maxrss << 10, usage.ru_inblock << 9

    def build(self, index: str, *flags: str, before: tuple[str, ...] = ()) -> tuple[float, int, int]:
        uncache(self.folder / "base.npy")
        return self.run(
            "build", "base.npy", "--attrs", "attrs.csv", "--metric", "cosine", "-o", index, *flags, before=before
        )

    def search(self, index: str, where: str, *flags: str) -> tuple[np.ndarray, float, float]:
        """The answers, and the microseconds and the bytes read for each."""
        with tempfile.TemporaryDirectory() as scratch:
            out, stats = Path(scratch, "found.ivecs"), Path(scratch, "stats.json")
            read = self.run(
                "search", index, "queries.npy", "--where", where, "--threads", "1", "-o", out, "--stats", stats, *flags
            )[2]
            found = np.fromfile(out, np.int32).reshape(-1, 11)[:, 1:]
            return found, json.loads(stats.read_text())["search_seconds"] / len(found) * 1e6, read / len(found)

    def truths(self, rows: int | None = None) -> dict[str, np.ndarray]:
        base = np.load(self.folder / "base.npy", mmap_mode="r")[:rows]
        queries = np.load(self.folder / "queries.npy")[:CHECKED]
        blocks = np.array_split(base, 64)
        cosines = np.hstack([queries @ block.T / np.linalg.norm(block, axis=1) for block in blocks])
        lots = np.loadtxt(self.folder / "attrs.csv", int, skiprows=1)[:rows]
        matches = (np.flatnonzero(lots < bound) for bound in (100, 10, 1))
        nearest = (np.stack([it[np.argpartition(row[it], -10)[-10:]] for row in cosines]) for it in matches)
        return dict(zip(FILTERS, nearest, strict=True))

    def compare(self, old: str, new: str, truths: dict[str, np.ndarray]) -> None:
        # Two large indexes fit in the cache only without it.
        uncache(self.folder / "base.npy")
        lines = []
        for where, truth in truths.items():
            passes = [[self.search(index, where) for index in (old, new)] for _ in range(PASSES)]
            speed = median(before[1] / after[1] for before, after in passes)
            lines.append([f"`{where}`", *(f"{recall(it[0], truth):.3f}" for it in passes[0]), f"{speed:.2f}"])
        print(markdown(["filter", f"recall, {old}", f"recall, {new}", "speed over the first"], 1, lines), flush=True)


def recall(found: np.ndarray, truth: np.ndarray) -> float:
    return float((found[: len(truth), :, None] == truth[:, None]).any(2).mean())


def uncache(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@contextmanager
def capped(limit: int) -> Iterator[tuple[str, ...]]:
    """What to put before a command for a hard cap, which counts the file cache too."""
    lines = Path("/proc/self/cgroup").read_text().splitlines()
    own = next((line.partition(":memory:/")[2] for line in lines if ":memory:/" in line), None)
    if own is None:
        yield ("systemd-run", "--scope", "-q", "-p", f"MemoryMax={limit}", "-p", "MemorySwapMax=0")
        return
    group = Path("/sys/fs/cgroup/memory", own, f"airship-{os.getpid()}")
    group.mkdir()
    try:
        (group / "memory.limit_in_bytes").write_text(str(limit))
        yield ("sh", "-c", 'echo $$ >"$0/cgroup.procs" && exec "$@"', str(group))
    finally:
        group.rmdir()


def halves(command: Command) -> None:
    for store in ("f32", "f16"):
        command.build(f"{store}.airship", "--store", store, "--limit", str(HALVED_ROWS))
    full, half = ((command.folder / f"{store}.airship").stat().st_size for store in ("f32", "f16"))
    print(f"{HALVED_ROWS:,} rows take {full / 1e6:.0f} MB as f32, and {half / full:.3f} of that as f16.")
    command.compare("f32.airship", "f16.airship", command.truths(HALVED_ROWS))


def memory(command: Command) -> None:
    with capped(MEMORY * 5 // 4) as before:
        builds = {"limited": command.build("limited.airship", "--memory", str(MEMORY), before=before)}
    builds["in memory"] = command.build("whole.airship")
    lines = [[name, f"{it[0]:.0f}", f"{it[1] / 1e6:,.0f}", f"{it[2] / 1e9:.0f}"] for name, it in builds.items()]
    print(markdown(["build", "seconds", "peak, MB", "read, GB"], 1, lines), flush=True)
    command.compare("whole.airship", "limited.airship", command.truths())


def disk(command: Command) -> None:
    path, lines = command.folder / "limited.airship", []

    def cold(where: str, *flags: str) -> tuple[np.ndarray, float, float]:
        uncache(path)
        # The vectors come first in the file.
        with path.open("rb") as file:
            file.seek(np.load(command.folder / "base.npy", mmap_mode="r").nbytes)
            while file.read(1 << 24):
                pass
        return command.search(path.name, where, "--on-disk", *flags)

    for where, truth in command.truths().items():
        efforts = ((f"`--ef {ef}`", cold(where, "--ef", str(ef))) for ef in EFFORTS)
        least = next(it for it in efforts if recall(it[1][0], truth) >= 0.95)
        for setting, (found, micros, read) in (least, ("none", cold(where))):
            lines.append([f"`{where}`", setting, f"{recall(found, truth):.3f}", f"{read / 1e3:.0f}", f"{micros:.0f}"])
    print(markdown(["filter", "setting", "recall", "kB read a query", "µs a query"], 2, lines))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (halves, memory, disk)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("airship", type=Path, help="the command")
    parser.add_argument("parts", nargs="*", help="default: all")
    args = parser.parse_args()
    for name in args.parts or parts:
        parts[name](Command(args.airship))
