"""ORDER BY, LIMIT and OFFSET."""

from collections.abc import Sequence
from dataclasses import replace

from sqlglot import exp

from repairsat.frozen import frozen
from repairsat.logic.formula import Term
from repairsat.logic.sql.algebra.rows import Field, Rows
from repairsat.logic.sql.algebra.summaries import SortTerm, Value, first_rows
from repairsat.logic.sql.calls import call
from repairsat.logic.sql.expressions import uncollated, value
from repairsat.logic.sql.grouping import column_index
from repairsat.logic.sql.scope import Scope, matching
from repairsat.logic.sql.syntax.supported import Refusal, unbracketed, whole_number
from repairsat.logic.sql.windows import sort_term


@frozen
class Result:
    """The rows of a query, with the order and the limit that are yet to be applied.

    `summarised` are the places of the fields that read the query's own aggregates, and `keys` tell its groups apart.
    """

    rows: Rows
    order: Sequence[SortTerm] = ()
    limit: int | None = None
    offset: int = 0
    summarised: frozenset[int] = frozenset()
    keys: Sequence[Term] = ()

    @property
    def is_cut(self) -> bool:
        return self.limit is not None or self.offset > 0

    def cut(self) -> "Result":
        if not self.is_cut:
            return self
        rows = first_rows(self.rows, self.order, self.limit, self.offset, kept=self.keys)
        return replace(self, rows=rows, limit=None, offset=0)


def sort_terms(node: exp.Expr, fields: Sequence[Field], scope: Scope) -> list[SortTerm]:
    """Of the query's ORDER BY."""
    order: list[SortTerm] = []
    for ordered in node.args["order"].expressions if node.args.get("order") else ():
        key = unbracketed(ordered.this)
        is_all = isinstance(key, exp.Var) and key.name == "ALL"
        terms = [each.term for each in fields] if is_all else [output_or_value(uncollated(key), fields, scope)]
        if isinstance(key, exp.Collate):
            terms = [scope.rows.named(call(key, "lower", term)) for term in terms]
        order += (sort_term(ordered, term) for term in terms)
    return order


def output_or_value(key: exp.Expr, fields: Sequence[Field], scope: Scope) -> Value:
    """A key is the name or position of one of the fields, or else an expression."""
    is_name = key.is_string or (isinstance(key, exp.Column) and not key.table)  # an alias may be written 'Total'
    named = matching(key.name, fields, lambda each: each.name) if is_name else []
    if len({each.term for each in named}) > 1:
        raise Refusal(key, f"The column name {key.name!r} is ambiguous.")
    if named:
        return named[0].term
    if (index := column_index(key, len(fields))) is not None:
        return fields[index].term
    return scope.rows.named(value(key, scope))


def with_limit(result: Result, node: exp.Expr) -> Result:
    limit, offset = (_row_count(node.args.get(name)) for name in ("limit", "offset"))
    return replace(result, limit=limit, offset=offset or 0)


def _row_count(clause: exp.Expr | None) -> int | None:
    if clause is None:
        return None
    count = clause.args.get("count") if isinstance(clause, exp.Fetch) else clause.expression
    if count is None:
        return 1  # FETCH FIRST ROW ONLY
    if isinstance(count, exp.Null) or (isinstance(count, exp.Var) and count.name == "ALL"):
        return None
    return whole_number(count, f"{clause.key.upper()} needs a whole number from 0 up.")
