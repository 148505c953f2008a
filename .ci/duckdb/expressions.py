"""Random computed values over the table, of each type.

DuckDB fails a query on overflow or an integer's division by zero, where we give null, as its TRY does. So each piece
of arithmetic stands between two marks, which become TRY( and ) for DuckDB, and nothing for us.
"""

from random import Random

import table

OPEN, CLOSE = "\x01", "\x02"

# Vincenty's formula for a sphere, so as not to share ours.
GEO_DISTANCE = """CREATE MACRO geo_distance(a, b, c, d) AS TRY(CASE WHEN abs(a) <= 90 AND abs(c) <= 90 THEN
    6371008.8 * atan2(
        sqrt(pow(cos(radians(c)) * sin(radians(d - b)), 2)
            + pow(cos(radians(a)) * sin(radians(c)) - sin(radians(a)) * cos(radians(c)) * cos(radians(d - b)), 2)),
        sin(radians(a)) * sin(radians(c)) + cos(radians(a)) * cos(radians(c)) * cos(radians(d - b))
    ) END)"""


def for_duckdb(text: str) -> str:
    return text.replace(OPEN, "TRY(").replace(CLOSE, ")")


def for_airship(text: str) -> str:
    return text.replace(OPEN, "").replace(CLOSE, "")


class Expressions:
    def __init__(self, random: Random) -> None:
        self.random = random

    def pick(self, *choices: str) -> str:
        return self.random.choice(choices)

    def number(self, depth: int = 2) -> str:
        return OPEN + self.chain(depth) + CLOSE

    def chain(self, depth: int) -> str:
        text = self.factor(depth)
        for _ in range(self.random.choice([0, 1, 1, 2]) if depth else 0):
            operator, factor = self.pick(*"++--**/%", "//"), self.factor(depth - 1)
            # A sign against an operator would be read as part of that, or with - as a comment.
            text += self.pick(" ", "") + operator + (" " if factor[0] in "+-" else self.pick(" ", "")) + factor
        return text

    def factor(self, depth: int) -> str:
        if depth == 0 or self.random.random() < 0.6:
            return self.pick("n", "n", '"full"', '"full"', "huge", "f", "g", self.constant(), self.constant())
        return self.pick(
            f"({self.chain(depth - 1)})",
            f"{self.pick('-', '-', '+')}({self.chain(depth - 1)})",
            self.pick("-n", "- -f", "-huge"),
            f"abs({self.chain(depth - 1)})",
            f"{self.pick('coalesce', 'ifnull')}({self.pick('n', 'f', 'huge')}, {self.number(depth - 1)})",
            f"COALESCE({self.pick('NULL', 'n')}, {self.pick('n', 'g', self.constant())}, {self.constant()})",
            f"{self.pick('length', 'len')}({self.pick(self.text(), 't', 'upper(t)', 'tags', 'sizes')})",
            f"(d - {self.pick('DATE ' + repr(table.DATES[4]), self.date())})",
        )

    def constant(self) -> str:
        return self.pick("0", "1", "2", "3", "-1", "-2", "7", "0.1", "0.3", "-1.5", "2.0", "0.0", "1e0", "5e-1")

    def text(self) -> str:
        return self.pick(
            f"coalesce(t, {self.pick('metadata.source', 'NULL', repr('ab'), repr(''))})",
            f"coalesce(lower(t), upper(metadata.source), {self.pick('t', repr('A'))})",
            f"{self.pick('lower', 'upper')}(coalesce(metadata.source, t))",
        )

    def date(self) -> str:
        return self.pick(
            f"(d {self.pick('+', '-')} {self.pick('1', '5', '24')})", "(1 + d)", "coalesce(d, '2024-02-01')"
        )

    def time(self) -> str:
        return self.pick(self.date(), "coalesce(ts, d)", "coalesce(d, TIMESTAMP '2024-01-31 09:30:00')")

    def boolean(self) -> str:
        return f"coalesce({self.pick('b', 'c')}, {self.pick('b', 'c', 'TRUE', 'false', 'NULL')})"

    def distance(self) -> str:
        """From a point that is near some of the table's, such as the poles and both sides of the date line."""
        latitude, longitude = self.random.choice(table.LATITUDES[:-1]), self.random.choice(table.LONGITUDES)
        own = self.pick(*["lat, lon"] * 6, '"full", lon', "lat, n % 400", "lat / 2, lon")
        points = [own, self.pick(*[f"{latitude}, {longitude}"] * 6, '"full", "full"', "0, NULL")]
        return f"geo_distance({', '.join(self.random.sample(points, 2))})"

    def metres(self) -> str:
        """No distance is within rounding of one of these."""
        return self.pick(*[f"{10 ** self.random.uniform(1, 7.4):.3f}"] * 9, "-1", "1e9", "'nan'")
