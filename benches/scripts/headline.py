"""Turns the rows written by `versus.py --json` into a Markdown table and a bar chart.

    benches/scripts/py benches/scripts/headline.py race.jsonl [--svg headline.svg] [-k 10] [--strategy auto]

The table goes to standard output. Where a workload was measured twice, the later rows count.
It needs only the standard library, so plain `python3` runs it too.
"""

import argparse
import json
import math
from dataclasses import dataclass
from html import escape
from pathlib import Path

RECALLS = (0.95, 0.99)
CHART_RECALL = 0.95
OURS, THEIRS, INK, GRID = "#0072b2", "#b4b4b4", "#222222", "#e4e4e4"
WIDTH, LEFT, RIGHT, TOP, PITCH, BAR = 840, 230, 760, 92, 30, 11


@dataclass
class Row:
    """One line of the file. Speeds are queries a second, and 0 where the recall was not reached."""

    dataset: str
    workload: str
    k: int
    strategy: str
    recall: float
    faiss_index: str
    faiss_qps: float
    airship_qps: float

    @property
    def ratio(self) -> float:
        return self.airship_qps / self.faiss_qps


# The rows of each data set and workload, by recall.
Results = dict[tuple[str, str], dict[float, Row]]


def read(path: Path, k: int, strategy: str) -> Results:
    results: Results = {}
    for number, line in enumerate(path.read_text().splitlines(), 1):
        try:
            row = Row(**json.loads(line))
        except (ValueError, TypeError) as error:
            raise SystemExit(f"{path}, line {number}: not a row of versus.py: {error}") from error
        if (row.k, row.strategy) == (k, strategy):
            results.setdefault((row.dataset, row.workload), {})[row.recall] = row
    if not results:
        raise SystemExit(f"{path} has no rows for k = {k} and strategy {strategy}")
    for (dataset, workload), rows in results.items():
        if missing := set(RECALLS) - set(rows):
            raise SystemExit(f"{path} has no row for {dataset} {workload} at recall {min(missing)}")
    return results


def geometric_mean(values: list[float]) -> float:
    return math.pow(math.prod(values), 1 / len(values))


def table(results: Results) -> str:
    head = ["data set", "workload", f"best faiss index at {RECALLS[0]}"]
    head += [f"{name} at {recall}" for recall in RECALLS for name in ("faiss", "airship", "ratio")]
    lines = [head, ["---"] * 3 + ["---:"] * (len(head) - 3)]
    for names, rows in results.items():
        line = [*names, f"`{rows[RECALLS[0]].faiss_index}`"]
        for row in (rows[recall] for recall in RECALLS):
            line += [f"{row.faiss_qps:,.0f}", f"{row.airship_qps:,.0f}", f"{row.ratio:.2f}"]
        lines.append(line)
    ratios = [[rows[recall].ratio for rows in results.values()] for recall in RECALLS]
    for name, values in (("worst", map(min, ratios)), ("geometric mean", map(geometric_mean, ratios))):
        lines.append([f"**{name}**", "", "", *(cell for value in values for cell in ("", "", f"**{value:.2f}**"))])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def text(x: float, y: float, words: str, anchor: str = "start", size: int = 13, bold: bool = False) -> str:
    weight = ' font-weight="bold"' if bold else ""
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size}"{weight}>{escape(words)}</text>'


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{colour}"/>'


def chart(rows: list[Row]) -> str:
    speeds = [speed for row in rows for speed in (row.airship_qps, row.faiss_qps) if speed > 0]
    # The axis starts under the slowest speed, so that every bar has a length.
    low, high = math.floor(math.log10(min(speeds) / 1.5)), math.log10(max(speeds))
    bottom = TOP + PITCH * len(rows)
    height = bottom + 48

    def place(speed: float) -> float:
        return LEFT + (RIGHT - LEFT) * (math.log10(max(speed, 10.0**low)) - low) / (high - low)

    ratios = [row.ratio for row in rows]
    summary = f"Geometric mean {geometric_mean(ratios):.1f} times the speed of faiss; worst {min(ratios):.1f} times"
    parts = [
        box(0, 0, WIDTH, height, "white"),
        text(16, 28, f"Filtered search at recall {CHART_RECALL}, top {rows[0].k}, one thread", size=18, bold=True),
        text(16, 50, summary, size=14),
        text((LEFT + RIGHT) / 2, bottom + 38, "queries a second (log scale)", "middle"),
    ]
    for x, colour, name in ((LEFT, OURS, "airship"), (LEFT + 90, THEIRS, "best faiss index for the workload")):
        parts += [box(x, TOP - 24, BAR, BAR, colour), text(x + BAR + 6, TOP - 14, name)]
    for tick in (10**power for power in range(low, math.floor(high) + 1)):
        parts += [box(place(tick), TOP, 1, bottom - TOP, GRID), text(place(tick), bottom + 17, f"{tick:,}", "middle")]
    for number, row in enumerate(rows):
        top = TOP + PITCH * number
        middle = top + PITCH / 2
        if number == 0 or row.dataset != rows[number - 1].dataset:
            parts += [box(16, top, WIDTH - 32, 1, GRID), text(16, middle + 4, row.dataset, bold=True)]
        parts += [
            text(LEFT - 8, middle + 4, row.workload, "end"),
            box(LEFT, middle - BAR, place(row.airship_qps) - LEFT, BAR, OURS),
            box(LEFT, middle, place(row.faiss_qps) - LEFT, BAR, THEIRS),
            text(place(max(row.airship_qps, row.faiss_qps)) + 6, middle + 4, f"{row.ratio:.1f}\u00d7", bold=True),
        ]
    frame = f'width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" fill="{INK}"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>', *parts, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", type=Path, help="the file that versus.py --json wrote")
    parser.add_argument("--svg", type=Path, metavar="FILE", help="write the chart here")
    parser.add_argument("--strategy", default="auto", help="use the rows of this strategy (default: auto)")
    parser.add_argument("-k", type=int, default=10, help="use the rows of this k (default: 10)")
    args = parser.parse_args()
    if not args.rows.is_file():
        parser.error(f"there is no file {args.rows}")
    results = read(args.rows, args.k, args.strategy)
    print(table(results))
    if args.svg:
        args.svg.write_text(chart([rows[CHART_RECALL] for rows in results.values()]), encoding="utf-8")


if __name__ == "__main__":
    main()
