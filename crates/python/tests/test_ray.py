"""Shards on a real local Ray. `.ci/python` runs these where there is no network but loopback."""

import os
import re
import signal
import socket
import threading
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

if [name for _, name in socket.if_nameindex()] != ["lo"]:
    pytest.skip("Ray listens on every interface, so it needs a namespace with only loopback", allow_module_level=True)
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"

import airship.ray
import ray

PARTS = [(0, 12_000), (12_000, 12_000), (12_000, 12_005), (12_005, 30_000)]


@pytest.fixture(scope="module", autouse=True)
def cluster():
    ray.init(address="local", num_cpus=2, include_dashboard=False, object_store_memory=200_000_000)
    yield
    ray.shutdown()


@pytest.fixture(scope="module")
def folder(shop, tmp_path_factory):
    root = tmp_path_factory.mktemp("shards")
    table = pa.table({**shop.attrs, "embedding": list(shop.vectors)})
    for number, (start, end) in enumerate(PARTS):
        part = table[start:end]
        # One part has a column that the others lack.
        part = part.append_column("note", pa.array(["new"] * 5)) if len(part) == 5 else part
        (root / f"data/part={number}").mkdir(parents=True)
        pq.write_table(part, root / f"data/part={number}/rows.parquet")
    airship.ray.build(root / "data", root / "shards", vector="embedding", id="sku")
    return root / "shards"


def test_shards_answer_as_one_index_does(shop, index, folder):
    shards = airship.ray.Shards(folder)
    assert len(shards) == len(index)
    for where in (None, "price < 100", "sku IN ('s1', 's12001')", [f"price = {at}" for at in range(100)]):
        ids, distances = shards.search(shop.queries, 10, where, recall=1)
        due = index.search(shop.queries, 10, where, recall=1)
        assert ids.tolist() == index.ids(due[0]).tolist()
        assert (distances == due[1]).all()
    for below in (1000, 100):
        ids, _ = shards.search(shop.queries, where=f"price < {below}")
        assert shop.recall([[int(sku[1:]) for sku in row] for row in ids], shop.price < below) >= 0.95
    ids, _ = shards.search(shop.queries[0], where="note = 'new' AND part = 2")
    assert sorted(ids) == [f"s{row}" for row in range(12_000, 12_005)]
    with pytest.raises(ValueError, match="unknown column"):
        shards.search(shop.queries, where="nope = 1")


def kill(actor):
    os.kill(ray.get(actor.__ray_call__.remote(lambda _: os.getpid())), signal.SIGKILL)


def test_a_killed_actor_gives_the_whole_answer_or_an_error(shop, folder):
    shards, queries = airship.ray.Shards(folder), np.tile(shop.queries, (50, 1))
    due = shards.search(queries, recall=1)[0].tolist()
    kill(shards._actors[0])
    assert shards.search(queries, recall=1)[0].tolist() == due

    pid = ray.get(shards._actors[2].__ray_call__.remote(lambda _: os.getpid()))
    midway = threading.Timer(0.1, os.kill, (pid, signal.SIGKILL))
    midway.start()
    assert shards.search(queries, recall=1)[0].tolist() == due
    midway.join()

    mortal = airship.ray.Shards(folder, max_restarts=0, max_task_retries=0)
    kill(mortal._actors[1])
    with pytest.raises(ray.exceptions.RayActorError):
        mortal.search(shop.queries)


def test_shards_are_built_in_a_limited_memory(shop, folder, tmp_path):
    settings = {"vector": "embedding", "id": "sku", "store": "f16"}
    with pytest.raises(MemoryError, match="allow at least"):
        airship.ray.build(folder.parent / "data", tmp_path / "none", memory="1M", **settings)
    airship.ray.build(folder.parent / "data", tmp_path / "shards", memory="200M", **settings)
    first = airship.open(tmp_path / "shards/00000.airship")
    assert np.array_equal(first.vectors(np.arange(12_000)), shop.vectors[:12_000].astype(np.float16))


def test_a_failed_build_cannot_be_opened(tmp_path):
    (tmp_path / "data").mkdir()
    pq.write_table(pa.table({"id": [1], "v": [[1.0, 2.0]]}), tmp_path / "data/a.parquet")
    pq.write_table(pa.table({"id": [2, 3], "v": [[1.0], [2.0, 3.0, 4.0]]}), tmp_path / "data/b.parquet")
    with pytest.raises(ValueError, match=r"b\.parquet"):
        airship.ray.build(tmp_path / "data", tmp_path / "shards", vector="v", id="id")
    with pytest.raises(FileNotFoundError):
        airship.ray.Shards(tmp_path / "shards")


def test_shards_that_the_cluster_has_no_room_for_fail_and_free_it(folder, tmp_path):
    with pytest.raises(RuntimeError, match="1 of 3 shards cannot start: each needs 1 CPU"):
        airship.ray.Shards(folder, num_cpus=1, timeout=8)
    with pytest.raises(RuntimeError, match="each needs 3 CPU"):
        airship.ray.build(folder.parent / "data", tmp_path, vector="embedding", id="sku", num_cpus=3, timeout=0.5)
    assert len(airship.ray.Shards(folder, num_cpus=0.6)) == 30_000


def test_a_failed_build_cancels_its_other_tasks(tmp_path):
    (tmp_path / "data").mkdir()
    pq.write_table(pa.table({"id": [0, 0], "v": [[1.0], [2.0]]}), tmp_path / "data/0.parquet")
    rows = pa.table({"id": range(20_000), "v": list(np.random.default_rng(0).random((20_000, 16)))})
    for number in range(1, 20):
        pq.write_table(rows, tmp_path / f"data/{number}.parquet")
    with pytest.raises(ValueError, match="unique"):
        airship.ray.build(tmp_path / "data", tmp_path / "shards", vector="v", id="id")
    # This starts only when no task is left that holds a processor.
    ray.get(ray.remote(lambda: None).options(num_cpus=2).remote())
    assert len(list((tmp_path / "shards").glob("*.airship"))) < 19


def test_the_examples_in_the_manual_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[3] / "docs/python.md").read_text(), re.S)
    assert "airship.ray" in examples[-1]
    exec("\n".join(examples), {})
