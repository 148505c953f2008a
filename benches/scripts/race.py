"""Races one cell. The contenders take turns, and the fastest pass of each counts."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import ours
import peers
import rivals
from cells import Cell
from curves import Contender, Run, beams, sweep

RECALL, HIGH_RECALL = 0.95, 0.99
ROUNDS = 3
KINDS = ("sql", "bitmap", "closure", "prepared", "in-order", "batch")
EXTRAS = (*KINDS, "0.99", "fixed", "rivals", "python", "estimate", "old-index")
# Each measure that is a ratio of two contenders' speeds, in the cells that have both.
RATIOS = {
    **{name: (name, "faiss") for name in ("default", "sql", "bitmap", "closure", "python", "estimate")},
    "sql, 0.99": ("sql, 0.99", "faiss, 0.99"),
    **{f"{name} / sql": (name, "sql") for name in ("prepared", "in-order", "batch")},
    "over the fastest": ("sql", "rival"),
    "over the fastest, 0.99": ("sql, 0.99", "rival, 0.99"),
    "over fixed ef": ("default", "fixed"),
    "over baseline": ("default", "baseline"),
    "old index over baseline": ("old-index", "baseline"),
}

Measures = dict[str, Any]


@dataclass
class Race:
    now: ours.Build
    baseline: ours.Build | None
    extras: list[str]
    with_faiss: bool
    rival_names: list[str]

    def run(self, cell: Cell, seeds: list[int]) -> dict[int, Measures]:
        """The measures of the index that each seed builds. The peers are timed once for all of them."""
        theirs, latencies = self.their_side(cell), {seed: list[list[float]]() for seed in seeds}
        with ExitStack() as stack:
            sides = {seed: self.our_side(cell, seed, latencies[seed], stack) for seed in seeds}
            for contender in [it for side in [*sides.values(), *theirs.values()] for it in side.values()] * ROUNDS:
                contender.retime()
        return {seed: measures(side, theirs, latencies[seed]) for seed, side in sides.items()}

    def their_side(self, cell: Cell) -> dict[str, dict[str, Contender]]:
        """Groups of contenders, of which the fastest counts."""
        groups = {}
        for suffix, recall in [("", RECALL)] + [(", 0.99", HIGH_RECALL)] * ("0.99" in self.extras):
            if self.with_faiss:
                groups[f"faiss{suffix}"] = peers.contenders(cell, recall)
            if "rivals" in self.extras and cell.workload == "none":
                runs = {name + suffix: rivals.load(cell, name) for name in self.rival_names}
                groups[f"rival{suffix}"] = {name: sweep(it, beams(cell.k), recall, 2000) for name, it in runs.items()}
        return groups

    def our_side(self, cell: Cell, seed: int, latencies: list[list[float]], stack: ExitStack) -> dict[str, Contender]:
        index, usual = self.now.index(cell.folder, seed), "sql" if cell.sql else "bitmap"

        def start(kind: str, cell: Cell = cell, build: ours.Build = self.now, path: Path = index) -> Run:
            return stack.enter_context(ours.timer(build, path, cell, kind, []))

        def untuned(run: Run) -> Contender:
            return sweep(run, [0], 0)

        side = {"default": untuned(stack.enter_context(ours.timer(self.now, index, cell, usual, latencies)))}
        if "fixed" in self.extras:
            [point] = side["default"].points
            side["fixed"] = sweep(start(usual), beams(cell.k), point.recall, point.qps / 10)
        if self.baseline:
            old = self.baseline.index(cell.folder, seed)
            side["baseline"] = untuned(start(usual, build=self.baseline, path=old))
            if "old-index" in self.extras:
                side["old-index"] = untuned(start(usual, path=old))
        for kind in (kind for kind in KINDS if kind in self.extras and cell.sql):
            run = start("sql", replace(cell, call="batch")) if kind == "batch" else start(kind)
            side[kind] = sweep(run, beams(cell.k), RECALL)
        if "0.99" in self.extras and cell.sql:
            side["sql, 0.99"] = sweep(start("sql"), beams(cell.k), HIGH_RECALL)
        if "python" in self.extras and cell.sql and cell.call == "single":
            run = ours.package(index, cell)
            side |= {"python": sweep(run, beams(cell.k), RECALL), "python default": untuned(run)}
        if "estimate" in self.extras and cell.sql and cell.call == "single":
            side["estimate"] = untuned(ours.package(index, cell, estimate=True))
        return side


def measures(
    side: dict[str, Contender], theirs: dict[str, dict[str, Contender]], passes: list[list[float]]
) -> Measures:
    speeds = {name: it.qps() for name, it in side.items()}
    found: Measures = {"speed": speeds["default"], "recall": side["default"].points[0].recall}
    # Each query's fastest pass, so that an interruption is not taken for a slow query.
    latencies = np.min(passes, axis=0)
    if len(latencies) > 1:
        found["p99 / median"] = float(np.percentile(latencies, 99) / np.median(latencies))
    for name, group in theirs.items():
        speeds[name], best = max((it.qps(), peer) for peer, it in group.items())
        if name == "faiss":
            found |= {"best faiss index": best, "faiss": speeds[name]}
        elif name.startswith("rival"):
            found |= {peer: it.qps() for peer, it in group.items()}
    if "sql" in side:
        found["airship"] = speeds["sql"]
    if "baseline" in side:
        found["baseline recall"] = side["baseline"].points[0].recall
    if "estimate" in side:
        found["estimate recall"] = side["estimate"].points[0].recall
    if "python" in side:
        found["from Rust, µs"] = 1e6 / speeds["default"]
        found["more from Python, µs"] = 1e6 / speeds["python default"] - found["from Rust, µs"]
    return found | {name: speeds[a] / speeds[b] for name, (a, b) in RATIOS.items() if a in speeds and speeds.get(b)}
