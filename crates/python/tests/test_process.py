"""Threads, forks, signals and terminals."""

import multiprocessing
import os
import pty
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import airship
import pytest

MANUAL = Path(__file__).parents[3] / "docs/python.md"


@pytest.mark.parametrize("work", ["build", "one", "batch", "compile"])
def test_other_threads_run_meanwhile(shop, index, work):
    def compile_only():
        with pytest.raises(ValueError):
            index.search(shop.queries[:1], where="price > 1 OR " * 100_000)

    calls = {
        "build": lambda: airship.build(shop.vectors[:3000]),
        "one": lambda: index.search(shop.queries[0], len(index)),
        "batch": lambda: index.search(shop.queries, recall=1),
        "compile": compile_only,
    }
    gate, events = threading.Event(), []
    thread = threading.Thread(target=lambda: events.append(gate.wait()))
    thread.start()
    # Python now never takes the GIL from a thread, so the other runs only if the call lets go of it.
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        gate.set()
        for _ in range(100):
            if not events:
                calls[work]()
        assert events
    finally:
        sys.setswitchinterval(usual)
        thread.join()


def first_rows(index, queries):
    return index.search(queries, 1)[0].tolist()


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_searches_on_threads_of_its_own(shop, index):
    due = first_rows(index, shop.queries)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(first_rows, (index, shop.queries)).get(60) == due


def test_a_build_shows_progress_on_a_terminal_and_ctrl_c_stops_it():
    # Left alone, this would take many minutes.
    program = """
import airship, numpy as np
try:
    airship.build(np.random.default_rng(0).random((1_000_000, 200), np.float32), threads=1)
except KeyboardInterrupt:
    print(len(airship.build([[1], [2]])))
"""
    ours, theirs = pty.openpty()
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=theirs) as child:
        os.close(theirs)
        try:
            shown = b""
            while b"choosing codes" not in shown:
                shown += os.read(ours, 1000)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == b"2\n"
        finally:
            child.kill()
            os.close(ours)


def started(program, *arguments):
    prelude = "import airship, numpy as np, os, sys, threading, time\n"
    return subprocess.Popen([sys.executable, "-c", prelude + program, *arguments], stdout=subprocess.PIPE, text=True)


def test_ctrl_c_stops_a_batch_between_two_queries():
    # Left alone, these queries would take minutes. Their filters differ, since equal ones are compiled once.
    program = """
index = airship.build(np.arange(100_000)[:, None], {"s": [f"{n:0200}" for n in range(100_000)]})
print(flush=True)
try:
    index.search(np.zeros((4000, 1)), where=[f"s ILIKE '%x_{n}%'" for n in range(4000)], threads=1)
except KeyboardInterrupt:
    print(index.search([[3]], 1)[0])
"""
    with started(program) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "[[3]]\n"
        finally:
            child.kill()


def test_a_radius_that_asks_for_too_much_is_a_memory_error():
    program = """
import resource
index, queries = airship.build(np.arange(20_000)[:, None]), np.zeros((50_000, 1), np.float32)
index.search(queries[:9])
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 400_000_000, -1))
try:
    index.search_radius(queries, np.inf)
except MemoryError:
    print(len(index.search_radius(queries[:9], np.inf)[8][0]))
"""
    with started(program) as child:
        assert child.communicate()[0] == "20000\n"


def test_the_child_of_a_killed_writer_holds_no_lock(tmp_path):
    airship.build([[0, 0]]).save(tmp_path / "index")
    program = """
rows = np.random.default_rng(0).normal(size=(3_000_000, 2))
threading.Thread(target=airship.open(sys.argv[1]).add, args=[rows]).start()
while not any(line.split()[4] == str(os.getpid()) for line in open("/proc/locks")):
    time.sleep(0.01)
if not os.fork():
    print(os.getpid(), flush=True)
time.sleep(60)
"""
    with started(program, tmp_path / "index") as writer:
        child = int(writer.stdout.readline())
        writer.kill()
    try:
        assert airship.open(tmp_path / "index").delete(rows=[0]) == 1
    finally:
        os.kill(child, signal.SIGKILL)


def test_pools_of_many_sizes_do_not_pile_up(shop, index):
    def count():
        return len(list(Path("/proc/self/task").iterdir()))

    most, deadline = count() + 20 + 19, time.monotonic() + 60
    for threads in range(2, 21):
        index.search(shop.queries, threads=threads)
    while count() > most:
        assert time.monotonic() < deadline


@pytest.mark.parametrize("page", [MANUAL, Path(__file__).parents[1] / "README.md"])
def test_the_examples_in_the_manual_run(page, tmp_path):
    examples = [
        code for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.S) if "airship.ray" not in code
    ]
    assert examples
    subprocess.run([sys.executable, "-W", "error", "-c", "\n".join(examples)], cwd=tmp_path, check=True)


def test_the_environment_chooses_the_kernels():
    def described(path):
        code = "import airship; print(airship.build([[0]]))"
        done = subprocess.run(
            [sys.executable, "-c", code], env=os.environ | {"AIRSHIP_SIMD": path}, capture_output=True
        )
        return (done.stdout + done.stderr).decode()

    assert "portable" in described("portable") and "unknown SIMD path" in described("sse")
