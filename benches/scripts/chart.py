"""The README's bar chart, from the records of the race against faiss."""

import math
from html import escape
from statistics import median_low
from typing import Any, NamedTuple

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


class Row(NamedTuple):
    dataset: str
    workload: str
    airship_qps: float
    peer_qps: float
    ratio: float


def text(x: float, y: float, words: str, anchor: str = "start", size: int = 13, bold: bool = False) -> str:
    weight = ' font-weight="bold"' if bold else ""
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size}"{weight}>{escape(words)}</text>'


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{colour}"/>'


def chart(cases: dict[str, dict[str, list[Any]]]) -> str:
    medians = {case: {measure: median_low(runs) for measure, runs in it.items()} for case, it in cases.items()}
    rows = []
    for case, it in medians.items():
        dataset, _, workload = case.partition(" ")
        if dataset in DATASETS:
            rows.append(Row(dataset, workload, it["airship"], it["faiss"], it["sql"]))
    speeds = [speed for row in rows for speed in (row.airship_qps, row.peer_qps) if speed > 0]
    # The axis starts under the slowest speed, so that every bar has a length.
    low, high = math.floor(math.log10(min(speeds) / 1.5)), math.log10(max(speeds))
    # Each data set has a line for its title.
    bottom = TOP + PITCH * (len(rows) + len({row.dataset for row in rows}))
    height = bottom + 48

    def place(speed: float) -> float:
        return LEFT + (RIGHT - LEFT) * (math.log10(max(speed, 10.0**low)) - low) / (high - low)

    mean, worst = (medians[f"{name} of {len(rows)}"]["sql"] for name in ("geometric mean", "worst"))
    summary = f"Geometric mean {mean:.1f} times the speed of faiss; worst {worst:.1f} times"
    parts = [
        box(0, 0, WIDTH, height, "white"),
        text(16, 28, "Finding 95% of the 10 nearest matches, on one thread", size=18, bold=True),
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
            title = DATASETS[row.dataset]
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
