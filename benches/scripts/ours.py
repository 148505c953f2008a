"""Our side of the race: the `timer` program, built against this tree or an earlier commit, and the Python package."""

import json
import os
import re
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from cells import Cell
from curves import Point, Run
from records import ROOT
from workloads import CACHE, attributes, metric


class Build:
    """The timer in a source tree, with Cargo's default release settings, as a user's crate would have."""

    def __init__(self, commit: str | None, keep_indexes: bool) -> None:
        tree, name = (check_out(commit), "todays_timer") if commit else (ROOT, "timer")
        target = tree / "target"
        command = ["cargo", "build", "--profile", "stock", "-p", "airship-benches", "--example", name]
        subprocess.run(command, cwd=tree, env=os.environ | {"RUSTFLAGS": "", "CARGO_TARGET_DIR": target}, check=True)
        self.timer, self.indexes, self.keep_indexes = target / "stock/examples" / name, target / "race", keep_indexes

    def index(self, folder: Path, seed: int) -> Path:
        """Built again whenever the data or the program is newer."""
        path = self.indexes / f"{folder.name}-{seed}.airship"
        sources = [folder / "meta.json"] + [self.timer] * (not self.keep_indexes)
        if not path.exists() or any(path.stat().st_mtime < it.stat().st_mtime for it in sources):
            print(f"building {path}", flush=True)
            self.indexes.mkdir(exist_ok=True)
            inputs = [str(it) for it in (path, folder / "base.npy", attributes(folder), metric(folder), seed)]
            subprocess.run([self.timer, "build", *inputs], check=True)
        return path


def check_out(commit: str) -> Path:
    """The commit's tree with today's timer as one more example, so that one harness times both builds."""
    full = subprocess.check_output(["git", "rev-parse", "--verify", commit], cwd=ROOT, text=True).strip()
    tree = CACHE / f"release-{full}"
    if not tree.exists():
        archive = subprocess.check_output(["git", "archive", full], cwd=ROOT)
        tree.mkdir()
        subprocess.run(["tar", "x"], cwd=tree, input=archive, check=True)
    shutil.copytree(ROOT / "benches/programs/timer", tree / "benches/examples/todays_timer", dirs_exist_ok=True)
    return tree


def closure_arrays(cell: Cell) -> dict[str, np.ndarray]:
    """The filters as a user's arrays: each row's label and number, and each query's wanted labels and bounds."""
    arrays = {name: np.empty(0) for name in ("labels8", "wanted", "numbers", "bounds")}
    if attributes(cell.folder).suffix != ".csv":
        raise SystemExit(f"no closure is known for {cell}")
    table = pd.read_csv(attributes(cell.folder), keep_default_na=False)
    if ranges := re.findall(r"(\w+) BETWEEN (\S+) AND (\S+)", "\n".join(cell.sql)):
        arrays["numbers"] = table[ranges[0][0]].to_numpy(np.float32)
        arrays["bounds"] = np.array([(float(low), float(high)) for _, low, high in ranges], np.float32)
    if tests := re.findall(r"^(\w+) (=|<>|IN) [(']?([^')\n]*)", "\n".join(cell.sql), re.MULTILINE):
        names, labels = np.unique(table[tests[0][0]].to_numpy(str), return_inverse=True)
        arrays |= {"labels8": labels.astype(np.uint8)} if len(names) <= 256 else {"labels16": labels.astype(np.uint16)}
        arrays["wanted"] = np.stack([np.isin(names, it[2].split(", "), invert=it[1] == "<>") for it in tests])
    return arrays


def write_inputs(cell: Cell, kind: str, folder: Path) -> None:
    """The timer reads raw arrays. Bitmaps are padded to whole words."""
    arrays = {"queries": cell.queries}
    if kind == "sql":
        (folder / "sql").write_text("\n".join(cell.sql))
    elif kind in ("bitmap", "prepared"):
        bitmaps, which = cell.matches
        arrays |= {"bitmaps": np.pad(bitmaps, [(0, 0), (0, -bitmaps.shape[1] % 8)]), "which": which.astype(np.uint32)}
    else:
        arrays |= closure_arrays(cell)
    for name, array in arrays.items():
        array.tofile(folder / name)


@contextmanager
def timer(build: Build, index: Path, cell: Cell, kind: str, latencies: list[list[float]]) -> Iterator[Run]:
    """Passes under one kind of filter. Each adds the seconds of its calls to `latencies`."""
    with TemporaryDirectory() as folder:
        write_inputs(cell, kind, Path(folder))
        command = [str(it) for it in (build.timer, "search", index, folder, kind, cell.k, cell.call)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as program:

            @cache
            def recall(_effort: int) -> float:
                """A search is deterministic, so only the first pass at an effort is judged."""
                return cell.recall(np.fromfile(Path(folder, "found"), np.int32).reshape(-1, cell.k), strict=True)

            def run(effort: int) -> Point:
                assert program.stdin and program.stdout
                print(effort, file=program.stdin, flush=True)
                if not (line := program.stdout.readline()):
                    raise SystemExit(f"{build.timer} failed on {cell}")
                latencies.append(json.loads(line))
                return Point(effort, recall(effort), len(cell.queries) / sum(latencies[-1]))

            yield run


def package(path: Path, cell: Cell, estimate: bool = False) -> Run:
    """Passes through the Python package, one query at a time, with SQL text."""
    import airship

    index = airship.open(path)
    index.preload()

    def run(effort: int) -> Point:
        calls, start = list(zip(cell.queries, cell.sql, strict=True)), time.perf_counter()
        answers = [
            index.search(query, cell.k, where, ef=effort or None, estimate=estimate)[0] for query, where in calls
        ]
        seconds = time.perf_counter() - start
        found = np.array([np.pad(rows, (0, cell.k - len(rows)), constant_values=-1) for rows in answers])
        return Point(effort, cell.recall(found, strict=True), len(found) / seconds)

    return run
