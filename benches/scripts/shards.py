"""What Ray adds to a batch: four shards of a data set on a local Ray, against the same files searched in turn here.

    benches/scripts/py -m pip install './crates/python[ray]'
    unshare --net sh -c 'ip link set lo up && benches/scripts/py benches/scripts/shards.py words'

Ray listens on every interface, so the namespace leaves it only loopback.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import airship
import airship.ray
import numpy as np
import pyarrow as pa
import pyarrow.parquet
import ray

import datasets
from workloads import metric, vectors

PARTS, PASSES = 4, 100


def milliseconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return (time.perf_counter() - start) * 1e3


def search_each(indexes: list[airship.Index], queries: np.ndarray) -> object:
    return [index.search(queries) for index in indexes]


def measure(folder: Path, work: Path) -> None:
    base, queries = vectors(folder)
    for number, rows in enumerate(np.array_split(np.arange(len(base)), PARTS)):
        column = pa.FixedSizeListArray.from_arrays(base[rows].ravel(), base.shape[1])
        pyarrow.parquet.write_table(pa.table({"id": rows, "vector": column}), work / f"{number}.parquet")
    airship.ray.build(work, work / "shards", vector="vector", id="id", metric=metric(folder))
    shards = airship.ray.Shards(work / "shards")
    indexes = [airship.open(path) for path in (work / "shards").glob("*.airship")]
    print("| queries | here, ms | on Ray, ms | more, ms |\n| ---: | ---: | ---: | ---: |")
    for count in (1, 100, 1000):
        calls = partial(search_each, indexes, queries[:count]), partial(shards.search, queries[:count])
        here, there = np.median([[milliseconds(call) for call in calls] for _ in range(PASSES)], axis=0)
        print(f"| {count:,} | {here:.1f} | {there:.1f} | {there - here:.1f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("dataset", choices=datasets.RACED)
    folder = datasets.ensure(parser.parse_args().dataset)
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    ray.init(address="local", include_dashboard=False)
    with tempfile.TemporaryDirectory() as work:
        measure(folder, Path(work))
