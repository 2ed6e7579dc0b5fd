"""The outermost query, which alone may have aggregates, ORDER BY and LIMIT."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from sqlglot import exp

from repairsat.logic.formula import Const, Var
from repairsat.logic.query import Aggregate, Query, SortKey
from repairsat.logic.sql.expressions import aggregate, value
from repairsat.logic.sql.grouping import Item, filtered, grouped, grouping_items, items_of, keyed, position
from repairsat.logic.sql.rows import Rows
from repairsat.logic.sql.scope import Scope, matching
from repairsat.logic.sql.selects import combined, selected, with_views, without_brackets
from repairsat.logic.sql.supported import Refusal, unbracketed, unsupported
from repairsat.logic.sql.tables import unique_names

_SORT_RULE = "must be selected, because ORDER BY arranges a set of answers."


def outermost(tree: exp.Expr, scope: Scope, as_constraint: bool) -> Query:
    node = without_brackets(tree)
    scope = with_views(node, scope)
    if isinstance(node, exp.Select):
        query = _select(node, filtered(node, scope), as_constraint)
    else:
        rows = combined(node, scope)
        query = _plain(rows, _ordering(node), replace(scope, rows=rows))
    limit, offset = (node.args.get(name) for name in ("limit", "offset"))
    if as_constraint and (clause := limit or offset):
        raise unsupported(clause, f"{clause.key.upper()} in a constraint", clause.key.upper())
    columns = tuple(unique_names(query.columns))
    return replace(query, columns=columns, from_sql=True, limit=_row_count(limit), offset=_row_count(offset) or 0)


def _select(select: exp.Select, source: Scope, as_constraint: bool) -> Query:
    items = items_of(select, source)
    keys = grouping_items(select, items, source)
    aggregates = [item for item in (*items, *(Item(each.this) for each in _ordering(select))) if item.is_aggregate]
    if not aggregates:
        rows = selected(select, items, keys, source)
        sorting = replace(source, rows=replace(rows, fields=source.rows.fields))
        return _plain(rows, _ordering(select), keyed(sorting, items, rows.terms, _SORT_RULE))
    if not as_constraint:
        return _aggregated(select, items, keys, source)
    if not keys and not select.args.get("having"):
        raise Refusal(aggregates[0].node, "An aggregate always gives a row, so the constraint could never hold.")
    for item in aggregates:  # they decide nothing, and are read only to report their faults
        aggregate(item.expression, replace(source, rows=source.rows.copy(), alias_values={}))
    return _plain(selected(select, [item for item in items if not item.is_aggregate], keys, source), (), source)


def _plain(rows: Rows, ordering: Sequence[exp.Ordered], sorting: Scope) -> Query:
    """`sorting` shares the rows' formula. What only sorts is computed from the columns, and so splits no answer."""
    columns = [each.name for each in rows.fields]
    outputs: list[str | Aggregate] = [variable.name for variable in rows.owned(rows.terms)]
    order = _sort_keys(ordering, columns, outputs, lambda key: rows.owned([value(key, sorting)])[0].name)
    return Query(rows.formula(Var(str(name)) for name in outputs), tuple(columns), tuple(outputs), order_by=order)


def _aggregated(select: exp.Select, items: Sequence[Item], keys: Sequence[Item], source: Scope) -> Query:
    if not keys and (having := select.args.get("having")):
        raise unsupported(having, "HAVING without GROUP BY, in a query that returns aggregates,", "HAVING")
    rows = source.rows
    groups, key_terms = grouped(select, keys, source, merge=False)
    group_by = [variable.name for variable in rows.owned(key_terms)]
    shown: set[Var | Const] = set()

    def output(item: Item) -> str | Aggregate:
        if item.is_aggregate:
            return aggregate(item.expression, source)
        term = item.term(groups)
        if not keys:
            raise unsupported(item.node, "A constant beside aggregates without GROUP BY")
        shown.add(term)
        group_by.append(rows.owned([term])[0].name)  # a function of the keys splits no group
        return group_by[-1]

    outputs = [output(item) for item in items]
    if select.args.get("distinct") and not shown.issuperset(key_terms):
        raise unsupported(select, "DISTINCT over the aggregates of different groups", "DISTINCT", "Select every key.")
    columns = [item.name(groups) for item in items]
    order = _sort_keys(_ordering(select), columns, outputs, lambda key: output(Item(key)))
    arguments = [each.variable for each in outputs if isinstance(each, Aggregate) and each.variable]
    formula = rows.formula(map(Var, (*group_by, *arguments)))
    return Query(formula, tuple(columns), tuple(outputs), group_by=tuple(dict.fromkeys(group_by)), order_by=order)


def _ordering(node: exp.Expr) -> list[exp.Ordered]:
    order = node.args.get("order")
    return list(order.expressions) if order else []


def _sort_keys(
    ordering: Sequence[exp.Ordered],
    columns: Sequence[str],
    outputs: list[str | Aggregate],
    compute: Callable[[exp.Expr], str | Aggregate],
) -> tuple[SortKey, ...]:
    """A key is a position, the name of a column or an expression. One that is no column is added to `outputs`."""
    keys: list[SortKey] = []
    for ordered in ordering:
        key = unbracketed(ordered.this)
        bare = isinstance(key, exp.Column) and not key.table
        named = matching(key.name, range(len(columns)), columns.__getitem__) if bare else []
        if len({outputs[index] for index in named}) > 1:
            raise Refusal(key, f"The column name {key.name!r} is ambiguous.")
        if isinstance(key, exp.Var) and key.name == "ALL":
            indices = list(range(len(columns)))
        elif (index := named[0] if named else position(key, len(columns))) is not None:
            indices = [index]
        else:
            if (computed := compute(key)) not in outputs:
                outputs.append(computed)
            indices = [outputs.index(computed)]
        descending, nulls_first = (bool(ordered.args.get(name)) for name in ("desc", "nulls_first"))
        keys += (SortKey(index, descending, nulls_first) for index in indices)
    return tuple(keys)


def _row_count(clause: exp.Expr | None) -> int | None:
    if clause is None:
        return None
    count = clause.args.get("count") if isinstance(clause, exp.Fetch) else clause.expression
    if count is None:
        return 1  # FETCH FIRST ROW ONLY
    if isinstance(count, exp.Null) or (isinstance(count, exp.Var) and count.name == "ALL"):
        return None
    if not (isinstance(count, exp.Literal) and count.name.isascii() and count.name.isdigit() and len(count.name) < 20):
        raise Refusal(count, f"{clause.key.upper()} needs a whole number from 0 up.")
    return int(count.name)
