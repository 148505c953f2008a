"""One cell of the race's matrix: its queries, filters and exact answers, and the judge of every engine's answers."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from workloads import DEPTH, exact_distances, metric, nearest, vectors

# One ranking serves every k up to this.
LARGE_K = 1000
QUERY_KINDS = ("new", "stored", "means")
# Workloads that every data set has besides its own: all rows match but so many that are nearest to the query.
EXCLUSIONS = {f"exclude{count}": count for count in (30, 100, 500, 2000)}


def own_workloads(folder: Path) -> list[str]:
    return list(json.loads((folder / "meta.json").read_text())["workloads"])


def queries_of(folder: Path, kind: str) -> np.ndarray:
    """A stored query is the row nearest to a new one, so a filter such as `equal` keeps its meaning.

    A mean is of that row and two random ones.
    """
    base, new = vectors(folder)
    if kind == "new":
        return new
    stored = base[np.fromfile(folder / "none.truth.ivecs", np.int32).reshape(len(new), -1)[:, 1]]
    others = base[np.random.default_rng(0).integers(len(base), size=(2, len(new)))]
    queries = stored if kind == "stored" else (stored + others.sum(0)) / 3
    return np.asarray(
        queries / np.linalg.norm(queries, axis=1, keepdims=True) if metric(folder) == "cosine" else queries
    )


def ranking(folder: Path, workload: str, kind: str, k: int = 1) -> np.ndarray:
    """Each query's nearest matches in order, padded with -1. With no filter it reaches k past every exclusion."""
    k = max(k, LARGE_K)
    path = folder / f"{workload}.{kind}.top{k}.ranking.npz"
    if not path.exists():
        base, queries, stored = vectors(folder)[0], queries_of(folder, kind), np.load(folder / f"{workload}.npz")
        depth = k + (max(EXCLUSIONS.values()) if workload == "none" else 0)
        np.savez(path, nearest(base, queries, "l2", stored["bitmaps"], stored["which"], depth))
    return np.asarray(np.load(path)["arr_0"])


@dataclass
class Cell:
    folder: Path
    workload: str
    k: int
    query_kind: str
    # "single" for one query a call, or "batch".
    call: str

    def __str__(self) -> str:
        """The name leaves out what is usual: top 10, with new queries one at a time."""
        parts = [f"{self.folder.name} {self.workload}", f"k = {self.k}", self.query_kind, self.call]
        return ", ".join(part for part in parts if part not in ("k = 10", "new", "single"))

    @cached_property
    def queries(self) -> np.ndarray:
        return queries_of(self.folder, self.query_kind)

    @cached_property
    def sql(self) -> list[str]:
        """Each query's filter. An exclusion has none, and is given as a bitmap."""
        return (
            [] if self.workload in EXCLUSIONS else (self.folder / f"{self.workload}.filters").read_text().splitlines()
        )

    @cached_property
    def matches(self) -> tuple[np.ndarray, np.ndarray]:
        """The packed bitmap of each distinct filter, and which of those each query has."""
        if self.sql:
            stored = np.load(self.folder / f"{self.workload}.npz")
            return stored["bitmaps"], stored["which"]
        excluded = ranking(self.folder, "none", self.query_kind)[:, : EXCLUSIONS[self.workload]]
        bitmaps = np.tile(np.load(self.folder / "none.npz")["bitmaps"], (len(excluded), 1))
        which = np.arange(len(excluded))
        np.bitwise_xor.at(bitmaps, (which[:, None], excluded >> 3), (1 << (excluded & 7)).astype(np.uint8))
        return bitmaps, which

    @cached_property
    def truth(self) -> np.ndarray:
        if self.sql and self.query_kind == "new" and self.k <= DEPTH:
            stored = np.fromfile(self.folder / f"{self.workload}.truth.ivecs", np.int32)
            return stored.reshape(-1, 1 + DEPTH)[:, 1 : 1 + self.k]
        ranked = ranking(self.folder, self.workload if self.sql else "none", self.query_kind, self.k)
        return ranked[:, EXCLUSIONS.get(self.workload, 0) :][:, : self.k]

    def shares_filters(self) -> bool:
        """Whether a filter serves ten queries on average, so that faiss can take them as a batch."""
        return bool(self.sql) and 10 * len(set(self.sql)) <= len(self.sql)

    def recall(self, found: np.ndarray, strict: bool = False) -> float:
        """Of the answers to the first queries. A row that ties with the k-th true distance counts.

        If `strict`, a row that fails its filter, a repeated row or a short answer stops the run.
        """
        base, (bitmaps, which), truth = vectors(self.folder)[0], self.matches, self.truth[: len(found)]
        rows, due = np.sort(found.astype(np.int64), axis=1), (truth >= 0).sum(1)
        is_valid = (rows >= 0) & (np.diff(rows, axis=1, prepend=-1) > 0)
        is_valid &= (bitmaps[which[: len(rows), None], rows >> 3] >> (rows & 7)) & 1 == 1
        if strict and len(wrong := np.flatnonzero((is_valid.sum(1) != due) | ((rows >= 0).sum(1) != due))):
            i = wrong[0]
            raise SystemExit(f"{self}, query {i}: {due[i]} distinct matching rows were due, got {found[i]}")
        # Each query's rows get numbers of their own, so that one lookup serves all the answers.
        offsets = np.arange(len(rows))[:, None] * (len(base) + 1)
        others = is_valid & ~np.isin(rows + offsets, truth + offsets, kind="sort")
        hits = int(is_valid.sum())
        for i in np.flatnonzero(others.any(1)):
            distances = exact_distances(
                base[np.append(truth[i, due[i] - 1], rows[i, others[i]])], self.queries[i], "l2"
            )
            hits -= int((distances[1:] > distances[0] * (1 + 1e-6) + 1e-7).sum())
        return hits / int(due.sum())
