"""What a search costs from Python, over the same search from Rust.

    benches/scripts/py -m pip install ./crates/python
    RUSTFLAGS= cargo build --release -p airship-benches --example binding
    benches/scripts/py benches/scripts/binding.py target/release/examples/binding

The two take turns on one index file, with no setting. Each figure is the median over many pairs of passes.
"""

import argparse
import subprocess
import time
from pathlib import Path

import airship
import numpy as np

import datasets
from workloads import vectors

CASES = {"sift": ("none", "range1"), "fashion": ("none", "equal"), "words": ("none", "equal")}
PAIRS = 60


def python_pass(index: airship.Index, queries: np.ndarray, filters: list[str] | None, way: str) -> float:
    calls = [(query, filters[number] if filters else None) for number, query in enumerate(queries)]
    start = time.perf_counter()
    if way == "batch":
        index.search(queries, 10, filters)
    else:
        for query, where in calls:
            index.search(query, 10, where)
    return time.perf_counter() - start


def measure(program: Path, dataset: str) -> None:
    folder = datasets.ensure(dataset)
    queries = vectors(folder)[1]
    with subprocess.Popen([program, dataset], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as rust:

        def rust_pass(way: str, name: str) -> float:
            assert rust.stdin and rust.stdout
            print(way, name, file=rust.stdin, flush=True)
            return float(rust.stdout.readline())

        # This also waits for the index to be built, if it is missing.
        rust_pass("single", "none")
        index = airship.open(folder / "index.airship")
        index.preload()
        for name in CASES[dataset]:
            filters = None if name == "none" else (folder / f"{name}.filters").read_text().splitlines()
            single, batch = (
                np.array([(rust_pass(way, name), python_pass(index, queries, filters, way)) for _ in range(PAIRS)]).T
                for way in ("single", "batch")
            )
            own, more = np.median([single[0], single[1] - single[0]], axis=1) * 1e6 / len(queries)
            print(f"| {dataset} {name} | {own:.1f} | {more:+.1f} | {np.median(batch[1] / batch[0]):.2f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program", type=Path, help="the Rust side")
    program = parser.parse_args().program
    print("| workload | one query from Rust, µs | more from Python, µs | a batch, Python / Rust |")
    print("| --- | ---: | ---: | ---: |")
    for dataset in CASES:
        measure(program, dataset)
