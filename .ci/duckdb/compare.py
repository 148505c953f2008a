"""Runs random filters through the airship command and DuckDB, and fails if any selects other rows."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random

import duckdb

import expressions
import table
from grammar import Grammar

ROWS = 300
MOST_SHOWN = 20


def airship_answers(command: Path, rows: list[table.Row], filters: list[str]) -> list[set[int]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def write(name: str, lines: list[str]) -> None:
            (folder / name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")

        def run(*arguments: str) -> str:
            done = subprocess.run([command.resolve(), *arguments], cwd=folder, capture_output=True, encoding="utf-8")
            if done.returncode != 0:
                sys.exit(f"airship {arguments[0]} failed: {done.stderr}")
            return done.stdout

        write("vectors.csv", [f"{row}.5,0.5" for row in range(len(rows))])
        write("attrs.jsonl", [json.dumps(row) for row in rows])
        write("queries.csv", ["0.5,0.5"] * len(filters))
        write("filters.txt", [expressions.for_airship(text) for text in filters])
        types = [f"--type={column.name}={column.kind}" for column in table.COLUMNS]
        run("build", "vectors.csv", "--attrs=attrs.jsonl", "--output=index", *types)
        options = ["--where-file=filters.txt", f"-k{len(rows)}", "--strategy=scan", "--format=jsonl"]
        lines = run("search", "index", "queries.csv", *options).splitlines()
    return [{hit["row"] for hit in json.loads(line)["hits"]} for line in lines]


def duckdb_table(rows: list[table.Row]) -> duckdb.DuckDBPyConnection:
    offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    database = duckdb.connect(config={**offline, "threads": 1})
    database.execute("SET TimeZone = 'UTC'")
    # It reorders arithmetic, and so changes which rows overflow.
    database.execute("SET disabled_optimizers = 'expression_rewriter'")
    database.execute(expressions.GEO_DISTANCE)
    names = ['"' + column.name.replace('"', '""') + '"' for column in table.COLUMNS]
    fields = [f"{name} {column.duckdb_type}" for name, column in zip(names, table.COLUMNS, strict=True)]
    database.execute(f"CREATE TABLE flat (place INTEGER, {', '.join(fields)})")
    # Floats go as text, since a NaN parameter would be stored as null. We store -0 as 0, which a division shows.
    values = [[repr(value + 0) if isinstance(value, float) else value for value in row.values()] for row in rows]
    insert = f"INSERT INTO flat VALUES (?{', ?' * len(names)})"
    database.executemany(insert, [[place, *row] for place, row in enumerate(values)])
    database.execute("""CREATE TABLE items AS SELECT *, {'source': "metadata.source"} AS metadata FROM flat""")
    return database


def difference(database: duckdb.DuckDBPyConnection, text: str, ours: set[int], rows: list[table.Row]) -> str | None:
    try:
        query = f"SELECT place FROM items WHERE {expressions.for_duckdb(text)}"
        theirs = {place for (place,) in database.execute(query).fetchall()}
    except duckdb.Error as error:
        return f"DuckDB refuses it: {str(error).splitlines()[0]}"
    if ours == theirs:
        return None
    row = min(ours ^ theirs)
    return f"{len(ours ^ theirs)} rows differ; only {'airship' if row in ours else 'DuckDB'} selects {rows[row]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("airship", type=Path, help="the built command")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--filters", type=int, default=5000)
    args = parser.parse_args()

    random = Random(args.seed)
    rows, grammar = table.rows(random, ROWS), Grammar(random)
    filters = [grammar.filter() for _ in range(args.filters)]
    answers, database = airship_answers(args.airship, rows, filters), duckdb_table(rows)
    found = [(text, difference(database, text, ours, rows)) for text, ours in zip(filters, answers, strict=True)]
    faults = [f"{expressions.for_airship(text)}\n    {fault}" for text, fault in found if fault]
    for fault in sorted(faults, key=lambda fault: fault.index("\n"))[:MOST_SHOWN]:
        print(fault)
    print(f"duckdb: {len(filters) - len(faults)} passed, {len(faults)} failed")
    if faults:
        sys.exit(1)
    # Agreement on all rows or none would show little.
    if sum(0 < len(ours) < ROWS for ours in answers) < len(filters) / 2:
        sys.exit("most filters select every row or none")


if __name__ == "__main__":
    main()
