"""Times commits, and compares a changed index with a fresh build of the same rows, through the Python package.

    benches/scripts/py -m pip install ./crates/python
    benches/scripts/py benches/scripts/changes.py {commits,growth,states} DATASET [--rows N]

`histories.py` describes the changes that `states` makes.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import median

import airship
import numpy as np
import pandas as pd

import datasets
from histories import HISTORIES
from records import record
from workloads import attributes, metric

QUERIES, PASSES, STATES = 400, 7, 2
# Those of these that the data set has: no filter, one tied to the vectors, and a random range.
WORKLOADS = ("none", "equal", "range1", "range10")


@dataclass
class Data:
    folder: Path
    vectors: np.ndarray
    queries: np.ndarray
    # The column `source` is each row's number here, and its id in an index.
    table: pd.DataFrame

    def inputs(self, rows: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        return self.vectors[rows], {name: column.to_numpy() for name, column in self.table.iloc[rows].items()}

    def build(self, rows: np.ndarray, path: Path) -> airship.Index:
        airship.build(*self.inputs(rows), metric=metric(self.folder), id="source").save(path)
        return airship.open(path)


def seconds(call: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - start


def sync_seconds(work: Path) -> float:
    """What the two syncs of a commit take, with next to nothing to write."""
    with (work / "syncs").open("wb", buffering=0) as file:

        def commit() -> None:
            for place in (os.SEEK_END, os.SEEK_SET):
                file.seek(0, place)
                file.write(bytes(32))
                os.fdatasync(file)

        return median(seconds(commit) for _ in range(200))


def commits(data: Data, work: Path) -> None:
    """Adds one row a commit. The vectors are cut or repeated to each dimension."""
    rows = np.arange(min(len(data.vectors), 30_000))
    later, first = np.split(rows, [min(1000, len(rows) // 2)])
    for dim in (384, 1536):
        wide = replace(data, vectors=data.vectors[rows].take(range(dim), 1, mode="wrap"))
        indexes = (
            wide.build(first, work / str(dim)),
            airship.build(*wide.inputs(first), metric=metric(data.folder), id="source"),
        )
        file, memory = ([1e3 * seconds(index.add, *wide.inputs(row)) for row in later[:, None]] for index in indexes)
        times = {"to a file, ms": median(file), "its syncs": 1e3 * sync_seconds(work), "in memory": median(memory)}
        record("commits", str(dim), times | {"the longest": max(file + memory)})


def growth(data: Data, work: Path) -> None:
    """From a tenth of the rows to all. A large data set would take hours in the smallest commits."""
    rows, path = np.arange(len(data.vectors)), work / "growing"
    build, (first, later) = seconds(data.build, rows, path), np.split(rows, [len(rows) // 10])
    for size in (10, 100, 10_000) if len(rows) < 500_000 else (100,):
        index = data.build(first, path)
        times = [seconds(index.add, *data.inputs(later[at : at + size])) for at in range(0, len(later), size)]
        opening = median(seconds(lambda: airship.open(path).search(data.queries[0])) for _ in range(5))
        measures = {
            "a build, s": build,
            "all commits, in builds": (sum(times) - len(times) * sync_seconds(work)) / build,
            "the longest, in builds": max(times) / build,
            "open and one query, ms": 1e3 * opening,
        }
        record("growth", f"{data.folder.name} by {size}", measures)


def compare(data: Data, paths: list[Path], workload: Path) -> dict[str, float]:
    """A changed index and a fresh one, with no setting. They take turns, so that they share any noise."""
    filters, indexes = workload.read_text().splitlines()[:QUERIES], [airship.open(path) for path in paths]
    searches = [partial(index.search, data.queries[:QUERIES], 10, filters, threads=1) for index in indexes]
    true = searches[1](strategy="scan")[1]
    last = np.where(np.isfinite(true), true, 0).max(1, keepdims=True)
    # A row that ties with the last true distance counts.
    recall, fresh = (
        float((it()[1] <= last + 1e-6 * (1 + abs(last))).sum() / np.isfinite(true).sum()) for it in searches
    )
    times = np.min([[seconds(search) for search in searches] for _ in range(PASSES)], axis=0)
    size = paths[0].stat().st_size / paths[1].stat().st_size
    return {"size": size, "recall": recall, "fresh recall": fresh, "speed": float(times[1] / times[0])}


def states(data: Data, work: Path) -> None:
    """Stops each history at commits drawn at random, and records the worst figures."""
    workloads = [path for name in WORKLOADS if (path := data.folder / f"{name}.filters").exists()]
    for name, make in HISTORIES.items():
        rng, own = np.random.default_rng(1), replace(data, vectors=data.vectors.copy(), queries=data.queries.copy())
        live, steps = make(own.vectors, own.queries, rng)
        paths, drawn = [work / name, work / "fresh"], rng.choice(len(steps), STATES, replace=False)
        index, found = own.build(live, paths[0]), []
        for number, (added, deleted) in enumerate(steps[: drawn.max() + 1]):
            with index.transaction():
                index.delete(ids=deleted.tolist())
                index.add(*own.inputs(added))
            live = np.r_[live[~np.isin(live, deleted)], added]
            if number in drawn:
                own.build(live, paths[1])
                found += [compare(own, paths, workload) for workload in workloads]
        worst = {measure: (max if measure == "size" else min)(it[measure] for it in found) for measure in found[0]}
        record("states", f"{data.folder.name} {name}", worst)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (commits, growth, states)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("dataset", choices=("sift", "fashion", "words", "sentences"))
    parser.add_argument("--rows", type=int, help="use only the first rows")
    args = parser.parse_args()
    folder = datasets.ensure(args.dataset)
    table = pd.read_csv(attributes(folder), keep_default_na=False, nrows=args.rows).reset_index(names="source")
    data = Data(folder, np.load(folder / "base.npy")[: args.rows], np.load(folder / "queries.npy"), table)
    # Beside the data, since a sync may be free in the temporary folder.
    with tempfile.TemporaryDirectory(dir=folder.parent) as work:
        parts[args.part](data, Path(work))
