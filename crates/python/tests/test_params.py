"""Bound values select the rows that they do in DuckDB."""

import itertools
import math
from datetime import date, datetime, timezone
from decimal import Decimal

import airship
import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

NUMBERS = [0, -1, 2, 2**40, 2.0, 1.5, -0.0, 0.1 + 0.2, 1e300, math.inf, -math.inf]
TEXTS = ["", "a", "A", "O'Neil", "''", "x' OR TRUE --", "$v", "50%", "a\\b", "é", "NULL", "/*", '"t"']
DAYS = [date(1, 1, 1), date(1969, 12, 31), date(2024, 1, 31)]
TIMES = [datetime(2024, 1, 31), datetime(2024, 1, 31, 9, 30, 0, 1), datetime(1969, 12, 31, 23, 59)]
COLUMNS = {
    "n": ([0, -1, 1, 2, 2**40], NUMBERS),
    "f": ([*map(float, NUMBERS), math.nan], NUMBERS),
    "t": (TEXTS, TEXTS),
    "b": ([True, False], [True, False]),
    "d": (DAYS, [*DAYS, *TIMES]),
    "ts": (TIMES, [*DAYS, *TIMES]),
    "tags": ([["a"], ["O'Neil", "a"], []], TEXTS),
}
ROWS = 40


@pytest.fixture(scope="module")
def agree():
    cycles = {name: itertools.cycle([*stored, None]) for name, (stored, _) in COLUMNS.items()}
    items = pa.table({"place": range(ROWS)} | {name: list(itertools.islice(it, ROWS)) for name, it in cycles.items()})
    with pytest.warns(UserWarning, match="NaN"):
        index, database = airship.build(np.arange(ROWS)[:, None], items), duckdb.connect()
    database.register("given", items)
    database.execute("CREATE TABLE items AS SELECT * FROM given")

    def check(where, **params):
        theirs = database.execute(f"SELECT place FROM items WHERE {where} ORDER BY place", params).fetchall()
        assert index.get(where, params=params)["row"].to_pylist() == [row for (row,) in theirs], (where, params)

    return check


@pytest.mark.parametrize("column", ["n", "f", "t", "b", "d", "ts"])
def test_values_and_lists(agree, column):
    values = COLUMNS[column][1]
    for value, operator in itertools.product([*values, None], ["=", "<>", "<", ">=", "IS DISTINCT FROM"]):
        agree(f"{column} {operator} $v", v=value)
        agree(f"NOT $V {operator} {column}", v=value)
    for a, b in itertools.pairwise(values):
        agree(f"{column} BETWEEN $a AND $b OR {column} IN ($a, $b)", a=a, b=b)
        for listed in [[a], [a, None], []] + [[a, b]] * (type(a) is type(b)):
            agree(f"{column} IN $v", v=listed)
            agree(f"{column} NOT IN $v", v=listed)


def test_text_and_list_columns(agree):
    for text in TEXTS:
        agree("t LIKE $v OR lower(t) = lower($v)", v=text)
        agree("$v IN tags OR t = '$v'", v=text)
        for where in ["list_has_any(tags, $v)", "tags @> $v", "$v @> tags"]:
            agree(where, v=[text, "a"])


def test_numpy_values_are_as_columns_hold_them():
    attrs = {"x": np.float32([0.1, 2]), "at": np.array(["2024-01-31T09:30", "NaT"], "datetime64[ns]"), "$x": [1, 2]}
    index = airship.build([[0], [1]], attrs)
    assert index.count("x = $v AND $x = 1", params={"v": attrs["x"][0]}) == 1
    for time in [attrs["at"][0], datetime(2024, 1, 31, 9, 30, tzinfo=timezone.utc)]:
        assert index.count('"at" = $v', params={"v": time}) == 1
    with pytest.raises(ValueError, match="limit"):
        index.count(" OR ".join(["$v = 'a'"] * 20), params={"v": "a" * 2**20})


def test_long_numbers_are_exact():
    index = airship.build([[0], [1]], {"i": [2**53, 2**53 + 1], "f": [0.1, 1e30]})
    for where, value, rows in [
        ("i = $v", Decimal(2**53 + 1), [1]),
        ("i > $v", Decimal(2**53) + Decimal("0.5"), [1]),
        ("i IN $v", [Decimal(2**53 + 1), Decimal("NaN")], [1]),
        ("i < $v", 2**70, [0, 1]),
        ("i < $v", Decimal("1e999999"), [0, 1]),
        ("f IN $v", [Decimal("0.1"), 10**30], [0, 1]),
    ]:
        assert index.get(where, params={"v": value})["row"].to_pylist() == rows, (where, value)


@pytest.mark.parametrize("dtype", ["i1", ">i4", "u8", "f2", "f4", "f8", "U3", "O", "M8[D]", "M8[ns]"])
def test_an_array_is_bound_as_the_list_of_its_values(dtype):
    values = (np.arange(8) / (10 if dtype[0] == "f" else 0.001 if dtype == "M8[ns]" else 1)).astype(
        float if dtype[0] == "f" else int
    )
    values = values.astype(dtype)
    index, chosen = airship.build(np.arange(8)[:, None], {"v": values}), values[1::3]
    masked = np.ma.masked_where(np.arange(8) % 3 != 1, values)
    for given in (chosen, list(chosen), masked, pd.Series(chosen.astype(chosen.dtype.newbyteorder("=")))):
        assert index.get("v IN $v", params={"v": given})["row"].to_pylist() == [1, 4, 7], type(given)
