"""What each generic test and constraint claims of the rows, as dbt's and dbt_utils' own SQL defines it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal

from repairsat.errors import SpecError
from repairsat.frozen import frozen
from repairsat.io.schema import quote_text
from repairsat.tasks.init import rules
from repairsat.tasks.init.dbt.project import Node, Test
from repairsat.tasks.init.dbt.queries import Selection, expression, expressions
from repairsat.tasks.init.dbt.templates import referred_node
from repairsat.tasks.init.dbt.warehouse import Warehouse

# These judge a table as a whole. A repair would meet them by deleting sound rows, or not at all.
_ABOUT_TABLES = re.compile(
    r"(\w+\.)?(at_least_one|cardinality_equality|equal_rowcount|equality|fewer_rows_than|not_constant"
    r"|not_null_proportion|recency|sequential_values|expect_table_\w+|expect_row_values_to_have_\w+)"
)


@frozen
class Claim:
    """A shorthand before it is spelled. For `no overlap`, the last two values are the start and the end."""

    form: Literal["key", "not null", "check", "fk", "no overlap"]
    rows: Selection
    parent: Selection | None = None
    nulls_distinct: bool = True

    @property
    def shorthand(self) -> str:
        relation, values = rules.relation_name(self.rows.relation), self.rows.values
        listed = values[:-2] if self.form == "no overlap" else values
        text = f"{self.form} {relation}({', '.join(listed)})" + " nulls not distinct" * (not self.nulls_distinct)
        if self.form == "check":
            text = rules.check(self.rows.relation, values[0])
        elif self.form == "no overlap":
            text += f" from {values[-2]} to {values[-1]}"
        elif parent := self.parent:
            # A parent that the condition leaves out offers null, which nothing refers to.
            offered = (f"CASE WHEN {parent.where} THEN {each} END" if parent.where else each for each in parent.values)
            text += f" -> {rules.relation_name(parent.relation)}({', '.join(offered)})"
        return f"{text} where {self.rows.where}" if self.rows.where else text

    @property
    def query(self) -> str:
        """The rows that break it."""
        rows, names = f"({self.rows.query}) AS t", [f"v{at}" for at in range(len(self.rows.values))]
        present = " AND ".join(f"t.{name} IS NOT NULL" for name in names)
        if self.form == "key":
            where = f" WHERE {present}" * self.nulls_distinct
            return f"SELECT {', '.join(names)} FROM {rows}{where} GROUP BY {', '.join(names)} HAVING count(*) > 1"
        if self.parent:
            match = " AND ".join(f"p.{name} = t.{name}" for name in names)
            parents = f"SELECT 1 FROM ({self.parent.query}) AS p WHERE {match}"
            return f"SELECT * FROM {rows} WHERE {present} AND NOT EXISTS ({parents})"
        if self.form == "no overlap":
            raise SpecError("SQL cannot tell two equal rows apart.")
        return f"SELECT * FROM {rows} WHERE NOT ({'v0' if self.form == 'check' else present})"


def is_about_rows(test: Test) -> bool:
    return not _ABOUT_TABLES.fullmatch(test.kind)


def claims_of(test: Test, warehouse: Warehouse) -> list[Claim | str] | None:
    """A string is a query that must have no row. None if only the test's own SQL says what it means."""
    package, _, kind = test.kind.rpartition(".")
    if test.node is None or kind not in _KINDS or (package not in ("", "dbt_utils") and test.sql):
        return None
    return list(_KINDS[kind](_Subject(test, test.node, warehouse)))


class _Subject:
    """The rows that a test looks at, and its arguments as SQL."""

    def __init__(self, test: Test, node: Node, warehouse: Warehouse) -> None:
        self.test, self.warehouse, self.relation = test, warehouse, warehouse.require(node)

    def sql(self, given: object, relation: str | None = None) -> str:
        return expression(str(given), relation or self.relation, self.warehouse)

    def argument(self, name: str, default: object = None) -> Any:
        if (given := self.test.arguments.get(name)) is None and default is None:
            raise SpecError(f"It needs `{name}`.")
        return default if given is None else given

    def listed(self, name: str) -> list[Any]:
        given = self.argument(name)
        if not isinstance(given, list) or not given or any(isinstance(each, list | dict) for each in given):
            raise SpecError(f"Its `{name}` are not a plain list.")
        return given

    @property
    def column(self) -> str:
        return self.sql(self.test.column or self.argument("column_name"))

    @property
    def columns(self) -> list[str]:
        return [self.column] if self.test.column else list(map(self.sql, self.listed("columns")))

    def rows(self, *values: str, condition: str = "condition") -> Selection:
        """`condition` names the argument that narrows the rows, as the config `where` does."""
        return Selection(
            self.relation,
            values,
            self.where(self.relation, self.test.config.get("where"), self.test.arguments.get(condition)),
        )

    def where(self, relation: str, *conditions: object) -> str | None:
        parts = [self.sql(each, relation) for each in conditions if each]
        return " AND ".join(f"({each})" if len(parts) > 1 else each for each in parts) or None

    def check(self, condition: str) -> list[Claim]:
        return [Claim("check", self.rows(condition))]

    def parent(self, to: str, columns: Iterable[object]) -> Selection:
        node = referred_node(to, self.warehouse.project)
        if node:
            name = self.warehouse.require(node)
        else:
            name = self.warehouse.relation(re.sub(r'["`]', "", self.warehouse.rendered(to)).strip())
        where = self.where(name, self.test.arguments.get("to_condition"))
        return Selection(name, tuple(self.sql(each, name) for each in columns), where)


def _values(subject: _Subject, operator: str) -> list[Claim]:
    def spelled(value: object) -> str:
        if not subject.argument("quote", True):
            return "NULL" if value is None else subject.warehouse.rendered(str(value))
        return str(value).upper() if isinstance(value, bool) else quote_text(subject.warehouse.rendered(str(value)))

    values = ", ".join(map(spelled, subject.listed("values")))
    return subject.check(f"{_operand(subject.column)} {operator} {subject.sql(f'({values})')}")


def _operand(value: str) -> str:
    return value if re.fullmatch(r'-?[\w.]+|\w+\(([^()]|\([^()]*\))*\)|"[^"]*"|\'[^\']*\'', value) else f"({value})"


def _relationships(subject: _Subject) -> list[Claim]:
    parent = subject.parent(str(subject.argument("to")), [subject.argument("field")])
    return [Claim("fk", subject.rows(subject.column, condition="from_condition"), parent)]


def _foreign_key(subject: _Subject) -> list[Claim]:
    """Before dbt 1.9 the parent was written as SQL: `expression: "main.customers (id)"`."""
    if subject.test.arguments.get("to"):
        parent = subject.parent(str(subject.argument("to")), subject.listed("to_columns"))
    elif found := re.fullmatch(r"(.*)\((.*)\)\s*", str(subject.argument("expression")), re.DOTALL):
        parent = subject.parent(found[1], map(str.strip, found[2].split(",")))
    else:
        raise SpecError("It does not name the parent's columns.")
    return [Claim("fk", subject.rows(*subject.columns), parent)]


def _combination(subject: _Subject) -> list[Claim]:
    """dbt_utils groups by the columns, so two nulls are equal here."""
    columns = map(subject.sql, subject.listed("combination_of_columns"))
    return [Claim("key", subject.rows(*columns), nulls_distinct=False)]


def _expression(subject: _Subject) -> list[Claim]:
    start = f"{subject.column} " if subject.test.column else ""  # on a column, the expression is its end: ">= 0"
    return subject.check(subject.sql(start + str(subject.argument("expression"))))


def _range(subject: _Subject) -> list[Claim]:
    column, equal = _operand(subject.column), "=" if subject.argument("inclusive", True) else ""
    bounds = ((sign, subject.test.arguments.get(name)) for sign, name in ((">", "min_value"), ("<", "max_value")))
    tests = [f"{column} {sign}{equal} {_operand(subject.sql(bound))}" for sign, bound in bounds if bound is not None]
    return subject.check(" AND ".join(tests) or "TRUE")


def _not_empty(subject: _Subject) -> list[Claim]:
    value = f"trim({subject.column})" if subject.argument("trim_whitespace", True) else _operand(subject.column)
    return subject.check(f"{value} <> ''")


def _exclusive_ranges(subject: _Subject) -> Iterator[Claim | str]:
    """dbt_utils sorts each partition, and compares each row's end with the next row's start. A null bound fails."""
    start, end = (_operand(subject.sql(subject.argument(f"{side}_bound_column"))) for side in ("lower", "upper"))
    partition = str(subject.argument("partition_by", ""))
    groups = expressions(partition, subject.relation, subject.warehouse) if partition else []
    gaps, may_be_empty = subject.argument("gaps", "allowed"), subject.argument("zero_length_range_allowed", False)
    if gaps not in ("allowed", "required", "not_allowed") or (may_be_empty and gaps != "allowed"):
        raise SpecError("No rule matches its `gaps`.")
    yield from subject.check(f"({start} {'<=' if may_be_empty else '<'} {end}) IS TRUE")
    yield Claim("no overlap", subject.rows(*groups, start, end), nulls_distinct=not groups)
    rows = subject.rows(start, end, *groups).query

    def has_row(condition: str) -> str:
        same_group = "".join(f" AND a.v{at} IS NOT DISTINCT FROM b.v{at}" for at in range(2, 2 + len(groups)))
        return f"EXISTS (SELECT 1 FROM ({rows}) AS b WHERE {condition}{same_group})"

    if may_be_empty:  # an empty period overlaps nothing, but here it must not lie inside another
        yield f"SELECT * FROM ({rows}) AS a WHERE a.v0 = a.v1 AND {has_row('b.v0 < a.v0 AND a.v0 < b.v1')}"
    elif gaps == "required":
        yield f"SELECT * FROM ({rows}) AS a WHERE {has_row('b.v0 = a.v1')}"
    elif gaps == "not_allowed":
        yield f"SELECT * FROM ({rows}) AS a WHERE {has_row('b.v0 > a.v0')} AND NOT {has_row('b.v0 = a.v1')}"


def _of_columns(*forms: Literal["key", "not null"]) -> Callable[[_Subject], Iterable[Claim]]:
    return lambda subject: (Claim(form, subject.rows(*subject.columns)) for form in forms)


_KINDS: dict[str, Callable[[_Subject], Iterable[Claim | str]]] = {
    **dict.fromkeys(("unique", "unique_where", "constraint unique"), _of_columns("key")),
    **dict.fromkeys(("not_null", "not_null_where", "constraint not_null"), _of_columns("not null")),
    **dict.fromkeys(("relationships", "relationships_where"), _relationships),
    "accepted_values": lambda subject: _values(subject, "IN"),
    "not_accepted_values": lambda subject: _values(subject, "NOT IN"),
    "unique_combination_of_columns": _combination,
    "expression_is_true": _expression,
    "accepted_range": _range,
    "not_empty_string": _not_empty,
    "mutually_exclusive_ranges": _exclusive_ranges,
    "constraint primary_key": _of_columns("key", "not null"),
    "constraint foreign_key": _foreign_key,
    "constraint check": lambda subject: subject.check(subject.sql(subject.argument("expression"))),
}
