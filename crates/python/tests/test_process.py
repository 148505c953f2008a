"""Threads, forks, signals and terminals."""

import multiprocessing
import os
import pty
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import airship
import pytest

MANUAL = Path(__file__).parents[3] / "docs/python.md"


@pytest.mark.parametrize("work", ["build", "one", "batch"])
def test_other_threads_run_meanwhile(shop, index, work):
    calls = {
        "build": lambda: airship.build(shop.vectors[:3000]),
        "one": lambda: index.search(shop.queries[0], len(index)),
        "batch": lambda: index.search(shop.queries, recall=1),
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


@pytest.mark.parametrize("page", [MANUAL, Path(__file__).parents[1] / "README.md"])
def test_the_examples_in_the_manual_run(page, tmp_path):
    examples = [
        code for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.S) if "airship.ray" not in code
    ]
    assert examples
    subprocess.run([sys.executable, "-W", "error", "-c", "\n".join(examples)], cwd=tmp_path, check=True)
