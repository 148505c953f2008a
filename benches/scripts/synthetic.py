"""Makes synthetic data sets of many kinds, on which `promise` checks the recall beside the real ones.

    benches/scripts/py benches/scripts/synthetic.py

They land beside the real ones, as `synthetic-NAME`. The first ten are those of `cases.py`, on a seed of their own.
"""

import numpy as np
import pandas as pd

import cases
from cases import QUERIES, Case, embeddings
from mixtures import mixture
from workloads import Workload, publish

ROWS, MIXTURES = 30_000, 72
FILTERS = {
    "none": "TRUE",
    "tenth": "u < 100",
    "half": "u < 500",
    "far": "p < 200",
    "short": "nrm < 300",
    "allowed": "allowed = 1",
    "others": "allowed = 0",
}


def thousandths(values: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(values)) * 1000 // len(values)


def constant(condition: str) -> Workload:
    return lambda _: condition


def write(name: str, case: Case, *filters: str) -> None:
    """Each row gets a random number, and its ranks along a random direction and by length."""
    rng, rows = np.random.default_rng(9), case.rows
    along = rows @ rng.normal(size=rows.shape[1])
    columns = {
        "u": rng.integers(1000, size=len(rows)),
        "p": thousandths(along),
        "nrm": thousandths((rows * rows).sum(1)),
        "allowed": np.ones(len(rows), int) if case.allowed is None else case.allowed * 1,
    }
    attrs = pd.DataFrame({column: np.r_[values, np.zeros(QUERIES, int)] for column, values in columns.items()})
    vectors = np.concatenate([rows, case.queries]).astype(np.float32)
    workloads = {workload: constant(FILTERS[workload]) for workload in ("none", *filters)}
    publish(f"synthetic-{name}", case.metric, vectors, attrs, workloads, QUERIES)


def split(vectors: np.ndarray, metric: str = "l2") -> Case:
    return Case(vectors[:-QUERIES], vectors[-QUERIES:], metric)


def main() -> None:
    for make in cases.CASES[:-1]:
        case = make(np.random.default_rng(5))
        write(make.__name__, case, "tenth" if case.allowed is None else "allowed")
    rng = np.random.default_rng(1)
    write("normal4", split(rng.normal(size=(ROWS, 4))), "tenth", "far")
    write("normal16", split(rng.normal(size=(2 * ROWS, 16))), "tenth", "half", "far")
    write("normal40", split(rng.normal(size=(ROWS, 40))), "tenth", "far")
    write("embeddings", split(embeddings(rng, ROWS)), "tenth", "half", "far", "short")
    centres = rng.normal(size=(300, 64))
    write("blobs", split(centres[rng.integers(300, size=ROWS)] + 0.6 * rng.normal(size=(ROWS, 64))), "tenth", "far")
    write("norms", split(embeddings(rng, ROWS, 64) * np.exp(rng.normal(size=(ROWS, 1)) * 0.5), "ip"), "tenth", "short")
    write("heavy", split(rng.standard_t(3, size=(ROWS, 32)) * np.arange(1, 33) ** -0.4), "tenth", "far")
    originals = embeddings(rng, 3000, 64)
    write("copies", Case(originals[rng.integers(3000, size=ROWS)], embeddings(rng, QUERIES, 64)), "tenth")
    rows = embeddings(rng, ROWS, 96)
    rows[:8000] = rows[0] + 0.05 * embeddings(rng, 8000, 96)
    write("crowd", Case(rows, rows[0] + 0.05 * embeddings(rng, QUERIES, 96)), "tenth")
    write("lengths", split(rng.normal(size=(20_000, 48)) * rng.uniform(0.01, 1, size=(20_000, 1))), "far")
    for seed in range(MIXTURES):
        write(f"mixture{seed}", mixture(seed), "allowed", "tenth", ("far", "short", "others")[seed % 3])


if __name__ == "__main__":
    main()
