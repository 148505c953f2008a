"""faiss's side of the race: its indexes, and the best of them for a cell. Indexes and sweeps are kept with the data.

faiss gets each filter as a ready bitmap or list, free of charge.
"""

import json
import time
from functools import cache, partial
from pathlib import Path

import faiss
import numpy as np

from cells import Cell
from curves import EFFORTS, Contender, Point, beams, sweep
from workloads import vectors

SECONDS_A_POINT = 0.5
# The rows above which a data set gets more inverted lists, and no full scans of a batch.
LARGE = 500_000
# IndexFlat over a list of the matches, which is hopeless past so many.
LISTED, MOST_LISTED = "Flat,IDSelectorArray", 20_000
# Every index within this share of the fastest in the sweep is timed again.
CONTENDING = 0.75
# A sweep takes only so many queries while it is far from its recall. A full scan's recall hardly varies.
ROUGH_QUERIES, SCANNED_QUERIES = 100, 20

# The leading indexes of the last cell that was swept. A sweep ends once it is slower than the best so far.
last_leaders: set[str] = set()


def list_count(folder: Path) -> int:
    return 1024 if len(vectors(folder)[0]) > LARGE else 256


def peers(folder: Path) -> list[str]:
    """Factory strings: fast-scan (reranking 2, 4 or 16 times k), graphs, inverted lists and full scans."""
    dim, lists = vectors(folder)[0].shape[1], f"IVF{list_count(folder)}"
    fast = f"{lists},PQ{dim // 2}x4fs,RFlat"
    reranking = [f"{fast}*{times}" for times in (4, 2, 16)]
    return [*reranking, "HNSW16,SQ8", "HNSW16,Flat", f"{lists},SQ8", f"{lists},Flat", "SQ8", "Flat"]


def new_index(folder: Path, peer: str) -> faiss.Index:
    """Byte vectors get faiss's lossless 8-bit code, and both graphs share their links."""
    base = vectors(folder)[0]
    dim = base.shape[1]
    is_bytes = np.load(folder / "base.npy", mmap_mode="r").dtype == np.uint8
    code = faiss.ScalarQuantizer.QT_8bit_direct if is_bytes else faiss.ScalarQuantizer.QT_8bit
    if peer == "HNSW16,SQ8":
        index = faiss.IndexHNSWSQ(dim, code, 16)
        index.train(base[:200_000])
        index.storage.add(base)
        index.hnsw, index.ntotal = load(folder, "HNSW16,Flat").hnsw, len(base)
        return index
    index = faiss.index_factory(dim, peer)
    if peer == "HNSW16,Flat":
        index.hnsw.efConstruction = 128
    elif peer == "SQ8":
        index = faiss.IndexScalarQuantizer(dim, code)
    elif peer.endswith("SQ8"):
        index = faiss.IndexIVFScalarQuantizer(
            faiss.IndexFlatL2(dim), dim, index.nlist, code, faiss.METRIC_L2, not is_bytes
        )
    index.train(base[:200_000])
    index.add(base)
    return index


@cache
def load(folder: Path, peer: str) -> faiss.Index:
    path = folder / f"{peer}.faiss"
    if not path.exists():
        print(f"building {path}", flush=True)
        faiss.omp_set_num_threads(2)
        faiss.write_index(new_index(folder, peer), str(path.with_suffix(".partial")))
        path.with_suffix(".partial").rename(path)
    return faiss.read_index(str(path))


def load_all(folder: Path) -> None:
    """Builds and reads a data set's indexes, in place of those that are in memory."""
    load.cache_clear()
    for peer in peers(folder):
        load(folder, peer.partition("*")[0])


def parameters(peer: str, effort: int, selector: faiss.IDSelector | None) -> faiss.SearchParameters:
    chosen = {"sel": selector} if selector else {}
    if peer.startswith("HNSW"):
        return faiss.SearchParametersHNSW(efSearch=effort, **chosen)
    if not peer.startswith("IVF"):
        return faiss.SearchParameters(**chosen)
    probing = faiss.SearchParametersIVF(nprobe=effort, **chosen)
    rerank = peer.partition("*")[2]
    return faiss.IndexRefineSearchParameters(k_factor=int(rerank), base_index_params=probing) if rerank else probing


def run(cell: Cell, peer: str, effort: int, most_queries: int | None = None) -> Point:
    index = load(cell.folder, "Flat" if peer == LISTED else peer.partition("*")[0])
    faiss.omp_set_num_threads(1)
    (bitmaps, which), pointer, selector = cell.matches, faiss.swig_ptr, faiss.IDSelectorBitmap
    used, which = np.unique(which[:most_queries], return_inverse=True)
    # The selectors only point into these arrays.
    arrays = [bitmaps[it] for it in used]
    if peer == LISTED:
        arrays = [np.flatnonzero(np.unpackbits(it, bitorder="little").view(bool)) for it in arrays]
        selector = faiss.IDSelectorArray
    selectors = [None if cell.workload == "none" else selector(len(it), pointer(it)) for it in arrays]
    settings = [parameters(peer, effort, it) for it in selectors]
    is_batch = cell.call == "batch"
    # A batch is all the queries of one filter. Those are gathered before the clock starts.
    order = np.argsort(which, kind="stable") if is_batch else np.arange(len(which))
    starts = np.flatnonzero(np.diff(which[order], prepend=-1)) if is_batch else order
    queries, scores = cell.queries[order], np.empty((len(order), cell.k), np.float32)
    found = np.empty(scores.shape, np.int64)
    calls = [
        (int(count), pointer(queries[at]), cell.k, pointer(scores), pointer(found[at]), settings[which[order[at]]])
        for at, count in zip(starts, np.diff(starts, append=len(order)), strict=True)
    ]
    # The clock leaves out time spent waiting for a core.
    step, done, start = 200 if effort else SCANNED_QUERIES, 0, time.thread_time()
    for call in calls:
        index.search_c(*call)
        done += call[0]
        if done % step == 0 and not is_batch and time.thread_time() - start > SECONDS_A_POINT:
            break
    seconds = time.thread_time() - start
    return Point(effort, cell.recall(found[np.argsort(order)][:done]), done / seconds)


def candidates(cell: Cell) -> dict[str, list[int]]:
    """The indexes that could serve a cell, each with its efforts. The likely winners come first."""
    bitmaps, which = cell.matches
    is_few = np.bitwise_count(bitmaps).sum(1)[which].mean() <= MOST_LISTED
    # A batch cannot be cut short, and its full scan of a large set would take minutes.
    too_slow = ("SQ8", "Flat") if cell.call == "batch" and len(vectors(cell.folder)[0]) > LARGE else ()
    efforts = {"HNS": beams(cell.k), "IVF": [it for it in EFFORTS if it <= list_count(cell.folder)]}
    names = [it for it in [LISTED] * bool(is_few) + peers(cell.folder) if it not in too_slow]
    return {it: efforts.get(it[:3], [0]) for it in sorted(names, key=lambda it: it not in last_leaders)}


def sweep_all(cell: Cell, recall: float) -> dict[str, list[Point]]:
    swept: dict[str, Contender] = {}
    for peer, efforts in candidates(cell).items():
        floor = CONTENDING * max((it.qps() for it in swept.values()), default=0)
        # Twice the misses flatter an index by more than so few queries can err, and half the floor allows for noise.
        few = ROUGH_QUERIES if efforts[0] or cell.call == "batch" else SCANNED_QUERIES
        rough = sweep(partial(run, cell, peer, most_queries=few), efforts, 2 * recall - 1, floor / 2)
        if rough.qps() > floor / 2:
            rest = efforts[efforts.index(rough.points[0].effort) :]
            swept[peer] = sweep(partial(run, cell, peer), rest, recall, floor)
    fastest = max(it.qps() for it in swept.values())
    last_leaders.clear()
    last_leaders.update(peer for peer, it in swept.items() if it.qps() >= CONTENDING * fastest)
    return {peer: it.points for peer, it in swept.items() if peer in last_leaders}


def contenders(cell: Cell, recall: float) -> dict[str, Contender]:
    """The leading indexes at `recall`. Their speeds are 0 until they are timed again, so no stored time counts."""
    path = cell.folder / f"{cell.workload}.{cell.query_kind}.{cell.call}.top{cell.k}.{recall}.sweep.json"
    if not path.exists():
        path.write_text(json.dumps(sweep_all(cell, recall), default=vars))
    return {
        peer: Contender(partial(run, cell, peer), recall, [Point(it["effort"], it["recall"], 0) for it in points])
        for peer, points in json.loads(path.read_text()).items()
    }
