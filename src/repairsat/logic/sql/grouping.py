"""The SELECT list, and the rows that it reads once FROM, WHERE, GROUP BY and HAVING have been applied."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlglot import ErrorLevel, exp

from repairsat import limits
from repairsat.logic.formula import Const, Var
from repairsat.logic.sql.expressions import AGGREGATES, alias_value, condition, unaliased, value
from repairsat.logic.sql.rows import Field, Rows, distinct
from repairsat.logic.sql.scope import Keys, Scope
from repairsat.logic.sql.supported import Refusal, unbracketed
from repairsat.logic.sql.tables import joined


@dataclass(frozen=True)
class Item:
    """A column of the SELECT list. If it comes from a `*`, it has that `field`."""

    node: exp.Expr
    field: Field | None = None

    @property
    def expression(self) -> exp.Expr:
        return unbracketed(self.node.this if isinstance(self.node, exp.Alias) else self.node)

    @property
    def is_aggregate(self) -> bool:
        return isinstance(self.expression, AGGREGATES)

    def name(self, scope: Scope) -> str:
        if isinstance(self.node, exp.Alias):
            return self.node.alias
        found = self.field or (scope.resolve(self.expression) if isinstance(self.expression, exp.Column) else None)
        if found:
            return found.name if isinstance(found, Field) else found.alias
        return self.node.sql("duckdb", normalize_functions="lower", unsupported_level=ErrorLevel.IGNORE)

    def term(self, scope: Scope) -> Var | Const:
        if self.field:
            return scope.read(self.node, self.field)
        if isinstance(self.node, exp.Alias):
            return alias_value(self.node, scope)
        return scope.rows.named(value(self.node, scope))


def filtered(select: exp.Select, outer: Scope) -> Scope:
    """The scope of the rows that pass WHERE."""
    source, joins = select.args.get("from_"), select.args.get("joins") or []
    if joins and not source:
        raise Refusal(joins[0], "A JOIN needs a FROM.", "JOIN")
    rows = joined(source.this, joins, outer) if source else Rows(outer.rows.supply)
    scope = outer.inner(rows, select.expressions)
    if where := select.args.get("where"):
        rows.keep(condition(where.this, scope).true)
    return scope


def items_of(select: exp.Select, scope: Scope) -> list[Item]:
    items = []
    for node in select.expressions:
        if isinstance(node, exp.Star):
            if not select.args.get("from_"):
                raise Refusal(node, "SELECT * needs a FROM.")
            items += [Item(node, each) for each in scope.rows.fields if each.listed]
        elif isinstance(node, exp.Column) and node.is_star:
            table = node.args.get("table") or node
            if not (fields := scope.fields_of(table)):
                raise scope.unknown_table(table)
            items += [Item(node, each) for each in fields]
        else:
            items.append(Item(node))
        limits.require("formula_nodes", len(items), "The number of columns in a SELECT list is at least")
    if not select.expressions:
        raise Refusal(select, "SELECT needs at least one column.", "SELECT")
    scope.rows.supply.spend(len(items))
    return items


def position(node: exp.Expr, columns: int) -> int | None:
    """The index that a bare number in GROUP BY or ORDER BY stands for."""
    node = unbracketed(node)
    if not isinstance(node, exp.Literal):
        return None
    if node.is_string or node.name not in map(str, range(1, columns + 1)):
        raise Refusal(node, f"Expected an expression, or a column's position from 1 to {columns}.")
    return int(node.name) - 1


def grouping_items(select: exp.Select, items: Sequence[Item], scope: Scope) -> list[Item]:
    group = select.args.get("group")
    if not group:
        return []
    if group.args.get("all") and not group.expressions:
        return [item for item in items if not item.is_aggregate and (item.field or item.node.find(exp.Column))]
    if not group.expressions:
        raise Refusal(group, "GROUP BY needs at least one expression.", "GROUP")
    keys = []
    for node in group.expressions:
        index = position(node, len(items))
        keys.append(Item(unaliased(node, scope)) if index is None else items[index])
    return keys


def keyed(scope: Scope, keys: Sequence[Item], terms: Sequence[Var | Const], rule: str) -> Scope:
    """The scope in which only the keys may be read. `rule` tells the user so."""
    computed = [
        (key.expression, term)
        for key, term in zip(keys, terms, strict=True)
        if not key.field and not isinstance(key.expression, exp.Column | exp.Literal | exp.Boolean | exp.Null)
    ]
    return replace(scope, keys=Keys(computed, frozenset(terms), rule), alias_values={})


def grouped(select: exp.Select, keys: Sequence[Item], scope: Scope, *, merge: bool) -> tuple[Scope, list[Var | Const]]:
    """The scope of the groups that pass HAVING, and their keys. Unless `merge`, a group keeps all its rows."""
    terms = [key.term(scope) for key in keys]
    groups = keyed(scope, keys, terms, "must be in GROUP BY or inside an aggregate.")
    if merge and groups.keys:
        # Without keys there is one group, even if there is no row.
        rows = distinct(scope.rows, terms) if keys else scope.rows.view()
        groups = replace(groups, rows=rows, keys=replace(groups.keys, members=scope))
    if having := select.args.get("having"):
        groups.rows.keep(condition(having.this, groups).true)
    return groups, terms
