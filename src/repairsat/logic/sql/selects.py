"""Queries as rows: SELECT, set operations, VALUES and WITH."""

from collections.abc import Sequence
from dataclasses import replace

from sqlglot import exp

from repairsat.logic.sql.algebra.rows import (
    Field,
    Rows,
    distinct,
    has_equal_row,
    union_all,
    with_fields_settled,
    without_repeats,
)
from repairsat.logic.sql.algebra.summaries import Bag, SortTerm, first_rows
from repairsat.logic.sql.algebra.verdicts import negation
from repairsat.logic.sql.expressions import condition, value
from repairsat.logic.sql.grouping import filtered, grouped, items_of
from repairsat.logic.sql.ordering import Result, output_or_value, sort_terms, with_limit
from repairsat.logic.sql.scope import Scope
from repairsat.logic.sql.syntax.supported import Refusal, sql_name, unbracketed, unsupported
from repairsat.logic.sql.tables import labelled
from repairsat.logic.sql.windows import with_windows
from repairsat.names import folded

_OWN_CLAUSES = ("with_", "order", "limit", "offset")


def inner_query(node: exp.Expr, scope: Scope) -> Rows:
    return query_result(node, scope).cut().rows


def query_result(node: exp.Expr, scope: Scope) -> Result:
    while isinstance(node, exp.Subquery | exp.Paren):
        if node.args.get("alias") or node.args.get("joins"):
            raise Refusal(node, "Only a query in FROM can have an alias or be joined.")
        if any(map(node.args.get, _OWN_CLAUSES)):
            break
        node = node.this
    scope = with_views(node, scope)
    if isinstance(node, exp.Select):
        return with_limit(_selected(node, filtered(node, scope)), node)
    rows = inner_query(node.this, scope) if isinstance(node, exp.Subquery) else combined(node, scope)
    return with_limit(Result(rows, sort_terms(node, rows.fields, scope.inner(rows))), node)


def with_views(node: exp.Expr, scope: Scope) -> Scope:
    """Each query of WITH is translated once, used or not, and copied where it is used."""
    if not (clause := node.args.get("with_")):
        return scope
    views, defined = dict(scope.views), set()
    scope = replace(scope, views=views)
    for view in clause.expressions:
        alias = view.args.get("alias")
        if not view.alias or folded(view.alias) in defined:
            raise Refusal(alias or view, "Each query of WITH needs a name of its own.")
        defined.add(folded(view.alias))
        later = {folded(each.alias) for each in clause.expressions[view.index :]}
        if clause.args.get("recursive") and any(folded(each.name) in later for each in view.find_all(exp.Table)):
            raise unsupported(view, "A recursive query in WITH RECURSIVE", "RECURSIVE")
        views[folded(view.alias)] = labelled(inner_query(view.this, scope), alias)
    return scope


def _selected(select: exp.Select, source: Scope) -> Result:
    items = items_of(select, source)
    scope = with_windows(select, grouped(select, items, source))
    fields = [Field(item.name(scope), item.term(scope)) for item in items]
    if qualify := select.args.get("qualify"):
        scope.rows.keep(condition(qualify.this, scope).true)
    order, once = sort_terms(select, fields, scope), select.args.get("distinct")
    on = [output_or_value(unbracketed(each), fields, scope) for each in _distinct_on(once)]
    summarised = frozenset(at for at, item in enumerate(items) if scope.keys and item.reads_aggregate(scope))
    keys = scope.keys.grouping if scope.keys else ()
    result = Result(replace(scope.rows.copy(), fields=fields), order, summarised=summarised, keys=keys)
    if on:
        partition = result.rows.owned(on)
        return replace(result, rows=first_rows(result.rows, order, 1, partition=partition, kept=keys))
    if not once or (scope.keys and set(keys).issubset(result.rows.terms)):  # no two groups agree on their keys
        return result
    return _distinct_rows(result)


def _distinct_on(clause: exp.Expr | None) -> list[exp.Expr]:
    on = clause.args.get("on") if clause else None
    return [] if on is None else on.expressions if isinstance(on, exp.Tuple) else [on]


def _distinct_rows(result: Result) -> Result:
    """A row that stands for several is sorted by the first of their keys."""
    rows = with_fields_settled(result.rows)
    selected = dict(zip(result.rows.terms, rows.terms, strict=True))
    order = []
    for term, direction in result.order:
        if term not in selected:
            selected[term] = Bag(rows, rows.terms, [term]).aggregate("max" if direction.descending else "min", term)
        order.append(SortTerm(selected[term], direction))
    return Result(distinct(rows, rows.terms), order)


def combined(node: exp.Expr, scope: Scope) -> Rows:
    """VALUES, or a chain of set operations. Unions are gathered into one flat disjunction."""
    if isinstance(node, exp.Values):
        return _values(node, scope)
    if not isinstance(node, exp.SetOperation):
        raise Refusal(node, "Expected a query here.")
    links = [node]
    while isinstance(node := node.this, exp.SetOperation) and not any(map(node.args.get, _OWN_CLAUSES)):
        links.append(node)
    branches, as_set = [inner_query(node, scope)], False
    for link in reversed(links):
        right = inner_query(link.expression, scope)
        _check_width(link.expression, right, branches[0], sql_name(link))
        if isinstance(link, exp.Union):
            if as_set and not link.args.get("distinct"):
                branches = [_union(branches, as_set)]
            branches.append(right)
        elif link.args.get("distinct"):
            left = union_all(branches)
            found = has_equal_row(right, left.terms)
            left.keep(found if isinstance(link, exp.Intersect) else negation(found))
            branches = [left]
        else:
            raise unsupported(link.expression, f"{sql_name(link)} ALL", sql_name(link))
        as_set = bool(link.args.get("distinct"))
    return _union(branches, as_set)


def _union(branches: Sequence[Rows], as_set: bool) -> Rows:
    rows = union_all(branches)
    return without_repeats(rows) if as_set else rows


def _values(node: exp.Values, scope: Scope) -> Rows:
    if not node.expressions:
        raise Refusal(node, "VALUES needs at least one row.", "VALUES")
    branches = []
    for row in node.expressions:
        rows = Rows(scope.rows.supply)
        terms = [rows.named(value(each, scope.inner(rows))) for each in row.expressions]
        rows.fields = [Field(f"col{index}", term) for index, term in enumerate(terms)]
        branches.append(rows)
        _check_width(row, rows, branches[0], "VALUES")
    return union_all(branches)


def _check_width(node: exp.Expr, rows: Rows, first: Rows, name: str) -> None:
    if len(rows.fields) != len(first.fields):
        raise Refusal(node, f"This part of {name} has {len(rows.fields)} columns, and the first {len(first.fields)}.")
