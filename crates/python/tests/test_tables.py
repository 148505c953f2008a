import uuid
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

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


def stored(attrs):
    index = airship.build(VECTORS[:2], attrs)
    return index.columns, {name: index.values(name, [0, 1]).tolist() for name in index.columns}


@pytest.mark.filterwarnings("ignore:column")
@pytest.mark.parametrize(
    "values",
    [
        np.array([0.1, 123456792], np.float32),
        np.array([0.1, np.nan], np.float16),
        np.array([1, 2**63 + 5], np.uint64),
        np.array(["a", "é"]),
        np.array(["2024-01-31", "NaT"], "datetime64[D]"),
        np.array([1001, -1], "datetime64[ns]"),
        np.ma.array([1, 2], mask=[False, True]),
        [Decimal("12.50"), None],
        [Decimal(2**53 + 1), Decimal(1)],
        [1, 2.5],
        [{"a": 1, "b": {"c": "x"}}, None],
        [np.array([1, 2]), np.array([], int)],
        [b"a", b"b"],
        [timedelta(1), None],
        [[0.5], [1.5]],
        pd.Series([0.1, None], dtype="Float32"),
        pd.Series([None, None], dtype="Int64"),
        pd.Series([1, None], dtype="int64[pyarrow]"),
        pd.Series([7, 8], dtype="category"),
        pd.Series(["a", None], dtype="str"),
        pd.Series(pd.to_datetime([NOON, None])).dt.tz_convert("Asia/Tokyo"),
        pd.Series(pd.period_range("2024-01", periods=2, freq="M")),
        pd.Series(pd.interval_range(0, 2)),
    ],
    ids=str,
)
def test_values_are_typed_as_arrow_types_them(values):
    assert stored({"x": values}) == stored(pa.table({"x": pa.array(values, from_pandas=True)}))


@pytest.mark.parametrize("make", [dict, pa.table])
def test_a_decimal_is_rounded_only_with_a_warning(make, recwarn):
    assert stored(make({"x": [Decimal("100.10"), Decimal("0.00")]}))[1] == {"x": [100.1, 0]}
    assert not recwarn
    with pytest.warns(UserWarning, match=r"rounds, such as `12345678901234567\.89`"):
        stored(make({"x": [Decimal("12345678901234567.89"), None]}))


def test_values_that_arrow_would_change_or_refuse_are_kept():
    key, midnight = uuid.UUID(int=2**100), NOON.replace(hour=0)
    assert stored({"x": [NOON.date(), NOON]})[1] == {"x": [midnight, NOON]}
    assert stored({"x": [key, None]})[1] == stored(pl.DataFrame({"x": [key, None]}))[1] == {"x": [str(key), None]}
    assert stored(pl.DataFrame({"x": [None, None], "y": [[], []]}))[1] == {"x": [None, None], "y": [[], []]}
    assert stored({"x": np.array([[1, 2], [3, 4]])})[1] == {"x": [[1, 2], [3, 4]]}


@pytest.mark.parametrize(
    "values",
    [
        {0: 5, 1: 6},
        "ab",
        b"ab",
        {1, 2},
        5,
        [True, 2],
        [0.5, 2**53 + 1],
        [["a"], "b"],
        [NOON, 5],
        [1j, 2j],
        [["a", 1], []],
    ],
    ids=str,
)
def test_what_is_not_a_column_of_one_type_is_refused(values):
    with pytest.raises(TypeError, match="column 'x'"):
        airship.build(VECTORS[:2], {"x": values})
