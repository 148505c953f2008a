"""What every data set is made with: Debian's files, filters, and exact answers."""

import json
import os
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "airship"
# Raise this with any change to what is written.
VERSION = 1
QUERIES = 1000
DEPTH = 100

# Writes the filter of one query from that query's own attributes.
Workload = Callable[[pd.Series], str]


def update_package_lists() -> None:
    if os.geteuid() == 0:  # others may not update, and use the lists that the system has
        subprocess.run(["apt-get", "update", "-qq"], check=True)


def unpack(*packages: str) -> Path:
    """Unpacks Debian packages without installing them, and returns their common root."""
    root = CACHE / "debs" / packages[0]
    if not (root / "ready").exists():
        root.mkdir(parents=True, exist_ok=True)
        update_package_lists()
        subprocess.run(["apt-get", "download", "-qq", "-o", "APT::Sandbox::User=root", *packages], cwd=root, check=True)
        for deb in root.glob("*.deb"):
            subprocess.run(["dpkg", "-x", deb, root], check=True)
            deb.unlink()
        (root / "ready").touch()
    return root


def prepared(vectors: np.ndarray, metric: str) -> np.ndarray:
    """Float rows, at length 1 under cosine, whose order is then that of squared L2."""
    rows = vectors.astype(np.float32)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True) if metric == "cosine" else rows


def exact_distances(rows: np.ndarray, query: np.ndarray, metric: str) -> np.ndarray:
    """From a prepared query to prepared rows."""
    rows = rows.astype(np.float64)
    return np.asarray(-rows @ query if metric == "ip" else ((rows - query) ** 2).sum(1))


def bitmap(db: duckdb.DuckDBPyConnection, condition: str, rows: int) -> np.ndarray:
    """The rows that match, by number: DuckDB runs a long IN list as a join, which reorders rows."""
    matches = np.zeros(rows, bool)
    matches[db.execute(f"SELECT rowid FROM t WHERE {condition}").fetchnumpy()["rowid"]] = True
    return np.packbits(matches, bitorder="little")


def nearest(
    rows: np.ndarray, queries: np.ndarray, metric: str, bitmaps: np.ndarray, which: np.ndarray, depth: int
) -> np.ndarray:
    """Each query's nearest matches in order, padded with -1. Query i has the filter `bitmaps[which[i]]`."""
    # A rough order, from which the nearest are scored again. Small scales need the wider floats.
    wide: np.ndarray = rows.astype(np.float64 if len(rows) < 200_000 else np.float32, copy=False)
    lengths = 0 if metric == "ip" else np.einsum("ij,ij->i", wide, wide)
    ranked = np.full((len(queries), depth), -1, np.int32)
    for low in range(0, len(queries), 100):
        for i, rough in enumerate(lengths - 2 * queries[low : low + 100] @ wide.T, low):
            matches = np.flatnonzero(np.unpackbits(bitmaps[which[i]], bitorder="little").view(bool))
            if len(matches) > depth + DEPTH:
                matches = matches[np.argpartition(rough[matches], depth + DEPTH)[: depth + DEPTH]]
            order = np.lexsort((matches, exact_distances(rows[matches], queries[i], metric)))[:depth]
            ranked[i, : len(order)] = matches[order]
    return ranked


def publish(
    name: str,
    metric: str,
    vectors: np.ndarray,
    attrs: pd.DataFrame,
    workloads: dict[str, Workload],
    count: int = QUERIES,
) -> None:
    """Splits off the last `count` rows as queries and writes the data set with exact answers."""
    out = CACHE / "data" / name
    out.mkdir(parents=True, exist_ok=True)
    base, queries = vectors[:-count], vectors[-count:]
    rows, asked = attrs.iloc[:-count], attrs.iloc[-count:]
    np.save(out / "base.npy", base)
    np.save(out / "queries.npy", queries)
    if any(isinstance(value, list) for value in rows.iloc[0]):
        rows.to_json(out / "attrs.jsonl", orient="records", lines=True)
    else:
        rows.to_csv(out / "attrs.csv", index=False)
    db, table = duckdb.connect(), attributes(out)
    reader = "read_csv" if table.suffix == ".csv" else "read_json"
    db.execute(f"CREATE TABLE t AS FROM {reader}('{table}', sample_size = -1)")
    x, q = prepared(base, metric), prepared(queries, metric)
    for workload, write in workloads.items():
        filters = [write(query) for _, query in asked.iterrows()]
        distinct, which = np.unique(filters, return_inverse=True)
        bitmaps = np.stack([bitmap(db, f, len(base)) for f in distinct])
        truth = nearest(x, q, metric, bitmaps, which, DEPTH)
        (out / f"{workload}.filters").write_text("\n".join(filters) + "\n")
        np.hstack([np.full((count, 1), DEPTH, np.int32), truth]).tofile(out / f"{workload}.truth.ivecs")
        np.savez(out / f"{workload}.npz", bitmaps=bitmaps, which=which)
        share = np.bitwise_count(bitmaps).sum(1)[which].mean() / len(base)
        print(f"{name}/{workload}: {share:.2%} of rows match, e.g. {filters[0][:70]}", flush=True)
    (out / "meta.json").write_text(json.dumps({"version": VERSION, "metric": metric, "workloads": list(workloads)}))


def others(rng: np.random.Generator, column: str, labels: int, count: int) -> Workload:
    """The paper's unequal-X%: `count` labels drawn from those that the query does not have."""

    def write(query: pd.Series) -> str:
        chosen = rng.choice(np.delete(np.arange(labels), int(query[column])), count, replace=False)
        return f"{column} IN ({', '.join(map(str, sorted(chosen)))})"

    return write


def window(rng: np.random.Generator, values: pd.Series, share: float) -> Workload:
    """A range of a numeric column that holds about `share` of the rows, new for each query."""
    ranked = np.sort(values.to_numpy())
    width = int(len(ranked) * share)

    def write(_: pd.Series) -> str:
        low = rng.integers(len(ranked) - width)
        return f"{values.name} BETWEEN {ranked[low]} AND {ranked[low + width]}"

    return write


def attributes(folder: Path) -> Path:
    """The file of a data set's attributes, which is CSV unless they hold lists."""
    return next(folder.glob("attrs.*"))


def metric(folder: Path) -> str:
    return str(json.loads((folder / "meta.json").read_text())["metric"])


@cache
def vectors(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """The prepared rows and queries of a data set."""
    base, queries = (prepared(np.load(folder / f"{n}.npy"), metric(folder)) for n in ("base", "queries"))
    return base, queries
