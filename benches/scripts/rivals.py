"""The fastest unfiltered libraries that install from wheels: SymphonyQG (in rabitqlib) and zvec.

Their indexes are kept beside the data set. Neither takes a ready filter from Python. Both are timed without Python's
cost: SymphonyQG on a batch, and zvec through its private API.
"""

import shutil
import time
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType

import numpy as np

from cells import Cell
from curves import Point, Run
from workloads import vectors

NAMES = ("symphony", "zvec4", "zvec8")

# Takes the queries, k and an effort. Returns each query's rows, and the seconds that finding them took.
Search = Callable[[np.ndarray, int, int], tuple[np.ndarray, float]]


@lru_cache(1)
def symphony(folder: Path) -> Search:
    from rabitqlib import SymqgIndex

    base, path = vectors(folder)[0], folder / "symphony.rival"
    if not path.exists():
        built = SymqgIndex(base.shape[1], nbits=32, max_degree=32, ef_construction=400, seed=1)
        built.add(base, num_threads=2)
        built.save(path.with_suffix(".partial"))
        path.with_suffix(".partial").rename(path)
        del built
    index = SymqgIndex.load(path)

    def search(queries: np.ndarray, k: int, ef: int) -> tuple[np.ndarray, float]:
        start = time.perf_counter()
        found = index.search(queries, k, ef, num_threads=1)[0]
        return np.asarray(found).astype(int), time.perf_counter() - start

    return search


@cache
def zvec_module() -> ModuleType:
    import zvec

    zvec.init(log_type=zvec.LogType.CONSOLE, log_level=zvec.LogLevel.ERROR, query_threads=1)
    module: ModuleType = zvec
    return module


def build_zvec(folder: Path, path: Path, bits: int) -> None:
    """With 4-bit codes it reranks, from the narrowest type that suits the rows."""
    z, base = zvec_module(), vectors(folder)[0]
    is_bytes = np.load(folder / "base.npy", mmap_mode="r").dtype == np.uint8
    exact = "FP32" if bits == 8 else "UINT8" if is_bytes else "FP16"
    how = z.VamanaIndexParam(
        z.MetricType.L2,
        32,
        200,
        use_contiguous_memory=True,
        use_flat_contiguous_memory=True,
        quantize_type=getattr(z.QuantizeType, f"UNIFORM_UINT{bits}"),
        flat_data_type=getattr(z.DataType, f"VECTOR_{exact}"),
    )
    schema = z.CollectionSchema(
        "peer", vectors=z.VectorSchema("v", z.DataType.VECTOR_FP32, base.shape[1], index_param=how)
    )
    partial = path.with_suffix(".partial")
    shutil.rmtree(partial, ignore_errors=True)
    made = z.create_and_open(str(partial), schema)
    for low in range(0, len(base), 1000):
        made.insert([z.Doc(str(i), vectors={"v": v}) for i, v in enumerate(base[low : low + 1000].tolist(), low)])
    made.optimize(z.OptimizeOption(concurrency=2))
    made.close()
    partial.rename(path)


@lru_cache(2)
def zvec(folder: Path, bits: int) -> Search:
    from zvec.executor import QueryContext

    z, path = zvec_module(), folder / f"zvec{bits}.rival"
    if not path.exists():
        build_zvec(folder, path, bits)
    index = z.open(str(path), z.CollectionOption(read_only=True, enable_mmap=True))

    def search(queries: np.ndarray, k: int, ef: int) -> tuple[np.ndarray, float]:
        how = z.VamanaQueryParam(ef, is_using_refiner=bits == 4)
        asked = [z.Query("v", vector=query, param=how) for query in queries]
        prepare = index._querier._build_search_query
        ready = [prepare(QueryContext(topk=k, filter=None, queries=[query]), query, index._obj) for query in asked]
        start = time.perf_counter()
        found = [index._obj.QueryInternalIds(query, False) for query in ready]
        seconds = time.perf_counter() - start
        keys = index.resolve_internal_ids(np.concatenate(found))
        return np.array([-1 if key is None else int(key) for key in keys]).reshape(-1, k), seconds

    return search


def load(cell: Cell, name: str) -> Run:
    """Builds the rival's index first if it is missing."""
    search = symphony(cell.folder) if name == "symphony" else zvec(cell.folder, int(name.removeprefix("zvec")))

    def run(effort: int) -> Point:
        found, seconds = search(cell.queries, cell.k, effort)
        return Point(effort, cell.recall(found), len(found) / seconds)

    return run
