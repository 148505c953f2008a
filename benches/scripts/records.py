"""The format of `benches/results`: a file of JSON Lines for each benchmark, with one figure a line.

Records that agree in case and measure are repeated runs. `benches/src/record.rs` is the writer for Rust.
"""

import json
import os
import platform
import re
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]


@cache
def origin() -> dict[str, str]:
    commit = subprocess.check_output(["git", "describe", "--always", "--dirty", "--exclude=*"], cwd=ROOT, text=True)
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return {"commit": commit.strip(), "processor": name[1] if name else platform.machine()}


def shown(value: float | str) -> str:
    """Three digits, which is more than any timing here can vouch for, or all those before the point."""
    return value if isinstance(value, str) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def record(benchmark: str, case: str, measures: dict[str, Any]) -> None:
    """Prints the measures of one case, and appends them to a file in the folder `AIRSHIP_RECORDS`, if that is set."""
    print(f"{case}:", "; ".join(f"{measure} {shown(value)}" for measure, value in measures.items()), flush=True)
    if folder := os.environ.get("AIRSHIP_RECORDS"):
        with Path(folder, f"{benchmark}.jsonl").open("a", encoding="utf-8") as file:
            for measure, value in measures.items():
                fields = {"benchmark": benchmark, "case": case, "measure": measure, "value": value} | origin()
                print(json.dumps(fields, ensure_ascii=False), file=file)


def read(benchmark: str) -> list[dict[str, Any]]:
    lines = (ROOT / "benches/results" / f"{benchmark}.jsonl").read_text(encoding="utf-8").splitlines()
    return [json.loads(line) for line in lines]


def runs_by_case(records: list[dict[str, Any]]) -> dict[str, dict[str, list[Any]]]:
    """The values of each case and measure, one for each run."""
    cases: dict[str, dict[str, list[Any]]] = {}
    for it in records:
        cases.setdefault(it["case"], {}).setdefault(it["measure"], []).append(it["value"])
    return cases
