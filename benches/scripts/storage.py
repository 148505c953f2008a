"""Measures builds, --store f16, --memory and --on-disk with the command.

    benches/scripts/py benches/scripts/storage.py target/release/airship [builds] [scaling] [compact] [disk]

`compact` needs about 35 GB of disk, and root, to cap a build with a control group. `disk` searches its index.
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
from curves import Point, beams, sweep
from records import record
from workloads import metric

MEMORY = 2 << 30
HALVED_ROWS = 240_000
FILTERS = ("TRUE", "lot < 10", "lot = 0")
# An exact answer takes a pass over all the rows, so recall is of the first queries alone.
CHECKED = 200
PASSES = 5


class Command:
    def __init__(self, binary: Path, dataset: str) -> None:
        self.binary, self.folder = binary.resolve(), datasets.ensure(dataset)

    def run(self, *arguments: str | Path, before: tuple[str, ...] = ()) -> dict[str, float]:
        start = time.perf_counter()
        child = subprocess.Popen([*before, self.binary, *arguments], cwd=self.folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"airship {arguments} failed with the status {status}")
        peak, read = usage.ru_maxrss << 10, usage.ru_inblock << 9
        return {"seconds": time.perf_counter() - start, "peak, MB": peak / 1e6, "read, GB": read / 1e9}

    def build(self, index: str, *flags: str, before: tuple[str, ...] = ()) -> dict[str, float]:
        uncache(self.folder / "base.npy")
        inputs = ["base.npy", "--attrs", "attrs.csv", "--metric", metric(self.folder)]
        costs = self.run("build", *inputs, "-o", index, *flags, before=before)
        # Two large indexes fit in the cache only without their input.
        uncache(self.folder / "base.npy")
        return costs | {"file, MB": (self.folder / index).stat().st_size / 1e6}

    def search(self, index: str, where: str, *flags: str, count: int | None = None) -> tuple[np.ndarray, float, float]:
        """The answers to the first `count` queries, and the microseconds and the kB read for each."""
        with tempfile.TemporaryDirectory() as scratch:
            queries, out, stats = (Path(scratch, name) for name in ("queries.npy", "found.ivecs", "stats.json"))
            np.save(queries, np.load(self.folder / "queries.npy")[:count])
            costs = self.run(
                "search", index, queries, "--where", where, "--threads=1", "-o", out, "--stats", stats, *flags
            )
            found, seconds = np.fromfile(out, np.int32).reshape(-1, 11)[:, 1:], json.loads(stats.read_text())
            return found, seconds["search_seconds"] / len(found) * 1e6, costs["read, GB"] / len(found) * 1e6

    def truth(self, index: str, where: str) -> np.ndarray:
        return self.search(index, where, "--strategy=scan", count=CHECKED)[0]

    def compare(self, name: str, usual: str, index: str) -> None:
        for where in FILTERS:
            truth = self.truth(usual, where)
            passes = [[self.search(it, where) for it in (usual, index)] for _ in range(PASSES)]
            speed = median(before[1] / after[1] for before, after in passes)
            before, after = (recall(it[0], truth) for it in passes[0])
            record("compact", f"{name}, `{where}`", {"recall": after, "usual recall": before, "speed": speed})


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


def builds(binary: Path) -> None:
    for dataset in ("sift", "wide"):
        record("builds", dataset, Command(binary, dataset).build("whole.airship"))


def scaling(binary: Path) -> None:
    command, index = Command(binary, "blends"), "whole.airship"

    def run(ef: int) -> Point:
        found, micros, _ = min(
            (command.search(index, "TRUE", f"--ef={ef}") for _ in range(PASSES)), key=lambda it: it[1]
        )
        return Point(ef, recall(found, truth), 1e6 / micros)

    for rows in (1_000_000, 10_000_000):
        costs, truth = command.build(index, f"--limit={rows}"), command.truth(index, "TRUE")
        record("scaling", f"{rows:,}", costs | {"a query, µs": 1e6 / sweep(run, beams(10), 0.95).qps()})


def compact(binary: Path) -> None:
    command = Command(binary, "large")
    full, half = (command.build(f"{it}.airship", "--store", it, f"--limit={HALVED_ROWS}") for it in ("f32", "f16"))
    record("compact", "f16", {"size": half["file, MB"] / full["file, MB"]})
    command.compare("f16", "f32.airship", "f16.airship")
    with capped(MEMORY * 5 // 4) as before:
        record("compact", "large, limited", command.build("limited.airship", f"--memory={MEMORY}", before=before))
    record("compact", "large, in memory", command.build("whole.airship"))
    command.compare("limited", "whole.airship", "limited.airship")


def disk(binary: Path) -> None:
    command = Command(binary, "large")
    path = command.folder / "limited.airship"

    def cold(where: str, *flags: str) -> dict[str, float]:
        uncache(path)
        # The vectors come first in the file.
        with path.open("rb") as file:
            file.seek(np.load(command.folder / "base.npy", mmap_mode="r").nbytes)
            while file.read(1 << 24):
                pass
        found, micros, read = command.search(path.name, where, "--on-disk", *flags)
        return {"recall": recall(found, truth), "kB read a query": read, "µs a query": micros}

    for where in FILTERS:
        truth = command.truth(path.name, where)
        ef, least = next((ef, it) for ef in range(64, 513, 16) if (it := cold(where, f"--ef={ef}"))["recall"] >= 0.95)
        record("disk", f"`{where}`, `--ef {ef}`", least)
        record("disk", f"`{where}`, no setting", cold(where))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (builds, scaling, compact, disk)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("airship", type=Path, help="the command")
    parser.add_argument("parts", nargs="*", help="default: all")
    args = parser.parse_args()
    for name in args.parts or parts:
        parts[name](args.airship)
