"""Turns the rows written by `versus.py --json` into Markdown tables and a bar chart.

    benches/scripts/py benches/scripts/headline.py race.jsonl [--svg headline.svg] [-k 10] [--kind sql]

The tables go to standard output. The file may hold several runs: each figure is then their median, and each summary
has its range.
It needs only the standard library, so plain `python3` runs it too.
"""

import argparse
import json
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from pathlib import Path
from statistics import median

RECALLS = (0.95, 0.99)
CHART_RECALL = 0.95
OURS, THEIRS, INK, GRID = "#0072b2", "#b4b4b4", "#222222", "#e4e4e4"
WIDTH, LEFT, RIGHT, TOP, PITCH, BAR = 900, 340, 830, 92, 30, 11
# What the chart calls each data set and workload.
DATASETS = {
    "sift": "1,000,000 image descriptors of 128 bytes",
    "fashion": "60,000 pictures of clothes, of 784 bytes",
    "words": "116,659 text embeddings of 256 floats",
}
WORKLOADS = {
    "none": "no filter",
    "equal": "the query's own category",
    "unequal10": "another category, 10% of rows",
    "unequal20": "other categories, 20% of rows",
    "unequal80": "other categories, 80% of rows",
    "unequal10-noise10": "another category, a tenth mislabelled",
    "unequal10-noise100": "a random 10% of rows",
    "unequal20-of1000": "200 of 1,000 categories",
    "range5": "a numeric range, 5% of rows",
    "range1": "a numeric range, 1% of rows",
    "range0.1": "a numeric range, 0.1% of rows",
    "photo-and-range": "another photograph and a range",
    "part-and-range": "another part of speech and a range",
}


@dataclass
class Row:
    """One line of the file. Speeds are queries a second, and 0 where the recall was not reached."""

    dataset: str
    workload: str
    k: int
    # A kind of filter of the `kinds` program, or a strategy of the command.
    kind: str
    recall: float
    library: str
    peer: str
    peer_qps: float
    airship_qps: float

    @property
    def ratio(self) -> float:
        return self.airship_qps / self.peer_qps if self.peer_qps else math.inf


# One run's rows of a workload, by library, kind and recall.
Cells = dict[tuple[str, str, float], Row]
# The runs of each data set and workload.
Results = dict[tuple[str, str], list[Cells]]
Column = tuple[str, Callable[[Cells], float]]
# The twenty workloads that the summaries are of.
SUMMED = ("sift", "fashion", "words")


def read(path: Path, k: int) -> Results:
    results: Results = {}
    seen: Counter[tuple[object, ...]] = Counter()
    for number, line in enumerate(path.read_text().splitlines(), 1):
        try:
            row = Row(**json.loads(line))
        except (ValueError, TypeError) as error:
            raise SystemExit(f"{path}, line {number}: not a row of versus.py: {error}") from error
        if row.k == k:
            names, key = (row.dataset, row.workload), (row.library, row.kind, row.recall)
            runs = results.setdefault(names, [])
            if seen[names, key] == len(runs):
                runs.append({})
            runs[seen[names, key]][key] = row
            seen[names, key] += 1
    return results


def middle(runs: list[Cells], kind: str) -> Row:
    """The row of the run whose ratio over faiss at 0.95 is the median."""
    return sorted((cells["faiss", kind, 0.95] for cells in runs), key=lambda row: row.ratio)[(len(runs) - 1) // 2]


def with_range(values: list[float]) -> str:
    spread = f" ({min(values):.2f} to {max(values):.2f})" if len(values) > 1 else ""
    return f"**{median(values):.2f}**{spread}"


def geometric_mean(values: list[float]) -> float:
    return math.pow(math.prod(values), 1 / len(values))


def over_faiss(kind: str, recall: float = 0.95) -> Callable[[Cells], float]:
    return lambda cells: cells["faiss", kind, recall].ratio


def over_own(kind: str, other: str) -> Callable[[Cells], float]:
    return lambda cells: cells["faiss", kind, 0.95].airship_qps / cells["faiss", other, 0.95].airship_qps


def markdown(head: list[str], labels: int, lines: list[list[str]]) -> str:
    rule = ["---"] * labels + ["---:"] * (len(head) - labels)
    return "\n".join(f"| {' | '.join(line)} |" for line in (head, rule, *lines)) + "\n"


def ratios_table(results: Results, columns: list[Column], kind: str | None = None) -> str:
    """With a `kind`, it starts with faiss's best index and both speeds at 0.95."""
    head = ["best faiss index", "faiss", "airship"] if kind else []
    lines = []
    for names, runs in results.items():
        first = middle(runs, kind) if kind else None
        speeds = [f"`{first.peer}`", f"{first.peer_qps:,.0f}", f"{first.airship_qps:,.0f}"] if first else []
        lines.append([" ".join(names), *speeds, *(f"{median(map(ratio, runs)):.2f}" for _, ratio in columns)])
    summed = [runs for (dataset, _), runs in results.items() if dataset in SUMMED] or list(results.values())
    whole_runs = list(zip(*summed, strict=False))
    summaries: dict[str, Callable[[list[float]], float]] = {"worst": min, "geometric mean": geometric_mean}
    for name, summary in summaries.items():
        figures = (with_range([summary(list(map(ratio, run))) for run in whole_runs]) for _, ratio in columns)
        lines.append([f"**{name} of {len(summed)}**", *[""] * len(head), *figures])
    return markdown(["workload", *head, *(title for title, _ in columns)], 2 if kind else 1, lines)


def rivals_table(results: Results) -> str:
    lines, names = [], ["symphony", "zvec4", "zvec8"]
    for (dataset, _), runs in results.items():
        for recall in RECALLS if (names[0], "sql", RECALLS[0]) in runs[0] else ():
            rows = [[cells[name, "sql", recall] for name in names] for cells in runs]
            theirs = (median(row.peer_qps for row in rival) for rival in zip(*rows, strict=True))
            speeds = [f"{qps:,.0f}" if qps else "not reached" for qps in theirs]
            ours = f"{median(run[0].airship_qps for run in rows):,.0f}"
            lead = with_range([min(row.ratio for row in run) for run in rows])
            lines.append([dataset, str(recall), *speeds, ours, lead])
    return markdown(["data set", "recall", *names, "airship", "over the fastest"], 1, lines)


def timed(results: Results) -> set[str]:
    """The kinds that every run has."""
    return set.intersection(*({kind for _, kind, _ in cells} for runs in results.values() for cells in runs))


def tables(results: Results, kind: str) -> str:
    columns: list[Column] = [(f"{kind}, {recall}", over_faiss(kind, recall)) for recall in RECALLS]
    if kind != "sql":
        return ratios_table(results, columns, kind)
    columns += [(other, over_faiss(other)) for other in ("default", "bitmap", "closure") if other in timed(results)]
    # The rarer kinds take long, and so may have been timed in only some of the runs.
    fullest = {names: [it for it in runs if len(it) == max(map(len, runs))] for names, runs in results.items()}
    pairs = [(other, "sql") for other in ("prepared", "in-order", "avx2", "batch")]
    pairs += [("bitmap-batch", "bitmap"), ("closure", "materialised")]
    own: list[Column] = [(f"{a} / {b}", over_own(a, b)) for a, b in pairs if {a, b} <= timed(fullest)]
    return "\n".join([ratios_table(results, columns, kind), ratios_table(fullest, own), rivals_table(results)])


def text(x: float, y: float, words: str, anchor: str = "start", size: int = 13, bold: bool = False) -> str:
    weight = ' font-weight="bold"' if bold else ""
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size}"{weight}>{escape(words)}</text>'


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{colour}"/>'


def chart(rows: list[Row]) -> str:
    speeds = [speed for row in rows for speed in (row.airship_qps, row.peer_qps) if speed > 0]
    # The axis starts under the slowest speed, so that every bar has a length.
    low, high = math.floor(math.log10(min(speeds) / 1.5)), math.log10(max(speeds))
    # Each data set has a line for its title.
    bottom = TOP + PITCH * (len(rows) + len({row.dataset for row in rows}))
    height = bottom + 48

    def place(speed: float) -> float:
        return LEFT + (RIGHT - LEFT) * (math.log10(max(speed, 10.0**low)) - low) / (high - low)

    ratios = [row.ratio for row in rows]
    summary = f"Geometric mean {geometric_mean(ratios):.1f} times the speed of faiss; worst {min(ratios):.1f} times"
    parts = [
        box(0, 0, WIDTH, height, "white"),
        text(
            16, 28, f"Finding {CHART_RECALL:.0%} of the {rows[0].k} nearest matches, on one thread", size=18, bold=True
        ),
        text(16, 50, summary, size=14),
        text((LEFT + RIGHT) / 2, bottom + 38, "queries a second (log scale)", "middle"),
    ]
    legend = (
        (LEFT, OURS, "AIRSHIP, given SQL"),
        (LEFT + 165, THEIRS, "faiss's best index, from Python, given the matches"),
    )
    for x, colour, name in legend:
        parts += [box(x, TOP - 24, BAR, BAR, colour), text(x + BAR + 6, TOP - 14, name)]
    for tick in (10**power for power in range(low, math.floor(high) + 1)):
        parts += [box(place(tick), TOP, 1, bottom - TOP, GRID), text(place(tick), bottom + 17, f"{tick:,}", "middle")]
    top = TOP - PITCH
    for number, row in enumerate(rows):
        if number == 0 or row.dataset != rows[number - 1].dataset:
            top += PITCH
            title = DATASETS.get(row.dataset, row.dataset)
            parts += [box(16, top, WIDTH - 32, 1, GRID), text(16, top + 20, title, bold=True)]
        top += PITCH
        middle = top + PITCH / 2
        parts += [
            text(LEFT - 8, middle + 4, WORKLOADS.get(row.workload, row.workload), "end"),
            box(LEFT, middle - BAR, place(row.airship_qps) - LEFT, BAR, OURS),
            box(LEFT, middle, place(row.peer_qps) - LEFT, BAR, THEIRS),
            text(place(max(row.airship_qps, row.peer_qps)) + 6, middle + 4, f"{row.ratio:.1f}\u00d7", bold=True),
        ]
    frame = f'width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" fill="{INK}"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>', *parts, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", type=Path, help="the file that versus.py --json wrote")
    parser.add_argument("--svg", type=Path, metavar="FILE", help="write the chart here")
    parser.add_argument(
        "--kind", default="sql", help="sql for the library, or a strategy of the command (default: sql)"
    )
    parser.add_argument("-k", type=int, default=10, help="use the rows of this k (default: 10)")
    args = parser.parse_args()
    if not args.rows.is_file():
        parser.error(f"there is no file {args.rows}")
    results = read(args.rows, args.k)
    results = {names: runs for names, runs in results.items() if ("faiss", args.kind, CHART_RECALL) in runs[0]}
    if not results:
        parser.error(f"{args.rows} has no rows of kind {args.kind} for k = {args.k}")
    print(tables(results, args.kind))
    if args.svg:
        rows = [middle(runs, args.kind) for names, runs in results.items() if names[0] in SUMMED]
        args.svg.write_text(chart(rows), encoding="utf-8")


if __name__ == "__main__":
    main()
