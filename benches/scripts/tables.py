"""Writes the manual's tables and the headline chart from `benches/results`. It needs only the standard library.

    python3 benches/scripts/tables.py [--check]

A table lies between `<!-- records: BENCHMARK [PATTERN] -->` and `<!-- end -->`, in the README or under docs. Its header
is written by hand, and names a measure in each column but the first. Its rows are the cases that match the regular
expression and have any of those measures. Each figure is the median of the runs, and a summary has their range.
"""

import argparse
import re
from statistics import median_low
from typing import Any

from chart import chart
from records import ROOT, read, runs_by_case, shown

TABLE = re.compile(r"(<!-- records: (\S+) ?(.*?) -->\n(\|.*\|)\n\|.*\|\n)(?s:.*?)<!-- end -->")
SUMMARIES = ("worst", "geometric mean")


def figure(runs: list[Any], is_summary: bool) -> str:
    if not runs:
        return ""
    middle = median_low(runs)
    if is_summary:
        return f"**{shown(middle)}**" + (f" ({shown(min(runs))} to {shown(max(runs))})" if len(runs) > 1 else "")
    is_name = isinstance(middle, str) and middle[0].isalpha()
    return f"`{middle}`" if is_name else shown(middle)


def table(found: re.Match[str]) -> str:
    head, benchmark, pattern, header = found.groups()
    measures = [title.strip() for title in header.split("|")[2:-1]]
    records = [it for it in read(benchmark) if it["measure"] in measures and re.search(pattern, it["case"])]
    if missing := set(measures) - {it["measure"] for it in records}:
        raise SystemExit(f"the benchmark {benchmark} has no records of {sorted(missing)}")
    cases, lines = runs_by_case(records), []
    for case in sorted(cases, key=lambda case: case.startswith(SUMMARIES)):
        figures = (figure(cases[case].get(measure, []), case.startswith(SUMMARIES)) for measure in measures)
        lines.append(f"| {' | '.join([case, *figures])} |\n")
    origins = dict.fromkeys(f"{it['commit']} on {it['processor']}" for it in records)
    return f"{head}{''.join(lines)}\nMeasured at {'; '.join(origins)}.\n<!-- end -->"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a file is out of date")
    check = parser.parse_args().check
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    due = {page: TABLE.sub(table, page.read_text(encoding="utf-8")) for page in pages}
    due[ROOT / "docs/headline.svg"] = chart(runs_by_case(read("race")))
    for path, text in due.items():
        if text != path.read_text(encoding="utf-8"):
            if check:
                raise SystemExit(f"{path} differs from the records; run benches/scripts/tables.py")
            path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
