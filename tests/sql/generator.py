"""Seeded random tables, and well-typed random SQL of every supported shape."""

import datetime
import itertools
from decimal import Decimal
from typing import NamedTuple

TABLES = {
    "r": {"k": "INTEGER", "a": "INTEGER", "s": "VARCHAR"},
    "t": {"k": "INTEGER", "b": "DECIMAL(6, 2)", "d": "DATE"},
    "u": {"a": "INTEGER", "s": "VARCHAR", "f": "BOOLEAN"},
}
SCHEMA = {name: tuple(columns) for name, columns in TABLES.items()}
KINDS = {"INTEGER": "number", "DECIMAL(6, 2)": "number", "VARCHAR": "text", "DATE": "date", "BOOLEAN": "flag"}
DATES = ["2023-12-31", "2024-01-31", "2024-02-29"]
VALUES = {
    "INTEGER": [1, 1, 2, 2, 3, -2, 0],
    "DECIMAL(6, 2)": [1, 2, Decimal("0.25"), Decimal("-1.5"), Decimal("2.5")],
    "VARCHAR": ["a", "a", "ab", "B", " b%", "é_"],
    "DATE": [datetime.date.fromisoformat(text) for text in DATES],
    "BOOLEAN": [True, False],
}
LITERALS = {
    "number": ["0", "1", "1", "2", "2", "3", "(-2)", "2.5", "7"],
    "text": ["'a'", "'ab'", "'B'", "'b'", "'it''s'"],
    "date": [f"DATE '{text}'" for text in DATES],
    "flag": ["TRUE", "FALSE"],
}
# {n} is a number, {t} a text, {d} a date and {c} a condition.
FORMS = {
    "number": [
        *("({n} + {n})", "({n} - {n})", "({n} * {n})", "({n} - {n} + {n})", "(- {n})", "({n} % 2)"),
        *("CAST({n} / 4 AS DECIMAL(18, 6))", "CAST(ROUND({n} / 7, 2) AS DECIMAL(18, 2))", "ABS({n})", "ROUND({n})"),
        *("FLOOR({n})", "CEIL({n})", "SIGN({n})", "CAST({n} AS INTEGER)", "LENGTH({t})", "POSITION('b' IN {t})"),
        *("EXTRACT(YEAR FROM {d})", "MONTH({d})", "DATE_PART('day', {d})", "({d} - {d})"),
    ],
    "text": [
        *("UPPER({t})", "LOWER({t})", "TRIM({t})", "RTRIM({t}, 'b%')", "({t} || {t})", "CONCAT({t}, {t})"),
        *("SUBSTRING({t}, 2)", "SUBSTRING({t} FROM 1 FOR 1)", "LEFT({t}, 1)", "RIGHT({t}, 1)"),
        *("REPLACE({t}, 'a', 'B')", "CAST({d} AS VARCHAR)"),
    ],
    "date": [
        *("CAST({d} + INTERVAL 1 MONTH AS DATE)", "CAST({d} - INTERVAL '1' YEAR + INTERVAL '2 days' AS DATE)"),
        *("({d} + 29)", "({d} - 31)", "CAST(DATE_TRUNC('quarter', {d}) AS DATE)"),
    ],
    "flag": ["({c})"],
}
ANY_KIND = [
    *("COALESCE({x}, {x})", "NULLIF({x}, {x})", "GREATEST({x}, {x})", "IF({c}, {x}, {x})"),
    *("CASE WHEN {c} THEN {x} END", "CASE WHEN {c} THEN {x} WHEN {c} THEN {x} ELSE {x} END"),
    "CASE {n} WHEN {n} THEN {x} WHEN 2 THEN NULL ELSE {x} END",
]
SIGNS = ["=", "=", "=", "<>", "<", "<=", ">", ">="]
TESTS = [
    *("{x} {sign} {x}",) * 8,
    *("{x} IS {no}NULL", "{x} IS {no}DISTINCT FROM {x}", "{x} {no}BETWEEN {x} AND {x}"),
    *("{x} {no}IN ({x}, {x})", "{x} {no}IN ({x}, NULL)", "{t} {no}LIKE 'a%'", "{t} {no}ILIKE '%b_'"),
    *("{t} {no}LIKE '%!%' ESCAPE '!'", "{t} LIKE {t}", "{f}", "{f} IS {no}TRUE", "{f} IS {no}FALSE"),
]
CONNECTIVES = ["({c} AND {c})", "({c} OR {c})", "({c} OR {c})", "(NOT {c})", "(({c}) IS {no}NULL)"]
JOINS = ["JOIN", "JOIN", "LEFT JOIN", "LEFT OUTER JOIN", "RIGHT JOIN", "FULL JOIN"]


class Column(NamedTuple):
    sql: str
    kind: str


def random_rows(random, most):
    return {
        name: [
            tuple(None if random.random() < 0.18 else random.choice(VALUES[kind]) for kind in columns.values())
            for _ in range(random.choice([0, *range(most - 2, most + 1), most, most]))
        ]
        for name, columns in TABLES.items()
    }


def without_copies(tables):
    return {name: list(dict.fromkeys(rows)) for name, rows in tables.items()}


class Generator:
    """`size` is how many subqueries, joins and set operations a query may have in all."""

    def __init__(self, random, size=3):
        self.random, self.left = random, size
        self.tables = {name: [Column(c, KINDS[kind]) for c, kind in table.items()] for name, table in TABLES.items()}
        self.numbers = itertools.count()

    def chance(self, probability):
        return self.random.random() < probability

    def grows(self, probability):
        growing = self.left > 0 and self.chance(probability)
        self.left -= growing
        return growing

    def kind(self, columns=()):
        return self.random.choice([*(column.kind for column in columns), "number", "number", "text"])

    def filled(self, form, columns, depth, kind):
        kinds = {"n": "number", "t": "text", "d": "date", "f": "flag", "x": kind}
        generator = self

        class Holes(dict):
            def __missing__(self, hole):
                if hole in kinds:
                    return generator.value(kinds[hole], columns, depth - 1)
                if hole == "c":
                    return generator.condition(columns, depth - 1)
                return generator.random.choice(SIGNS if hole == "sign" else ["", "NOT "])

        return form.format_map(Holes())

    def value(self, kind, columns, depth=2):
        if depth > 0 and self.chance(0.3):
            return self.filled(self.random.choice(self.random.choice([FORMS[kind], ANY_KIND])), columns, depth, kind)
        fitting = [column.sql for column in columns if column.kind == kind]
        return self.random.choice(fitting if fitting and self.chance(0.75) else LITERALS[kind])

    def condition(self, columns, depth=2):
        if depth > 0 and self.grows(0.3):
            return f"({self.subquery_test(columns)})"
        forms = CONNECTIVES if depth > 0 and self.chance(0.4) else TESTS
        return f"({self.filled(self.random.choice(forms), columns, depth, self.kind(columns))})"

    def subquery_test(self, columns):
        kinds = [self.kind(columns) for _ in range(self.random.choice([1, 1, 1, 2]))]
        values = ", ".join(self.value(kind, columns, 1) for kind in kinds)
        no, shape = self.random.choice(["", "NOT "]), self.random.random()
        if shape < 0.35:
            return f"{no}EXISTS ({self.query(kinds, columns)})"
        if len(kinds) > 1:
            return f"({values}) {no}IN ({self.query(kinds)})"  # DuckDB cannot correlate this one
        if shape < 0.8:
            return f"{values} {no}IN ({self.query(kinds, columns)})"
        quantifier = self.random.choice(["ANY", "ALL"])
        return f"{values} {self.random.choice(SIGNS)} {quantifier} ({self.query(kinds, columns)})"

    def table(self, outer):
        alias = f"x{next(self.numbers)}"
        if self.grows(0.15):
            kinds = [self.kind() for _ in range(2)]
            source, columns = f"({self.query(kinds, outer)})", [Column(f"c{at}", k) for at, k in enumerate(kinds)]
        elif self.grows(0.03):
            source, columns = "(VALUES (1, 'a'), (1, 'a'), (NULL, 'B'))", [Column("col0", "number")]
        else:
            source, columns = self.random.choice(list(self.tables.items()))
        return f"{source} {alias}", [Column(f"{alias}.{column.sql}", column.kind) for column in columns]

    def source(self, outer):
        """The text after FROM, and its columns."""
        if self.grows(0.15):
            return self.merging_join()
        text, columns = self.table(())
        joinable = columns
        while self.grows(0.35):
            if self.chance(0.2):
                separator = self.random.choice([",", " CROSS JOIN"])
                table, new = self.table(outer)
                text, joinable = f"{text}{separator} {table}", new if separator == "," else joinable + new
                if outer and table.startswith("("):
                    return text, columns + new  # DuckDB has no outer join over a correlated table
            else:
                table, new = self.table(())
                if self.grows(0.15):
                    inner, newer = self.table(())
                    table, new = f"({table} {self.random.choice(JOINS)} {inner} ON {self.on(new, newer)})", new + newer
                text, joinable = (
                    f"{text} {self.random.choice(JOINS)} {table} ON {self.on(joinable, new)}",
                    joinable + new,
                )
            columns = columns + new
        return text, columns

    def on(self, left, right):
        pairs = [f"{one.sql} = {other.sql}" for one in left for other in right if one.kind == other.kind]
        size, self.left = self.left, 0  # nor a subquery in the ON of an outer join
        more = self.condition(left + right, 1)
        self.left = size
        if not pairs or self.chance(0.15):
            return more
        return self.random.choice(pairs) + (f" AND {more}" if self.chance(0.3) else "")

    def merging_join(self):
        left, right, shared = self.random.choice([("r", "t", "k"), ("r", "u", "a, s"), ("u", "r", "a, s")])
        one, other, join = f"x{next(self.numbers)}", f"x{next(self.numbers)}", self.random.choice(JOINS)
        columns = [
            Column(f"{x}.{c.sql}", c.kind) for x, name in ((one, left), (other, right)) for c in self.tables[name]
        ]
        if self.chance(0.5):
            return f"{left} {one} NATURAL {join} {right} {other}", columns
        return f"{left} {one} {join} {right} {other} USING ({shared})", columns

    def rows(self, outer=()):
        """FROM and WHERE, and the columns of FROM."""
        text, columns = self.source(outer)
        tests = [self.condition([*columns, *outer]) for _ in range(self.random.choice([0, 0, 1, 1, 1, 2]))]
        pairs = [f"{one.sql} = {other.sql}" for one in columns for other in outer if one.kind == other.kind]
        if pairs and self.chance(0.6):
            tests = [self.random.choice(pairs), *tests[1:]]
        return f"FROM {text}{' WHERE ' if tests else ''}{' AND '.join(tests)}", columns

    def keys(self, columns, count):
        """Expressions to group by. Each reads a column, because a bare number would be a position."""
        forms = {"number": "({} % 2)", "text": "UPPER({})", "date": "({} + 1)", "flag": "(NOT {})"}
        chosen = self.random.sample(columns, min(count, len(columns)))
        return [Column(forms[c.kind].format(c.sql), c.kind) if self.chance(0.2) else c for c in chosen]

    def flat(self, kind, columns):
        """A value without subqueries, where DuckDB would look for its columns among the ungrouped."""
        size, self.left = self.left, 0
        text = self.value(kind, columns)
        self.left = size
        return text

    def query(self, kinds, outer=(), row_counts=False):
        if self.grows(0.2):
            operator = self.random.choice(["UNION", "UNION ALL", "UNION ALL", "INTERSECT", "EXCEPT"])
            right = self.query(kinds, outer)
            return f"{self.query(kinds, outer)} {operator} {f'({right})' if self.chance(0.3) else right}"
        rows, columns = self.rows(outer)
        if self.chance(0.15):
            keys = self.keys(columns, self.random.randint(1, 2))
            rows += f" GROUP BY {', '.join(key.sql for key in keys)}"
            if self.chance(0.7):
                plain = row_counts and not any(word in rows for word in ("ALL", "VALUES", "FULL", "view"))
                column = self.random.choice(columns).sql
                count = self.random.choice(["*", column]) if plain else f"DISTINCT {column}"
                rows += f" HAVING COUNT({count}) {self.random.choice(SIGNS)} {self.random.randint(0, 2)}"
            values = [self.flat(kind, keys) for kind in kinds]
        else:
            values = [self.value(kind, columns) for kind in kinds]
        listed = ", ".join(f"{value} AS c{at}" for at, value in enumerate(values))
        return f"SELECT {'DISTINCT ' if self.chance(0.25) else ''}{listed} {rows}"

    def views(self):
        defined = []
        while self.grows(0.15):
            name, kinds = f"view{next(self.numbers)}", [self.kind(), self.kind()]
            defined.append(f"{name} AS ({self.query(kinds)})")
            self.tables[name] = [Column(f"c{at}", kind) for at, kind in enumerate(kinds)]
        return f"WITH {', '.join(defined)} " if defined else ""

    def plain(self, row_counts=False):
        """A query without aggregates. With `row_counts`, HAVING may count rows."""
        views = self.views()
        if self.chance(0.15):
            return f"{views}SELECT * {self.rows()[0]}"
        return views + self.query([self.kind() for _ in range(self.random.randint(1, 2))], row_counts=row_counts)

    def aggregated(self):
        """A query whose first columns are its keys, and how many they are."""
        views = self.views()
        rows, columns = self.rows()
        keys = self.keys(columns, self.random.choice([0, 1, 1, 2]))
        outputs = [f"{key.sql} AS g{at}" for at, key in enumerate(keys)]
        for _ in range(self.random.randint(1, 3)):
            form = self.random.choice(["COUNT(*)", "COUNT({})", "COUNT(DISTINCT {})", "SUM({})", "MIN({})", "MAX({})"])
            output = form.format(self.value("number" if "SUM" in form else self.kind(columns), columns))
            outputs.append(output + (f" FILTER (WHERE {self.condition(columns, 0)})" if self.chance(0.15) else ""))
        if keys:
            named = (self.random.choice([key.sql, str(at + 1), f"g{at}"]) for at, key in enumerate(keys))
            rows += f" GROUP BY {', '.join(named)}"
            rows += f" HAVING {self.flat('flag', keys)} IS NOT FALSE" if self.chance(0.2) else ""
        return f"{views}SELECT {', '.join(outputs)} {rows}", len(keys)
