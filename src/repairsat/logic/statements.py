"""What a text can state besides a plain formula. Names are as written; no schema has seen them yet."""

from typing import TypeAlias

from repairsat.frozen import frozen
from repairsat.logic.formula import Formula

SHORTHANDS = "key, fd, fk, not null, check, no overlap and at most"


@frozen
class Sql:
    """A query, or within a shorthand an expression. Translating it needs the schema, so it stays text until then."""

    text: str


Expression: TypeAlias = str | Sql  # a string is the name of a column


@frozen
class Key:
    relation: str
    columns: tuple[Expression, ...]
    nulls_distinct: bool = True  # if not, two nulls agree
    where: Sql | None = None


@frozen
class FunctionalDependency:
    relation: str
    left: tuple[Expression, ...]
    right: tuple[Expression, ...]
    where: Sql | None = None


@frozen
class ForeignKey:
    relation: str
    columns: tuple[Expression, ...]
    target: str
    target_columns: tuple[Expression, ...]
    where: Sql | None = None  # on the referring row


@frozen
class NotNull:
    relation: str
    columns: tuple[Expression, ...]
    where: Sql | None = None


@frozen
class Check:
    """`formula` is the condition as the formula language reads it, if it can.

    Its variables are columns, and `x is null` is a `Truth`, because that is never unknown.
    """

    relation: str
    sql: Sql
    formula: Formula | None
    where: Sql | None = None


@frozen
class NoOverlap:
    """Among rows that agree on the columns, no two periods from `start` up to just before `end` overlap."""

    relation: str
    columns: tuple[Expression, ...]
    start: Expression
    end: Expression
    nulls_distinct: bool = True
    where: Sql | None = None


@frozen
class AtMost:
    """At most `bound` rows agree on the columns."""

    relation: str
    columns: tuple[Expression, ...]
    bound: int
    nulls_distinct: bool = True
    where: Sql | None = None


@frozen
class Cell:
    row: int  # 0 for t1, 1 for t2
    column: str


@frozen
class Predicate:
    """A side that is a string is a constant, spelled as a cell of a text file would be."""

    operator: str
    left: Cell | str
    right: Cell | str


@frozen
class Denial:
    """No row, or no two different rows, may meet all of the predicates."""

    relation: str
    rows: int
    predicates: tuple[Predicate, ...]


@frozen
class Headed:
    """`(y, x) := body`."""

    head: tuple[str, ...]
    body: Formula


Shorthand: TypeAlias = Key | FunctionalDependency | ForeignKey | NotNull | Check | NoOverlap | AtMost | Denial
Statement: TypeAlias = Formula | Shorthand | Headed | Sql
