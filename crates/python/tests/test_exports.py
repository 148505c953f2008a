"""The command, on files as pandas and pyarrow write them. `.ci/python` names it in AIRSHIP_COMMAND."""

import itertools
import json
import os
import subprocess
import uuid
from datetime import date, datetime, timezone
from pathlib import Path

import airship
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

COMMAND = Path(os.environ.get("AIRSHIP_COMMAND", Path(__file__).parents[3] / "target/debug/airship")).absolute()
LINE = np.c_[np.arange(5) + 0.5, np.zeros(5)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(arguments, code=0):
    done = subprocess.run([COMMAND, *arguments.split()], capture_output=True, text=True, check=False)
    assert done.returncode == code, done.stderr
    return done.stderr


def columns():
    index = airship.open("i")
    return {name: index.values(name, np.arange(index.rows)).tolist() for name in index.columns}


def test_the_times_that_spark_writes_reach_the_year_9999():
    times = [datetime(9999, 12, 31, 23, 59, 59, 999_999, timezone.utc), datetime(1, 1, 1, tzinfo=timezone.utc)]
    table = pa.table({"emb": LINE[:2].tolist(), "s": [{"n": 1, "at": at} for at in times], "until": times})
    pq.write_table(table, "t.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    run("build t.parquet -o i")
    assert columns() == {"s.n": [1, 1], "s.at": times, "until": times}


def test_the_vectors_that_spark_writes_may_be_sparse():
    sparse = {"type": 0, "size": 3, "indices": [0, 2], "values": [0.5, 1.5]}
    pq.write_table(pa.table({"features": [sparse, {"type": 1, "values": [1.0, 2.0, 3.0]}]}), "t.parquet")
    run("build t.parquet -o i")
    assert airship.open("i").vectors([0, 1]).tolist() == [[0.5, 0, 1.5], [1, 2, 3]]
    pq.write_table(pa.table({"features": [{**sparse, "indices": [0, 3]}]}), "t.parquet")
    assert "row 0" in run("build t.parquet -o i", 1)


def test_a_partitioned_folder_keeps_its_columns():
    frame = pd.DataFrame({"emb": list(LINE[:3]), "lang": ["a b/c", "de", "de"], "year": [2024, 9, 10], "to": "no"})
    frame.to_parquet("set", partition_cols=["lang", "year", "to"])
    pq.write_table(pa.table({"emb": []}), "set/empty.parquet")
    run("build set -o i")
    assert columns() == frame.drop(columns="emb").to_dict("list")
    assert (airship.open("i").vectors([0, 1, 2]) == LINE[:3]).all()


def test_uuids_are_text_and_periods_are_not_numbers():
    keys = [uuid.UUID(int=2**100 + at) for at in range(2)]
    table = pa.Table.from_pandas(
        pd.DataFrame({"emb": list(LINE[:2]), "month": pd.period_range("2024-01", "2024-02", freq="M")})
    )
    pq.write_table(table.append_column("key", pa.array([key.bytes for key in keys], pa.uuid())), "t.parquet")
    assert "`month` is skipped" in run("build t.parquet --id key -o i")
    assert columns() == {"key": [str(key) for key in keys]}


@pytest.mark.parametrize("kind", ["parquet", "csv"])
def test_a_filtered_frame_can_be_added(kind):
    frame = pd.DataFrame({"n": range(5), "emb": LINE.tolist()})
    frame[:2].to_parquet("a.parquet")
    getattr(frame.iloc[[4, 2, 3]], f"to_{kind}")(f"b.{kind}")
    run("build a.parquet -o i")
    assert "is skipped" in run(f"add i b.{kind}")
    assert columns() == {"n": [0, 1, 4, 2, 3]}


@pytest.mark.parametrize("orient", ["split", "columns", "table", "records"])
def test_the_json_of_pandas_is_read_whole(orient):
    pd.DataFrame({"n": [7, 8, 9], "emb": LINE[:3].tolist()}).to_json("t.json", orient=orient)
    run("build t.json -o i")
    assert columns()["n"] == [7, 8, 9]
    assert (airship.open("i").vectors([0, 1, 2]) == LINE[:3]).all()


@pytest.mark.parametrize(("old", "new"), [([7], ["007"]), ([["a"]], ["Doe, J"]), ([datetime(2024, 1, 1)], [2**31])])
def test_a_typed_value_is_not_read_again_as_text(old, new):
    airship.build(LINE[:1], {"x": old}).save("i")
    pq.write_table(pa.table({"emb": LINE[:1].tolist(), "x": new}), "t.parquet")
    assert "--type" in run("add i t.parquet", 1)


def awkward_rows():
    """Every text of up to three awkward characters, and a column of each type."""
    letters = ["", " ", "'", '"', "=", "-", ",", "\n", "\r", "\t", "\\N", "1", "\x1a"]
    texts = sorted({"".join(it) for it in itertools.product(letters, repeat=3)} | {"NA", "null", "\ufeffa", "[1, 2]"})
    columns = {
        "=text": [*texts[1:], None],
        "code": ["1.10", "2"],
        "day text": ["2024-01-31"],
        "answer": ["yes", "no", None],
        "n": [-(2**63), 2**63 - 1, None],
        "x": [0.1, -1e300, float("inf"), 3.0, None],
        "ok": [True, False, None],
        "day": [date(1, 1, 1), date(9999, 12, 30), None],
        "at": [datetime(2024, 1, 31, 9, 30, 0, 1, timezone.utc), None],
        "tags": [[], ["", None, ' "a", ', "null"], ["=1"], None],
        "sizes": [[], [-1], [2, None], None],
        "a.b": [1],
        "row": [5, 6],
    }
    cycled = {name: list(itertools.islice(itertools.cycle(values), len(texts))) for name, values in columns.items()}
    return {"id": texts, **cycled}


@pytest.mark.parametrize("file", ["out.csv", "out.jsonl", "out.parquet"])
def test_an_export_comes_back_unchanged(file):
    rows = awkward_rows()
    airship.build(np.random.default_rng(0).normal(size=(len(rows["id"]), 2)), rows, id="id").save("i")

    def state(path="i", names=None):
        return airship.open(path).get(columns=names, vectors=True).drop(["row"]).to_pydict()

    before = state()
    run(f"get i --vector -o {file}")
    for command in (f"update i --attrs {file}", f"add i {file} --replace"):
        run(command)
        assert state() == before, command
    if file == "out.csv":
        run("build out.csv --id id -o new")
        names = ["id", "=text", "code", "day text", "answer"]
        assert state("new", names) == state("i", names)


def test_an_update_sets_only_the_keys_that_a_record_or_a_part_has():
    records = [{"id": id, "n": 1, "sale": {"percent": 1, "day": 1}} for id in range(5)]
    airship.build(LINE, records, id="id").save("i")
    changes = [{"n": None}, {"sale": None}, {"sale": {"day": 2}, "new": "a"}, {"sale": {}}]
    Path("u.jsonl").write_text("\n".join(json.dumps({"id": id, **it}) for id, it in enumerate(changes)))
    run("update i --attrs u.jsonl")
    due = {"n": [None, 1, 1, 1, 1], "sale.percent": [1, None, 1, 1, 1], "sale.day": [1, None, 2, 1, 1]}
    assert columns() == {"id": [0, 1, 2, 3, 4], **due, "new": [None, None, "a", None, None]}

    Path("parts").mkdir()
    Path("parts/0.csv").write_text("id,n\n4,7\n,\n")
    Path("parts/1.csv").write_text("id,new\n3,007\n")
    run("update i --attrs parts")
    assert (columns()["n"], columns()["new"]) == ([None, 1, 1, 1, 7], [None, None, "a", "007", None])


def test_a_change_ignores_no_flag():
    airship.build(LINE, {"id": range(5)}, id="id").save("i")
    Path("u.csv").write_text("id,code\n1,1.10\n")
    assert "--type names" in run("update i --attrs u.csv --type cdoe=text", 1)
    assert "--param is for" in run("delete i --id 1 --param tenant=3", 1)
    assert columns() == {"id": [0, 1, 2, 3, 4]}


@pytest.mark.parametrize("memory", ["", "--memory 1G"])
def test_the_command_takes_signed_bits(memory):
    np.save("v.npy", np.array([[0, 0], [-1, 1]], np.int8))
    run(f"build v.npy --metric hamming -o i {memory}")
    run(f"add i v.npy {memory}")
    run("search i --query=-1,1")
    assert airship.open("i").vectors([1, 3]).tolist() == [[255, 1]] * 2
