"""Queries without aggregates: SELECT, set operations, VALUES and WITH."""

from collections.abc import Sequence
from dataclasses import replace

from sqlglot import exp

from repairsat.logic.sql.expressions import value
from repairsat.logic.sql.grouping import Item, filtered, grouped, grouping_items, items_of
from repairsat.logic.sql.rows import Field, Rows, distinct, has_equal_row, union_all
from repairsat.logic.sql.scope import Scope, folded
from repairsat.logic.sql.supported import Refusal, sql_name, unsupported
from repairsat.logic.sql.tables import labelled
from repairsat.logic.sql.verdicts import negation

_ARRANGEMENTS = {"limit": "LIMIT", "offset": "OFFSET", "order": "ORDER BY"}


def inner_query(node: exp.Expr, scope: Scope) -> Rows:
    node = without_brackets(node)
    _check_unarranged(node)
    scope = with_views(node, scope)
    if isinstance(node, exp.Select):
        source = filtered(node, scope)
        items = items_of(node, source)
        if first := next((item for item in items if item.is_aggregate), None):
            remedy = "Only the outermost SELECT may return aggregates."
            raise unsupported(first.expression, "An aggregate in a subquery, WITH or set operation", remedy=remedy)
        return selected(node, items, grouping_items(node, items, source), source)
    return combined(node, scope)


def without_brackets(node: exp.Expr) -> exp.Expr:
    while isinstance(node, exp.Subquery | exp.Paren):
        if node.args.get("alias") or node.args.get("joins"):
            raise Refusal(node, "Only a query in FROM can have an alias or be joined.")
        node = node.this
    return node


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
        views[folded(view.alias)] = labelled(inner_query(view.this, scope), alias)
    return scope


def selected(select: exp.Select, items: Sequence[Item], keys: Sequence[Item], source: Scope) -> Rows:
    scope = source
    if keys or select.args.get("having"):
        scope, _ = grouped(select, keys, source, merge=True)
    terms = [item.term(scope) for item in items]
    rows = distinct(scope.rows, terms) if select.args.get("distinct") else scope.rows.copy()
    rows.fields = [Field(item.name(scope), term) for item, term in zip(items, terms, strict=True)]
    return rows


def combined(node: exp.Expr, scope: Scope) -> Rows:
    """VALUES, or a chain of set operations. Unions are gathered into one flat disjunction."""
    if isinstance(node, exp.Values):
        return _values(node, scope)
    if not isinstance(node, exp.SetOperation):
        raise Refusal(node, "Expected a query here.")
    links = [node]
    while isinstance(node := node.this, exp.SetOperation) and not node.args.get("with_"):
        _check_unarranged(node)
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
    return distinct(rows, rows.terms) if as_set else rows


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


def _check_unarranged(node: exp.Expr) -> None:
    for argument, name in _ARRANGEMENTS.items():
        if clause := node.args.get(argument):
            raise unsupported(clause, f"{name} in an inner query", name.split()[0], "Only final answers have an order.")
