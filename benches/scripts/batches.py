"""Races the jobs of a recommender's candidate stage from Python, on one thread.

    benches/scripts/py -m pip install ./crates/python
    benches/scripts/py benches/scripts/batches.py [candidates ids exact]

candidates  The top 1,000 of 30,000 items for 2,000 users, less the items that each has seen, against exact NumPy.
            The factors come from an SVD of which WordNet glosses, as users, have which words.
ids         The top 10 without 500 ids each, of which 50 are the query's nearest, against faiss with an id selector.
exact       An exact batch against faiss's flat index, which runs on BLAS. NumPy brings another BLAS, so its bare
            matrix product is timed too.
"""

import os

# This must be set before NumPy loads its BLAS.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import time
from collections.abc import Callable
from functools import partial

import airship
import faiss
import numpy as np
from scipy.sparse import csr_array

import datasets
import peers
from cells import ranking
from curves import EFFORTS, Point, beams, sweep
from records import record
from sources import usage
from workloads import metric, vectors

ROUNDS, RECALL = 3, 0.95
ITEMS, USERS, CANDIDATES = 30_000, 2000, 1000


def in_turns(contenders: dict[str, Callable[[], np.ndarray]]) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """The fastest time of each in seconds, and its rows."""
    seconds, rows = dict.fromkeys(contenders, np.inf), {}
    for name, run in [*contenders.items()] * ROUNDS:
        start = time.perf_counter()
        rows[name] = run()
        seconds[name] = min(seconds[name], time.perf_counter() - start)
    return seconds, rows


def recall(found: np.ndarray, truth: np.ndarray) -> float:
    return float(np.mean([np.isin(due, rows).mean() for rows, due in zip(found, truth, strict=True)]))


def candidates(dim: int) -> None:
    items, users, seen = factors(dim)
    index = airship.build(items, metric="ip")

    def with_numpy() -> np.ndarray:
        found = []
        for low in range(0, USERS, 250):
            scores = -users[low : low + 250] @ items.T
            for row, own in zip(scores, seen[low:], strict=False):
                row[own] = np.inf
            best = np.argpartition(scores, CANDIDATES)[:, :CANDIDATES]
            found.append(np.take_along_axis(best, np.argsort(np.take_along_axis(scores, best, 1)), 1))
        return np.concatenate(found)

    def ours(estimate: bool = False, recall: float | None = None) -> np.ndarray:
        return index.search(users, CANDIDATES, exclude=seen, estimate=estimate, recall=recall, threads=1)[0]

    runs: dict[str, Callable[[], np.ndarray]] = {
        "default": ours,
        "estimate": partial(ours, estimate=True),
        "exact": partial(ours, recall=1),
    }
    seconds, rows = in_turns({"numpy": with_numpy, **runs})
    measures = {"peer, µs": 1e6 * seconds["numpy"] / USERS, "recall": recall(rows["default"], rows["numpy"])}
    measures |= {"estimate recall": recall(rows["estimate"], rows["numpy"])}
    record("batches", f"candidates, {dim} dimensions", measures | {it: seconds["numpy"] / seconds[it] for it in runs})


def factors(dim: int) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """The items, the users and what each user has seen."""
    rng = np.random.default_rng(0)
    text, word = usage(rng)
    uses = np.bincount(word)
    weights = np.log((text.max() + 1) / uses)[word].astype(np.float32)
    matrix = csr_array((weights, (text, word)))[:, np.argsort(-uses, kind="stable")[:ITEMS]]
    items = rng.normal(size=(ITEMS, dim)).astype(np.float32)
    for _ in range(3):
        items = np.linalg.qr(matrix.T @ (matrix @ items))[0]
    chosen = matrix[rng.choice(np.flatnonzero(np.diff(matrix.indptr) >= 8), USERS, replace=False)]
    return items, chosen @ items, np.split(chosen.indices, chosen.indptr[1:-1])


def ids(name: str) -> None:
    folder, rng = datasets.ensure(name), np.random.default_rng(0)
    (base, queries), ranked = vectors(folder), ranking(folder, "none", "new")
    seen = [np.union1d(near[:50], rng.choice(len(base), 450, replace=False)).astype(np.int64) for near in ranked]
    truth = np.array([near[~np.isin(near, own)][:10] for near, own in zip(ranked, seen, strict=True)])
    index = airship.build(base, {"id": np.arange(len(base))}, metric=metric(folder), id="id")
    pairs = list(zip(queries, seen, strict=True))

    def theirs(peer: str, effort: int) -> Point:
        built, start = peers.load(folder, peer.partition("*")[0]), time.perf_counter()
        found = []
        for query, own in pairs:
            listed = faiss.IDSelectorBatch(own)
            selector = faiss.IDSelectorNot(listed)
            found.append(built.search(query[None], 10, params=peers.parameters(peer, effort, selector))[1][0])
        qps = len(pairs) / (time.perf_counter() - start)
        return Point(effort, recall(np.array(found), truth), qps)

    faiss.omp_set_num_threads(1)
    swept = {
        it: sweep(partial(theirs, it), beams(10) if "HNSW" in it else EFFORTS[:18], RECALL, 1000)
        for it in peers.peers(folder)[:4]
    }
    best = max(swept.values(), key=lambda it: it.qps())
    seconds, rows = in_turns(
        {
            "default": lambda: index.search(queries, exclude_ids=seen, threads=1)[0],
            "one at a time": lambda: np.array([index.search(query, exclude_ids=own)[0] for query, own in pairs]),
        }
    )
    for _ in range(ROUNDS - 1):
        best.retime()
    measures = {"peer, µs": 1e6 / best.qps(), "recall": recall(rows["default"], truth)}
    record("batches", f"ids, {name}", measures | {it: len(pairs) / took / best.qps() for it, took in seconds.items()})


def exact(name: str, rows: int) -> None:
    folder = datasets.ensure(name)
    base, queries = vectors(folder)[0][:rows], vectors(folder)[1]
    index, flat = airship.build(base, metric=metric(folder)), faiss.IndexFlatL2(base.shape[1])
    flat.add(base)
    faiss.omp_set_num_threads(1)
    seconds, _ = in_turns(
        {
            "faiss": lambda: flat.search(queries, 10)[1],
            "products": lambda: queries @ base.T,
            "exact": lambda: index.search(queries, recall=1, threads=1)[0],
        }
    )
    measures = {"peer, µs": 1e6 * seconds["faiss"] / len(queries), "exact": seconds["faiss"] / seconds["exact"]}
    measures["over NumPy's products"] = seconds["products"] / seconds["exact"]
    record("batches", f"exact, {len(base):,} rows of {name}", measures)


def main() -> None:
    jobs: dict[str, list[Callable[[], None]]] = {
        "candidates": [partial(candidates, dim) for dim in (64, 256)],
        "ids": [partial(ids, name) for name in ("words", "packages")],
        "exact": [partial(exact, name, 30_000) for name in ("words", "definitions", "fashion", "sift")],
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help="default: all")
    for name in parser.parse_args().jobs or jobs:
        for job in jobs.get(name) or parser.error(f"there is no job {name!r}"):
            job()


if __name__ == "__main__":
    main()
