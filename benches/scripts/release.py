"""Races this checkout against an earlier commit, each with its own index, and on the earlier commit's index.

    python3 benches/scripts/release.py COMMIT [DATASET ...] [--runs 3]

Today's `kinds` program is built against each library with Cargo's default release settings, so one harness times both.
They take turns at each workload, and each figure is the median of the runs. It needs only the standard library.
"""

import argparse
import json
import os
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from headline import SUMMED, geometric_mean, markdown

ROOT = Path(__file__).resolve().parents[2]
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "airship")
# Who runs, and the kind of filter and the recall that are compared with the earlier commit's.
COLUMNS = {
    "sql, 0.95": ("now", "sql", "0.95"),
    "sql, 0.99": ("now", "sql", "0.99"),
    "default": ("now", "default", "0.95"),
    "bitmap": ("now", "bitmap", "0.95"),
    "closure": ("now", "closure", "0.95"),
    "stored: sql": ("stored", "sql", "0.95"),
    "stored: default": ("stored", "default", "0.95"),
}

# Queries a second, by kind of filter and recall.
Speeds = dict[str, dict[str, float]]


def build_kinds(tree: Path) -> Path:
    command = ["cargo", "build", "--profile", "stock", "-p", "airship-benches", "--example", "kinds"]
    subprocess.run(command, cwd=tree, env=os.environ | {"RUSTFLAGS": ""}, check=True)
    return tree / "target/stock/examples/kinds"


def check_out(commit: str) -> Path:
    """The commit's libraries with today's benchmarks."""
    tree = CACHE / f"release-{commit}"
    if not tree.exists():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        (tree / "indexes").mkdir(parents=True)
        subprocess.run(["tar", "x"], cwd=tree, input=archive, check=True)
    for folder in ("src", "programs/kinds"):
        shutil.copytree(ROOT / "benches" / folder, tree / "benches" / folder, dirs_exist_ok=True)
    return tree


def run(commands: dict[str, list[str]], dataset: str) -> dict[str, dict[str, Speeds]]:
    """The speeds of each workload under each command. Only one of them works at a time."""
    names = json.loads((CACHE / "data" / dataset / "meta.json").read_text())["workloads"]
    speeds: dict[str, dict[str, Speeds]] = {f"{dataset} {name}": {} for name in names}
    with ExitStack() as stack:
        programs = {}
        for workload in speeds.values():
            for who, command in commands.items():
                if who not in programs:
                    serving = [*command, "--datasets", dataset, "--serve"]
                    started = subprocess.Popen(serving, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
                    programs[who] = stack.enter_context(started)
                program = programs[who]
                assert program.stdin and program.stdout
                print(file=program.stdin, flush=True)
                if not (line := program.stdout.readline()):
                    raise SystemExit(f"{' '.join(command)} failed on {dataset}")
                workload[who] = json.loads(line)
    return speeds


def ratios(runs: list[dict[str, Speeds]]) -> list[float]:
    """One for each column. A default that missed its recall has the speed 0."""
    return [
        median(speeds[who][kind][recall] / max(speeds["then"][kind][recall], 1) for speeds in runs)
        for who, kind, recall in COLUMNS.values()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("commit")
    parser.add_argument("datasets", nargs="*", default=SUMMED)
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    tree = check_out(args.commit)
    now, then = str(build_kinds(ROOT)), str(build_kinds(tree))
    stored = ["env", f"AIRSHIP_BENCH_INDEXES={tree / 'indexes'}"]
    commands = {
        "then": [*stored, then, "--only", "bitmap,closure"],
        "now": [now, "--only", "bitmap,closure"],
        "stored": [*stored, now, "--only", "sql"],
    }
    table: dict[str, list[float]] = {}
    for dataset in args.datasets:
        runs = [run(commands, dataset) for _ in range(args.runs)]
        table |= {name: ratios([speeds[name] for speeds in runs]) for name in runs[0]}
    lines = [[name, *(f"{ratio:.2f}" for ratio in row)] for name, row in table.items()]
    summed = [row for name, row in table.items() if name.split()[0] in SUMMED] or list(table.values())
    columns = [list(column) for column in zip(*summed, strict=True)]
    lines.append([f"**worst of {len(summed)}**", *(f"**{min(column):.2f}**" for column in columns)])
    lines.append([f"**geometric mean of {len(summed)}**", *(f"**{geometric_mean(it):.2f}**" for it in columns)])
    print(markdown(["workload", *COLUMNS], 1, lines))


if __name__ == "__main__":
    main()
