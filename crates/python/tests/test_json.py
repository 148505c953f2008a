"""JSON columns, from Python's values and from Arrow's."""

import json
import math
import os
import subprocess
from datetime import date
from decimal import Decimal

import airship
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from airship import Json

pytestmark = pytest.mark.filterwarnings("error")

VALUES = [
    {"page": 1, "Page": "iv", "a.b": {"c": None}, "": []},
    {"page": 2.5, "box": [10.5, 1e-320], "links": [{"to": "/"}], "big": 10**40, "text": "é\ud800\0\n"},
    '{"a": 1}',
    [1, "a", True],
    1.0,
    False,
    None,
]


def points(rows):
    return np.arange(2 * rows).reshape(rows, 2)


def stored(index):
    """As text, so that 1 differs from 1.0 and from True."""
    return json.dumps(index.values("m", index.get()["row"].to_numpy()).tolist())


@pytest.fixture
def index():
    return airship.build(points(7), {"id": range(7), "m": list(map(Json, VALUES))}, id="id")


def test_values_come_back_from_every_way_in(index):
    assert index.columns["m"] == "json"
    assert stored(index) == json.dumps(VALUES)
    records = [{"id": id, "m": value} for id, value in enumerate(VALUES)]
    marked = [record | {"m": Json(record["m"])} for record in records]
    assert stored(airship.build(points(7), marked)) == json.dumps(VALUES)
    assert stored(airship.build(points(7), index.get().drop(["row"]))) == json.dumps(VALUES)
    for attrs in [records, {"id": range(7), "m": VALUES}, pd.DataFrame(records), index.get().drop(["row"])]:
        index.update({"id": range(7), "m": [0] * 7})
        index.update(attrs)
        assert stored(index) == json.dumps(VALUES)
        index.replace(points(7), attrs)
        assert stored(index) == json.dumps(VALUES)


@pytest.mark.parametrize("convert", [pa.Table.to_pandas, pa.Table.to_pylist, pa.Table.to_pydict, pl.from_arrow])
def test_an_export_goes_back_in(index, convert):
    for rows in (range(7), [2], [4, 5]):
        with pytest.warns(UserWarning, match="`row` is skipped"):
            index.update(convert(index.get(rows=rows)))
        assert stored(index) == json.dumps(VALUES)


def test_one_mark_makes_the_column_json_and_its_paths_are_no_columns(index):
    assert stored(airship.build(points(2), [{"m": {"a": 2}}, {"m": Json(1)}])) == '[{"a": 2}, 1]'
    index.update([{"id": 0, "later": Json(None), "o": {"a": 1}}])
    assert index.columns["later"] == "json"
    with pytest.raises(ValueError, match="is a path"):
        index.update([{"id": 0, "o": Json({"a": 2})}])
    with pytest.raises(ValueError, match="is a path"):
        airship.build(points(1), {"m": [Json({})], "m.a": [1]})


def test_a_string_of_json_is_parsed_with_a_warning_unless_it_is_marked(index):
    with pytest.warns(UserWarning, match="strings of JSON"):
        index.update([{"id": 0, "m": "[1]"}])
    index.update([{"id": 1, "m": Json("[1]")}])
    index.update([{"id": 2, "m": "1"}, {"id": 3}])
    assert index.values("m", [0, 1, 2, 3]).tolist() == [[1], "[1]", "1", VALUES[3]]


def test_other_classes_become_the_nearest_json(index):
    given = [np.float32(0.1), np.arange(2), (1,), Decimal("2"), date(2024, 1, 31), math.nan, -math.inf, pd.NA, pd.NaT]
    index.update([{"id": 0, "m": {1: given}}])
    assert index.values("m", 0) == {"1": [0.1, [0, 1], [1], 2, "2024-01-31", None, -math.inf, None, None]}


def test_what_json_cannot_hold_is_refused(index):
    def nested(levels):
        value = []
        for _ in range(levels - 1):
            value = [value]
        return value

    (loop := []).append(loop)
    for value, error, words in [
        (b"x", TypeError, "bytes"),
        ({(1,): 1}, TypeError, "keys"),
        (loop, ValueError, "Circular"),
        (nested(65), ValueError, "64 levels"),
        (nested(10**5), ValueError, "deep|levels"),
        ("x" * 2**24, ValueError, "16 MiB"),
    ]:
        with pytest.raises(error, match=f"row 1 of column .m.*({words})"):
            index.update({"id": [0, 1], "m": [1, value]})
    assert stored(index) == json.dumps(VALUES)


def test_paths_in_searches(index):
    assert index.values("m.page", [0, 1, 2]).tolist() == [1, 2.5, None]
    assert index.search([0, 0], 5, "m.page > $p", params={"p": 1})[0].tolist() == [1]
    assert index.search([[0, 0]], 1, "m.Page IN $p", params=[{"p": [1, "iv"]}])[0].tolist() == [[0]]
    assert index.records([0, 0], 1, "'a' IN m")["m"].to_pylist() == ['[1,"a",true]']


def test_the_command_reads_maps_structs_and_text_from_parquet(tmp_path):
    inner = pa.struct([("x", pa.list_(pa.float32())), ("on", pa.date32())])
    table = {
        "vector": [[0.0, 1.0], [2.0, 3.0], [4.0, 5.0]],
        "map": pa.array([[("A", 1), ("a", None)], [], None], pa.map_(pa.string(), pa.int64())),
        "struct": pa.array([{"x": [0.1, 2], "on": date(2024, 1, 31)}, None, {}], inner),
        "text": ['{"a": [1]}', '"s"', None],
    }
    pq.write_table(pa.table(table), tmp_path / "t.parquet")
    types = [word for name in list(table)[1:] for word in ("--type", f"{name}=json")]
    command = [os.environ["AIRSHIP_COMMAND"], "build", "t.parquet", "-o", "i", *types]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    index = airship.open(tmp_path / "i")
    assert index.get(columns=list(table)[1:]).drop(["row"]).to_pydict() == {
        "map": ['{"A":1,"a":null}', "{}", None],
        "struct": ['{"x":[0.1,2.0],"on":"2024-01-31"}', None, '{"x":null,"on":null}'],
        "text": ['{"a":[1]}', '"s"', None],
    }
    assert index.count("map.A = 1 AND 2 IN struct.x AND 1 IN text.a") == 1
