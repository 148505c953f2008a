"""Shards on two Ray nodes, each in a network namespace. `.ci/python` runs this in one that has only loopback."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

if [name for _, name in socket.if_nameindex()] != ["lo"]:
    pytest.skip("it adds a network, so it needs a namespace with only loopback", allow_module_level=True)
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"

import airship.ray
import ray

HEAD, WORKER = "10.9.0.1", "10.9.0.2"
# Ray takes about a minute by default to give a node up.
QUICK = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 1000, "health_check_timeout_ms": 3000}
QUICK |= {"health_check_failure_threshold": 3}


@pytest.fixture
def stop_worker():
    """Starts both nodes, of one processor each. Gives a function that takes the second away without a word."""

    def shell(script):
        subprocess.run(script, shell=True, check=True)

    # The worker has process ids of its own too, so that all of its processes end with the first.
    script = f"""echo; read -r address; ip link set lo up; ip addr add {WORKER}/24 dev worker; ip link set worker up
        exec {sys.executable} -m ray.scripts.scripts start --block --address $address --node-ip-address {WORKER} \
        --num-cpus 1 --resources '{{"far": 9}}' --object-store-memory 100000000 >/dev/null"""
    isolated = ["unshare", "--net", "--pid", "--mount-proc", "--kill-child", "sh", "-c", script]
    worker = subprocess.Popen(isolated, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    folder = tempfile.TemporaryDirectory()

    def stop():
        shell("ip link set head down")
        worker.send_signal(signal.SIGKILL)

    try:
        worker.stdout.readline()
        shell(f"ip link add head type veth peer name worker netns {worker.pid}")
        shell(f"ip addr add {HEAD}/24 dev head && ip link set head up && ip route add default via {WORKER}")
        options = {"num_cpus": 1, "include_dashboard": False, "object_store_memory": 100_000_000}
        context = ray.init(
            address="local", _node_ip_address=HEAD, _system_config=QUICK, _temp_dir=folder.name, **options
        )
        print(context.address_info["address"], file=worker.stdin, flush=True)
        ray.get(ray.remote(lambda: None).options(resources={"far": 1}).remote(), timeout=120)
        yield stop
    finally:
        worker.kill()
        worker.communicate()
        ray.shutdown()
        folder.cleanup()


@ray.remote
class Filler:
    pass


def nodes(shards):
    return {ray.get(it.__ray_call__.remote(lambda _: ray.util.get_node_ip_address())) for it in shards._actors}


def test_a_search_that_loses_a_node_is_whole_or_raises(shop, index, stop_worker, tmp_path):
    table, folder = pa.table({**shop.attrs, "embedding": list(shop.vectors)}), tmp_path / "shards"
    (tmp_path / "data").mkdir()
    for number in range(2):
        pq.write_table(table[number * 15_000 :][:15_000], tmp_path / f"data/{number}.parquet")
    # The cluster has two processors, but no node has.
    with pytest.raises(RuntimeError, match="each needs 2 CPU, and no node"):
        airship.ray.build(tmp_path / "data", folder, vector="embedding", id="sku", num_cpus=2, timeout=1)
    airship.ray.build(tmp_path / "data", folder, vector="embedding", id="sku")

    # While these live, each node has room for one shard.
    fillers = [Filler.options(num_cpus=0.5, resources={f"node:{address}": 0.01}).remote() for address in (HEAD, WORKER)]
    ray.get([filler.__ray_ready__.remote() for filler in fillers])
    movable = airship.ray.Shards(folder, num_cpus=0.4, timeout=30)
    ray.kill(fillers[0])
    # Only the worker can hold these.
    stranded = airship.ray.Shards(folder, num_cpus=0, resources={"far": 1}, timeout=4)
    with pytest.raises(RuntimeError, match="each needs 1 CPU and 1 far"):
        airship.ray.Shards(folder, resources={"far": 1}, timeout=1)
    assert (nodes(movable), nodes(stranded)) == ({HEAD, WORKER}, {WORKER})
    due = index.ids(index.search(shop.queries, recall=1)[0]).tolist()
    assert stranded.search(shop.queries, recall=1)[0].tolist() == due

    midway = threading.Timer(0.3, stop_worker)
    midway.start()
    assert movable.search(np.tile(shop.queries, (100, 1)), recall=1)[0].tolist() == due * 100
    midway.join()
    assert nodes(movable) == {HEAD}
    with pytest.raises(RuntimeError, match="2 of 2 shards cannot start: each needs 1 far"):
        stranded.search(shop.queries)
