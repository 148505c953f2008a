"""Random filters over the table. They avoid only the departures that docs/filters.md lists."""

from collections.abc import Callable
from random import Random

import table
from expressions import Expressions

OPERATORS = ["=", "==", "<>", "!=", "<", "<=", ">", ">="]
TEXT_COLUMNS = ["t", "T", '"t"', '"a ""name"""', "metadata.source", '"metadata"."source"', 'Metadata."SOURCE"']
COMMENTS = ["/**/", "/* ' */", "/* /* */ OR TRUE */", "/* -- /*/**/*/ */"]

Source = Callable[[], str]


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


class Grammar:
    def __init__(self, random: Random) -> None:
        self.random, self.computed = random, Expressions(random)

    def pick(self, *choices: str) -> str:
        return self.random.choice(choices)

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def maybe_not(self) -> str:
        return self.pick("", "", "NOT ")

    def filter(self) -> str:
        ending = self.pick("", "", "", " -- OR TRUE", " /* /* */ OR TRUE -- */")
        return self.logic(self.random.choice([0, 0, 0, 1, 2, 3])) + ending

    def logic(self, depth: int) -> str:
        if depth == 0:
            return self.condition()
        inner = self.logic(depth - 1)
        join = self.pick("AND", "OR", "and", f"{self.pick(*COMMENTS)} Or")
        return self.pick(
            f"NOT {inner}",
            f"NOT ({inner})",
            f"({inner}) IS {self.maybe_not()}{self.pick('TRUE', 'FALSE')}",
            *[f"{inner} {join} {self.logic(depth - 1)}"] * 2,
            *[f"({inner}) {join} ({self.logic(depth - 1)})"] * 2,
        )

    def condition(self) -> str:
        forms = [self.comparison, self.between, self.one_of, self.distinct, self.like, self.lists, self.simple]
        [form] = self.random.choices([*forms, self.radius], weights=[6, 4, 4, 1, 3, 3, 1, 2])
        return form() + (f" IS {self.maybe_not()}{self.pick('TRUE', 'FALSE')}" if self.chance(0.05) else "")

    def operands(self, count: int) -> list[str]:
        """Operands that can be compared. The first is most often a column, and the others values."""
        families: list[tuple[Source, Source]] = [
            (lambda: self.pick("n", '"full"'), self.integer),
            (lambda: self.pick("n", '"full"', "f"), self.number),
            (lambda: self.pick("huge", "huge", "n"), self.huge),
            (lambda: self.pick("f", "g"), self.real),
            (lambda: self.pick("b", "c"), self.boolean),
            (self.text_column, self.text),
            (self.text_column, self.text),
            (lambda: "d", self.time),
            (lambda: self.pick("d", "ts", "ts"), self.time),
            *[(self.computed.number, lambda: self.pick(self.computed.constant(), self.computed.number(1)))] * 4,
            (lambda: self.pick("n", "f", "huge"), lambda: self.computed.number(1)),
            (lambda: self.pick(self.computed.text(), "t"), lambda: self.pick(self.text(), self.computed.text())),
            (self.computed.time, self.time),
            (self.computed.boolean, self.boolean),
        ]
        column, value = self.random.choice(families)
        drawn = [column() if self.chance(0.85 if at == 0 else 0.12) else value() for at in range(count)]
        return [self.pick(*[operand] * 20, f"({operand})", f"(({operand}))", "NULL") for operand in drawn]

    def comparison(self) -> str:
        return f" {self.pick(*OPERATORS)} ".join(self.random.sample(self.operands(2), 2))

    def between(self) -> str:
        subject, low, high = self.operands(3)
        # DuckDB reads two untyped values as text, and then refuses a typed third.
        if all(operand.lstrip("(").startswith(("'", "NULL")) for operand in (subject, low)):
            return self.between()
        return f"{subject} {self.maybe_not()}BETWEEN {low} AND {high}"

    def one_of(self) -> str:
        subject, *items = self.operands(self.random.choice([2, 3, 4, 5, 12]))
        return f"{subject} {self.maybe_not()}IN ({self.pick(',', ', ').join(items)})"

    def distinct(self) -> str:
        return f" IS {self.maybe_not()}DISTINCT FROM ".join(self.operands(2))

    def radius(self) -> str:
        distance, low, high = self.computed.distance(), self.computed.metres(), self.computed.metres()
        compared = f" {self.pick('<', '<=', '>', '>=')} ".join(self.random.sample([distance, high], 2))
        return self.pick(compared, compared, compared, f"{distance} {self.maybe_not()}BETWEEN {low} AND {high}")

    def simple(self) -> str:
        subject = self.pick(*self.operands(1), *self.operands(1), "tags", "sizes")
        null_test = f"{subject} IS {self.maybe_not()}NULL"
        return self.pick("b", "(c)", self.computed.boolean(), self.pick("TRUE", "false", "NULL"), null_test, null_test)

    def like(self) -> str:
        escape = self.pick("", "", "", "\\", "!", "%", "_", "b", "B")
        pieces = [
            self.pick(*[escape + c if c in ("%", "_", escape, escape.swapcase()) else c] * 4, "%", "_", escape + c)
            for c in self.pick(*table.TEXTS)
        ]
        pieces = [escape * 2 if piece == escape else piece for piece in pieces]
        ends = ["", "" if escape == "%" else "%"]
        pattern = quoted(self.pick(*ends) + "".join(pieces) + self.pick(*ends))
        subject = self.text_column() if self.chance(0.8) else self.pick(self.text(), self.computed.text())
        clause = f" ESCAPE {quoted(escape)}" if escape or self.chance(0.1) else ""
        return f"{subject} {self.maybe_not()}{self.pick('LIKE', 'ILIKE')} {self.pick(*[pattern] * 20, 'NULL')}{clause}"

    def lists(self) -> str:
        column, scalar, values = self.random.choice(
            [
                ("tags", self.text_column(), [*map(quoted, table.TAGS), "'absent'", "lower('A')"]),
                ("sizes", "n", [*map(str, table.SMALL), "99", "1.0", "1.5"]),
            ]
        )
        items = ", ".join(self.pick(*values, "NULL") for _ in range(self.random.choice([0, 1, 2, 2, 3, 9])))
        written = f"{self.pick('', '', 'ARRAY')}[{items}]"
        left, right = self.random.sample([column, self.pick(*[written] * 20, "NULL")], 2)
        prefix = self.pick("list", "array", "LIST")
        return self.pick(
            f"{self.pick(*values)} {self.maybe_not()}IN {column}",
            f"{prefix}_{self.pick('contains', 'has')}({column}, {self.pick(*values)})",
            self.pick(f"{scalar} {self.maybe_not()}IN {written}", f"list_contains({written}, {scalar})"),
            *[f"{prefix}_has_{self.pick('any', 'all')}({left}, {right})"] * 3,
            f"{left} {self.pick('@>', '<@')} {right}",
        )

    def integer(self) -> str:
        number = self.random.choice(table.INTEGERS) + self.random.choice([0, 0, 1])
        return self.pick(str(number), str(number), f"{number:+}", f"'{number % 101}'")

    def number(self) -> str:
        whole = str(self.random.choice(table.INTEGERS))
        return self.pick(
            whole, whole + ".0", whole + ".", whole + ".5", whole + "e0", whole + "E-1", "-.5", "0.1", "0.3"
        )

    def huge(self) -> str:
        number = self.random.choice(table.HUGE) + self.random.choice([0, 0, 1, -1])
        return f"{number}{self.pick('', '', '.0', '.5')}"

    def real(self) -> str:
        written = f"{self.random.choice(table.FLOATS):.17e}"
        return f"'{written}'" if written[-1].isalpha() else written

    def boolean(self) -> str:
        return self.pick("TRUE", "FALSE", "true", "1", "0", "'1'", "'0'")

    def cased(self, text: str) -> str:
        return self.pick(text, text, f"{self.pick('lower', 'upper', 'LOWER', 'lcase', 'ucase')}({text})")

    def text_column(self) -> str:
        return self.cased(self.pick(*TEXT_COLUMNS))

    def text(self) -> str:
        return self.cased(quoted(self.pick(*table.TEXTS)))

    def time(self) -> str:
        year, month, day = self.pick(*table.DATES[:-1], *table.DATES[3:6]).split("-")
        date = self.pick("-", "-", "/").join([year, self.short(month), self.short(day)])
        hours, minutes, seconds = self.pick(*table.CLOCKS).split(":")
        clock = f"{self.short(hours)}:{self.short(minutes)}"
        full = f"{clock}:{seconds}"
        moment = date + self.pick(" ", " ", "T", "  ") + self.pick(full, full, clock, "24:00:00")
        zoned = f"{date} {full}{self.pick('Z', ' UTC', '+02', '-02:30', '+0230', '+00:00')}"
        return self.pick(
            f"'{date}'",
            f"'{moment}'",
            f"'{moment}'",
            f"DATE '{self.pick(date, moment)}'",
            f"{self.pick('TIMESTAMP', 'DATETIME', 'timestamp without time zone')} '{self.pick(date, moment)}'",
            f"{self.pick('TIMESTAMPTZ', 'TIMESTAMP WITH TIME ZONE')} '{self.pick(moment, zoned)}'",
        )

    def short(self, digits: str) -> str:
        return self.pick(digits, digits, str(int(digits)))
