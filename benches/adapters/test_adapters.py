"""Drives each adapter from its own configuration, by the calls that its harness makes, on generated data."""

import json
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
import yaml

HERE = Path(__file__).parent
RANDOM = np.random.default_rng(0)
POINTS = (RANDOM.normal(size=(6050, 6)) @ RANDOM.normal(size=(6, 20)) * 10 + 128).clip(0, 255).astype(np.uint8)
ROWS, QUERIES = POINTS[:6000], POINTS[6000:]
RUNBOOK = """
1: {operation: search}
2: {operation: insert, start: 0, end: 3000}
3: {operation: search}
4: {operation: delete, start: 0, end: 500}
5: {operation: insert, start: 3000, end: 3200}
6: {operation: search}
7: {operation: replace, tags_start: 600, tags_end: 900, ids_start: 5000, ids_end: 5300}
8: {operation: insert, start: 0, end: 100}
9: {operation: search}
"""


class Base:
    """What an adapter inherits and uses."""

    def get_results(self):
        return self.res

    get_batch_results = get_results


@pytest.fixture
def datasets(monkeypatch, tmp_path):
    known = {}
    for name, members in {
        "ann_benchmarks.algorithms.base.module": {"BaseANN": Base},
        "neurips23.filter.base": {"BaseFilterANN": Base},
        "neurips23.streaming.base": {"BaseStreamingANN": Base},
        "benchmark.datasets": {"DATASETS": known},
    }.items():
        monkeypatch.setitem(sys.modules, name, SimpleNamespace(**members))
    monkeypatch.chdir(tmp_path)
    return known


def recall(found, rows, masks, queries=QUERIES):
    """By distance, so that ties count. Every row must match, and an answer may be short only if it has to be."""
    shares = []
    for answer, query, mask in zip(found, queries, masks, strict=True):
        answer, distances = answer[answer >= 0], ((rows.astype(float) - query) ** 2).sum(1)
        due = np.sort(distances[mask])[:10]
        assert len(set(answer)) == len(due) and mask[answer].all()
        shares.append((distances[answer] <= due[-1] * (1 + 1e-6)).mean() if len(due) else 1)
    return np.mean(shares)


@pytest.mark.parametrize("metric", ["euclidean", "angular"])
def test_ann_benchmarks(datasets, metric):
    [definition] = yaml.safe_load((HERE / "ann/config.yml").read_text())["float"][metric]
    group = definition["run_groups"]["default"]
    adapter = runpy.run_path(HERE / "ann/module.py")[definition["constructor"]](metric, group["args"])
    points = POINTS.astype(np.float32) - 128
    adapter.fit(points[:6000])
    adapter.set_query_arguments(group["query_args"][0][5])
    found = np.array([adapter.query(query, 10) for query in points[6000:]])
    adapter.batch_query(points[6000:], 10)
    assert (adapter.get_batch_results() == found).all()
    points /= np.linalg.norm(points, axis=1, keepdims=True) if metric == "angular" else 1
    assert recall(found, points[:6000], np.ones((50, 6000), bool), points[6000:]) >= 0.95


def big_ann(track, dataset):
    definition = yaml.safe_load((HERE / f"big_ann/{track}/config.yaml").read_text())[dataset]["airship"]
    group = definition["run-groups"]["base"]
    module = runpy.run_path(HERE / f"big_ann/{track}/{definition['module'].rpartition('.')[2]}.py")
    adapter = module[definition["constructor"]]("euclidean", *json.loads(group["args"]))
    adapter.set_query_arguments(json.loads(group["query-args"])[-1])
    return adapter


def through_spmat(flags, path):
    """The matrix, with the types that it has when read from a .spmat file."""
    matrix = scipy.sparse.csr_matrix(flags)
    parts = [([*flags.shape, matrix.nnz], "i8"), (matrix.indptr, "i8"), (matrix.indices, "i4"), (matrix.data, "f4")]
    path.write_bytes(b"".join(np.array(values, dtype).tobytes() for values, dtype in parts))
    with path.open("rb") as file:
        _, starts, tags, ones = (np.fromfile(file, dtype, len(values)) for values, dtype in parts)
    return scipy.sparse.csr_matrix((ones, tags, starts), flags.shape)


def test_filter_track(datasets, tmp_path):
    tags = RANDOM.random((6000, 40)) < 0.5 / np.arange(1, 41)
    wanted = RANDOM.random((50, 40)) < 0.04
    stored, asked = through_spmat(tags, tmp_path / "base.spmat"), through_spmat(wanted, tmp_path / "query.spmat")
    datasets["random-filter-s"] = lambda: SimpleNamespace(get_dataset=lambda: ROWS, get_dataset_metadata=lambda: stored)
    built, loaded = big_ann("filter", "random-filter-s"), big_ann("filter", "random-filter-s")
    assert not built.load_index("random-filter-s")
    built.fit("random-filter-s")
    assert loaded.load_index("random-filter-s")
    for adapter in (built, loaded):
        adapter.filtered_query(QUERIES, asked, 10)
        assert recall(adapter.get_results(), ROWS, [tags[:, row].all(1) for row in wanted]) >= 0.95


def test_streaming_track(datasets):
    adapter, rows, live = big_ann("streaming", "random-xs"), ROWS.copy(), np.zeros(6000, bool)
    adapter.setup("uint8", 6000, 20)
    for step in yaml.safe_load(RUNBOOK).values():
        ids = np.arange(
            step.get("start", step.get("tags_start", 0)), step.get("end", step.get("tags_end", 0)), dtype="u4"
        )
        if step["operation"] == "search":
            adapter.query(QUERIES, 10)
            assert recall(adapter.get_results(), rows, [live] * 50) >= 0.95
        elif step["operation"] == "delete":
            adapter.delete(ids)
        elif step["operation"] == "insert":
            adapter.insert(rows[ids], ids)
        else:
            rows[ids] = ROWS[step["ids_start"] : step["ids_end"]]
            adapter.replace(rows[ids], ids)
        live[ids] = step["operation"] != "delete"
