"""Bound values select the rows that they do in DuckDB."""

import itertools
import math
from datetime import date, datetime, timezone

import airship
import duckdb
import numpy as np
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
