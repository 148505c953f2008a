"""A table with every column type, nulls and awkward values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

Scalar = int | float | bool | str | None
Row = dict[str, Scalar | list[Scalar]]

SMALL = [-3, -2, -1, 0, 1, 2, 3, 4]
INTEGERS = [*SMALL, 20, 100, -100, 2**31, 2**40]
HUGE = [0, 1, -1, 2**53, 2**53 + 1, 2**53 + 2, -(2**53) - 1, 2**63 - 1, 2**63 - 2, -(2**63)]
FLOATS = [0.0, -0.0, 0.1, 0.3, 0.1 + 0.2, 1.0, 1.5, -1.5, 2.0, 100.0, 1e-300, 1e300, math.inf, -math.inf, math.nan]
TEXTS = [
    *["", " ", "a", "A", "a ", "ab", "aB", "Abc", "b", "red", "Red wine", "10", "9", "null"],
    *["o'neil", 'say "a"', "50%", "a%b", "a_b", "a\\b", "a!b", "%", "_", "--", "/* a */"],
    # Letters whose other case is not ASCII, has another length in UTF-8, or is not one letter everywhere.
    *["é", "É", "e\u0301", "ß", "ẞ", "SS", "İ", "i", "I", "\u0131", "ΟΔΟΣ", "οδος", "ǅ", "ᾳ", "ᾀ", "ﬁ", "日本", "😀"],
]
TAGS = ["a", "A", "b", "é", "o'neil", ""]
DATES = ["1500-01-01", "1969-12-31", "1970-01-01", "2024-01-31", "2024-02-01", "2024-02-05", "2024-02-29", "9999-12-30"]
CLOCKS = ["00:00:00", "00:00:00.000001", "07:30:00", "09:05:07", "09:30:00", "10:00:00.5", "23:59:59.999999"]
TIMES = [f"{date} {clock}" for date in DATES[1:6] for clock in CLOCKS]
# The last is off the globe.
LATITUDES = [0.0, 0.001, -33.9, 51.5, 51.51, 66.0, 89.0, 89.9999, 90.0, -89.5, -90.0, 100.0]
LONGITUDES = [0.0, -0.001, 0.02, 18.4, 90.0, -90.0, 179.0, 179.9999, 180.0, -180.0, -179.99, 200.0, 359.999, -540.0]


@dataclass(frozen=True)
class Column:
    name: str
    kind: str
    duckdb_type: str
    values: Sequence[Scalar]

    def draw(self, random: Random) -> Scalar | list[Scalar]:
        if random.random() < 0.12 and self.name != "full":
            return None
        if self.kind.endswith("-list"):
            return random.choices([*self.values, None], k=random.randrange(5))
        return random.choice(self.values)


COLUMNS = [
    Column("n", "integer", "BIGINT", INTEGERS),
    # No gaps and no nulls, which both take paths of their own.
    Column("full", "integer", "BIGINT", SMALL),
    Column("huge", "integer", "BIGINT", HUGE),
    Column("f", "float", "DOUBLE", FLOATS),
    Column("g", "float", "DOUBLE", FLOATS),
    Column("lat", "float", "DOUBLE", LATITUDES),
    Column("lon", "float", "DOUBLE", LONGITUDES),
    Column("b", "boolean", "BOOLEAN", [True, False]),
    Column("c", "boolean", "BOOLEAN", [True, False]),
    Column("t", "text", "VARCHAR", TEXTS),
    Column('a "name"', "text", "VARCHAR", TEXTS),
    Column("metadata.source", "text", "VARCHAR", TEXTS),
    Column("d", "date", "DATE", DATES),
    Column("ts", "timestamp", "TIMESTAMP", TIMES),
    Column("tags", "text-list", "VARCHAR[]", TAGS),
    Column("sizes", "integer-list", "BIGINT[]", SMALL),
]


def rows(random: Random, count: int) -> list[Row]:
    return [{column.name: column.draw(random) for column in COLUMNS} for _ in range(count)]
