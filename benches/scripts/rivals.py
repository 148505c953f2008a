"""The fastest unfiltered libraries that install from wheels: SymphonyQG (in rabitqlib) and zvec.

    benches/scripts/py benches/scripts/rivals.py DATASET ...

That only builds their indexes, which are kept beside the data set; `versus.py` races them. Neither takes a ready
filter from Python. Both are timed without Python's cost: SymphonyQG on a batch, and zvec through its private API.
"""

import argparse
import shutil
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np

import datasets
from workloads import vectors

NAMES = ("symphony", "zvec4", "zvec8")

# Takes k and an effort. Returns each query's rows, and the seconds that finding them took.
Search = Callable[[int, int], tuple[np.ndarray, float]]


def symphony(folder: Path) -> Search:
    from rabitqlib import SymqgIndex

    (base, queries), path = vectors(folder), folder / "symphony.rival"
    if not path.exists():
        built = SymqgIndex(base.shape[1], nbits=32, max_degree=32, ef_construction=400, seed=1)
        built.add(base, num_threads=2)
        built.save(path.with_suffix(".partial"))
        path.with_suffix(".partial").rename(path)
        del built
    index = SymqgIndex.load(path)

    def search(k: int, ef: int) -> tuple[np.ndarray, float]:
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


def zvec(folder: Path, bits: int) -> Search:
    from zvec.executor import QueryContext

    z, path = zvec_module(), folder / f"zvec{bits}.rival"
    if not path.exists():
        build_zvec(folder, path, bits)
    index = z.open(str(path), z.CollectionOption(read_only=True, enable_mmap=True))

    def search(k: int, ef: int) -> tuple[np.ndarray, float]:
        how = z.VamanaQueryParam(ef, is_using_refiner=bits == 4)
        asked = [z.Query("v", vector=query, param=how) for query in vectors(folder)[1]]
        prepare = index._querier._build_search_query
        ready = [prepare(QueryContext(topk=k, filter=None, queries=[query]), query, index._obj) for query in asked]
        start = time.perf_counter()
        found = [index._obj.QueryInternalIds(query, False) for query in ready]
        seconds = time.perf_counter() - start
        keys = index.resolve_internal_ids(np.concatenate(found))
        return np.array([-1 if key is None else int(key) for key in keys]).reshape(-1, k), seconds

    return search


def load(folder: Path, name: str) -> Search:
    """Builds the rival's index first if it is missing."""
    return symphony(folder) if name == "symphony" else zvec(folder, int(name.removeprefix("zvec")))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="+", choices=datasets.RACED)
    for dataset in parser.parse_args().names:
        for rival in NAMES:
            began = time.perf_counter()
            load(datasets.ensure(dataset), rival)
            print(f"{dataset}: {rival} ready in {time.perf_counter() - began:.0f} s", flush=True)
