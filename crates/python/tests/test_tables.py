from datetime import date, datetime, timedelta, timezone

import airship
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

VECTORS = np.arange(3)[:, None]
NOON = datetime(2024, 1, 31, 12, tzinfo=timezone.utc)
COLUMNS = {
    "n": [1, None, 2**62],
    "x": [0.5, None, -1.0],
    "ok": [True, None, False],
    "brand": ["é", None, ""],
    "day": [date(2024, 1, 31), None, date(1969, 1, 1)],
    "at": [NOON, None, NOON + timedelta(microseconds=1)],
    "tags": [["a", None], None, []],
    "sizes": [[1, 2], None, [3]],
}


def in_pandas():
    frame = pd.DataFrame({**COLUMNS, "n": pd.array(COLUMNS["n"], "Int64")}, index=[9, 4, 7])
    return frame.assign(brand=frame["brand"].astype("category"), at=frame["at"].dt.tz_convert("Asia/Tokyo"))


def in_arrow():
    table = pa.table(COLUMNS)
    return pa.concat_tables([table[:1], table[1:]])


@pytest.mark.parametrize(
    "make",
    [
        lambda: COLUMNS,
        in_pandas,
        in_arrow,
        lambda: in_arrow().to_reader(),
        lambda: pl.DataFrame(COLUMNS).with_columns(pl.col("brand").cast(pl.Categorical)),
        lambda: pl.DataFrame(COLUMNS).to_dict(),
    ],
)
def test_every_kind_of_table_keeps_its_values(make):
    index = airship.build(VECTORS, make())
    assert {name: index.values(name, [0, 1, 2]).tolist() for name in index.columns} == COLUMNS
    where = "brand = 'é' AND day = '2024-01-31' AND \"at\" = '2024-01-31 12:00:00' AND 'a' IN tags OR n IS NULL"
    assert index.search([0], where=where)[0].tolist() == [0, 1]


def test_ids_have_the_shape_of_the_rows():
    index = airship.build(VECTORS, pd.DataFrame({"sku": ["a", "b", "c"], "n": 1}).set_index("sku"), id="sku")
    assert index.ids(index.search([[2]], 4)[0]).tolist() == [["c", "b", "a", None]]
    assert (index.ids(1), index.row_of("c"), index.vectors([2]).tolist()) == ("b", 2, [[2]])
    with pytest.raises(KeyError):
        index.row_of("d")


def test_a_column_of_vectors_is_taken_as_vectors_and_skipped_as_an_attribute():
    frame = pd.DataFrame({"embedding": [np.array([0.5, 1]), np.array([2, 3.5])], "n": [1, 2]})
    with pytest.warns(UserWarning, match="embedding"):
        index = airship.build(frame["embedding"], frame)
    assert (index.columns, index.vectors(1).tolist()) == ({"n": "integer"}, [2, 3.5])
