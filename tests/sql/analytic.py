"""Seeded random SQL with aggregates anywhere, windows and top-k.

SQL leaves ties open, so a text marks with ⟦…⟧ what DuckDB needs to break them as repairsat does.
"""

import re

from tests.sql.generator import SIGNS, Column, Generator

# {a} is an aggregate that gives a number, and {c} a condition on such.
OVER_AGGREGATES = [
    *("({a} + {a})", "({a} - {a})", "({a} * {a})", "({a} * 2.5)", "({a} / NULLIF({a}, 0))", "({a} / 3)", "(- {a})"),
    *("ROUND({a}, 1)", "ROUND({a})", "FLOOR({a})", "CEIL({a})", "(ROUND({a}) + 1)", "ABS({a} - 2)", "SIGN({a})"),
    *("COALESCE({a}, 7)", "GREATEST({a}, {a})", "LEAST({a}, 1)", "CASE WHEN {c} THEN {a} ELSE 0 END"),
]
NUMERIC = ["COUNT(*)", "COUNT(*)", "COUNT({})", "COUNT(DISTINCT {})", "SUM({})", "SUM({})", "SUM(DISTINCT {})"]
NUMERIC += ["AVG({})", "AVG({})", "AVG(DISTINCT {})", "MIN({})", "MAX({})"]
WAYS = ["", "", " DESC", " DESC", " NULLS FIRST", " DESC NULLS FIRST"]
FRAMES = [
    "ROWS UNBOUNDED PRECEDING",
    "ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING",
    "ROWS BETWEEN 1 FOLLOWING AND 1 FOLLOWING",
]


def for_duckdb(sql):
    return re.sub("[⟦⟧]", "", sql)


def for_repairsat(sql):
    return re.sub("⟦.*?⟧", "", sql)


class Analytic(Generator):
    """Values are plain columns here, so that DuckDB's floats stay clear of rounding at the sizes that are drawn."""

    def column(self, kind, columns):
        fitting = [column.sql for column in columns if column.kind == kind]
        return self.random.choice(fitting) if fitting else self.value(kind, (), 0)

    def value(self, kind, columns, depth=2):
        if kind == "number" and depth > 0 and self.grows(0.25):
            rows, own = self.rows(columns)
            if self.chance(0.7):
                return f"(SELECT {self.summary(own)} {rows})"
            return f"(SELECT {self.column(kind, own)} {rows} {self.top(own, 1, 1)})"
        return super().value(kind, columns, 0)

    def summary(self, columns, depth=1):
        if depth > 0 and self.chance(0.4):
            form = self.random.choice(OVER_AGGREGATES)
            form = re.sub(r"\{c\}", lambda _: self.having(columns), form)
            return re.sub(r"\{a\}", lambda _: self.summary(columns, depth - 1), form)
        numbers = [column.sql for column in columns if column.kind == "number"]
        call = self.random.choice(NUMERIC).format(self.random.choice(numbers)) if numbers else "COUNT(*)"
        return call + (f" FILTER (WHERE {self.condition(columns, 0)})" if self.chance(0.1) else "")

    def having(self, columns):
        other = self.summary(columns, 0) if self.chance(0.3) else self.random.choice(["0", "1", "1.5", "2", "3"])
        test = f"{self.summary(columns)} {self.random.choice(SIGNS)} {other}"
        return f"NOT {test}" if self.chance(0.15) else test

    def order(self, terms):
        return ", ".join(
            term + self.random.choice(WAYS)
            for term in self.random.sample(terms, min(len(terms), self.random.randint(1, 2)))
        )

    def top(self, columns, width, limit=None):
        ties = "".join(f", {at + 1}" for at in range(width))
        cut = f"LIMIT {limit or self.random.randint(1, 3)}{' OFFSET 1' * self.chance(0.25)}"
        return f"ORDER BY {self.order([each.sql for each in columns])}⟦{ties}⟧ {cut}"

    def window(self, columns):
        """Rows that tie in all columns are alike, so any numbering of them gives the same rows."""
        names = [each.sql for each in columns]
        partition = f"PARTITION BY {self.random.choice(names)} " if self.chance(0.6) else ""
        some, number = f"ORDER BY {self.order(names)}", self.column("number", columns)
        total = f"{some}, {', '.join(names)}"
        call = self.random.choice(["COUNT(*)", f"SUM({number})", f"AVG({number})", f"MAX({number})"])
        return self.random.choice(
            [
                *(f"RANK() OVER ({partition}{some})", f"DENSE_RANK() OVER ({partition}{some})"),
                *(f"ROW_NUMBER() OVER ({partition}{total})",) * 2,
                *(f"{call} OVER ({partition})", f"{call} OVER ({partition}{some})"),
                f"{self.random.choice(['NTILE(2)', 'NTILE(3)', f'FIRST_VALUE({number})'])} OVER ({partition}{total})",
                f"{call} OVER ({partition}{total} {self.random.choice(FRAMES)})",
                f"{self.random.choice([f'LAG({number})', f'LEAD({number}, 2, 9)'])} OVER ({partition}{total})",
            ]
        )

    def query(self, kinds, outer=(), row_counts=False):
        shape = self.random.random()
        if shape < 0.2:
            return super().query(kinds, outer)
        rows, columns = self.rows(outer if shape < 0.55 else ())
        if shape < 0.55:
            keys = self.random.sample(columns, min(len(columns), self.random.choice([0, 1, 1, 1, 2])))
            rows += f" GROUP BY {', '.join(key.sql for key in keys)}" if keys else ""
            rows += f" HAVING {self.having(columns)}" if self.chance(0.5) else ""
            summaries = [Column(self.summary(columns), "number") for _ in range(2)]
            values = [self.column(kind, keys + summaries) for kind in kinds]
            columns = [*keys, *summaries]
            if not keys and "HAVING" not in rows:
                rows += " HAVING COUNT(*) >= 0"  # it is an aggregate query even if only constants are drawn
        else:
            values = [self.column(kind, columns) for kind in kinds]
        if not outer and self.chance(0.4 if shape >= 0.55 else 0.15):
            window = self.window(columns)
            if "number" in kinds and self.chance(0.6):
                values[kinds.index("number")] = window
            else:
                rows += f" QUALIFY {window} {self.random.choice(SIGNS)} {self.random.randint(1, 2)}"
        listed = ", ".join(f"{value} AS c{at}" for at, value in enumerate(values))
        if self.chance(0.35):
            return f"(SELECT {listed} {rows} {self.top(columns, len(values))})"
        if not outer and shape >= 0.55 and self.chance(0.15):
            on, ties = self.random.choice(columns).sql, "".join(f", {at + 1}" for at in range(len(values)))
            order = self.order([each.sql for each in columns])
            return f"(SELECT DISTINCT ON ({on}) {listed} {rows} ORDER BY {order}⟦{ties}⟧)"
        return f"SELECT {'DISTINCT ' * self.chance(0.1)}{listed} {rows}"

    def table(self, outer):
        if not self.grows(0.4):
            return super().table(outer)
        self.left = 0
        alias, kinds = f"x{next(self.numbers)}", [self.kind(), "number"]
        return f"({self.query(kinds)}) {alias}", [Column(f"{alias}.c{at}", kind) for at, kind in enumerate(kinds)]

    def plain(self, row_counts=False):
        """Its aggregates are in a subquery, so they are values and no ranges."""
        return f"{self.views()}SELECT * FROM ({self.query([self.kind(), 'number'])})"

    def aggregated(self):
        views = self.views()
        rows, columns = self.rows()
        keys = self.random.sample(columns, min(len(columns), self.random.choice([0, 1, 1, 2])))
        outputs = [*(key.sql for key in keys), *(self.summary(columns) for _ in range(self.random.randint(1, 2)))]
        rows += f" GROUP BY {', '.join(key.sql for key in keys)}" if keys else ""
        rows += f" HAVING {self.having(columns)}" if self.chance(0.3) else ""
        if self.chance(0.4):
            rows += " " + self.top([Column(each, "") for each in (*outputs, self.summary(columns))], len(outputs))
        return f"{views}SELECT {', '.join(outputs)} {rows}", len(keys)
