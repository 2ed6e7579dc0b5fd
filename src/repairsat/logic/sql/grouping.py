"""The SELECT list, and the rows that it reads once FROM, WHERE, GROUP BY and HAVING have been applied."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from sqlglot import ErrorLevel, exp

from repairsat import limits
from repairsat.frozen import frozen
from repairsat.logic.formula import Const, Count, Formula, Truth, Var
from repairsat.logic.sql.aggregates import AggregateCall, aggregate_call, own_nodes
from repairsat.logic.sql.algebra.deferred import comparison
from repairsat.logic.sql.algebra.rows import Field, Rows, distinct
from repairsat.logic.sql.algebra.summaries import Bag, others
from repairsat.logic.sql.expressions import alias_value, condition, unaliased, value
from repairsat.logic.sql.scope import Keys, Scope
from repairsat.logic.sql.syntax.supported import Refusal, is_aggregate, unbracketed
from repairsat.logic.sql.tables import joined


@frozen
class Item:
    """A column of the SELECT list. If it comes from a `*`, it has that `field`."""

    node: exp.Expr
    field: Field | None = None

    @property
    def expression(self) -> exp.Expr:
        return unbracketed(self.node.this if isinstance(self.node, exp.Alias) else self.node)

    def reads_aggregate(self, scope: Scope, through: frozenset[int] = frozenset()) -> bool:
        """Directly, or through another column's alias."""
        nodes = list(own_nodes(self.node))
        named = (scope.resolve(each) for each in nodes if isinstance(each, exp.Column) and not each.is_star)
        return any(map(is_aggregate, nodes)) or any(
            isinstance(each, exp.Alias)
            and id(each) not in through
            and Item(each).reads_aggregate(scope, through | {id(each)})
            for each in named
        )

    def name(self, scope: Scope) -> str:
        if isinstance(self.node, exp.Alias):
            return self.node.alias
        found = self.field or (scope.resolve(self.expression) if isinstance(self.expression, exp.Column) else None)
        if found:
            return found.name if isinstance(found, Field) else found.alias
        return self.node.sql("duckdb", normalize_functions="lower", unsupported_level=ErrorLevel.IGNORE)

    def term(self, scope: Scope) -> Var | Const:
        if self.field:
            return scope.read(self.field)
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


def column_index(node: exp.Expr, columns: int) -> int | None:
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
        return [
            item for item in items if not item.reads_aggregate(scope) and (item.field or item.node.find(exp.Column))
        ]
    if not group.expressions:
        raise Refusal(group, "GROUP BY needs at least one expression.", "GROUP")
    keys = []
    for node in group.expressions:
        index = column_index(node, len(items))
        keys.append(Item(unaliased(node, scope)) if index is None else items[index])
    return keys


def later_clauses(select: exp.Select) -> list[exp.Expr]:
    """Those that see groups, where the rows are grouped."""
    clauses = (select.args.get(name) for name in ("having", "qualify", "distinct", "order"))
    return [*select.expressions, *filter(None, clauses), *(select.args.get("windows") or ())]


def grouped(select: exp.Select, items: Sequence[Item], source: Scope) -> Scope:
    """The scope of the groups that pass HAVING, with the value of each aggregate. It is `source` if nothing groups."""
    keys, having = grouping_items(select, items, source), select.args.get("having")
    nodes = [each for clause in later_clauses(select) for each in own_nodes(clause) if is_aggregate(each)]
    if not (keys or having or nodes):
        return source
    written = [key.term(source) for key in keys]
    terms = [source.rows.settled(term) for term in written]
    readable = dict(zip(written, terms, strict=True))
    computed = [
        (key.expression, term)
        for key, term in zip(keys, terms, strict=True)
        if not key.field and not isinstance(key.expression, exp.Column | exp.Literal | exp.Boolean | exp.Null)
    ]
    groups = replace(source, keys=Keys(computed, readable, source, terms), alias_values={}, summaries={})
    ungrouped = _ungrouped_fields(select, items, groups)
    calls = {id(node): aggregate_call(node, source) for node in nodes}
    if ungrouped and not source.statement.in_spec and len(different := set(calls.values())) == 1:
        _keep_extreme_rows(source.rows, terms, *different)
    ungrouped = ungrouped if keys else []
    operands = [term for call in calls.values() for term in call.operands]
    bag = Bag(source.rows, terms, [*operands, *(each.term for each in ungrouped)])

    readable.update((each.term, each.term) for each in ungrouped)
    # Without keys, even no row is one group.
    rows = distinct(source.rows, list(readable.values())) if keys else source.rows.view()
    # The bag can list the groups too, which saves a join. A rule that only counts keeps the form of a key.
    only_counts = source.statement.in_spec and all(call.function == "count" for call in calls.values())
    if keys and (ungrouped or (calls and not only_counts)):
        rows.parts = [bag.groups(ungrouped)]
    groups = replace(groups, rows=rows)
    groups.summaries.update((node, call.over(bag, rows)) for node, call in calls.items())
    if having:
        _keep_groups(groups, having.this)
    return groups


def _keep_extreme_rows(rows: Rows, keys: Sequence[Var | Const], call: AggregateCall) -> None:
    """In `SELECT name, MAX(x)`, the name is that of the rows with the greatest x, as in SQLite.

    Dropping the other rows empties no group and changes no MIN or MAX. Where every x is null, all rows stay.
    """
    if call.function in ("min", "max"):
        twin, operands = others(rows, [key for key in keys if isinstance(key, Var)], call.operands)
        rows.keep(comparison("=", call.operands[0], Bag(twin, (), operands).aggregate(call.function, *operands)))


def _keep_groups(groups: Scope, having: exp.Expr) -> None:
    rows = groups.rows
    before = len(rows.parts)
    rows.keep(condition(having, groups).true)
    # A group with at least two rows exists. Without the needless test, a rule is recognised as a key.
    if before and isinstance(rows.parts[0], Truth) and any(map(_needs_a_row, rows.parts[before:])):
        del rows.parts[0]


def _needs_a_row(part: Formula) -> bool:
    return (
        isinstance(part, Truth) and isinstance(part.body, Count) and part.body.operator != "<=" and part.body.bound > 0
    )


def _ungrouped_fields(select: exp.Select, items: Sequence[Item], groups: Scope) -> list[Field]:
    """Those that are read outside aggregates and are no keys. `Scope.read` reads any others, but more slowly."""
    assert groups.keys
    found: list[Field | exp.Alias] = [item.field for item in items if item.field]
    for clause in later_clauses(select):
        for node in own_nodes(clause, skipped=groups.computed_key):
            if isinstance(node, exp.Column) and not node.is_star:
                with suppress(Refusal):
                    found.append(groups.resolve(node))
    own = set(map(Var, groups.rows.variables)) - groups.keys.terms.keys()
    return list({each.term: each for each in found if isinstance(each, Field) and each.term in own}.values())
