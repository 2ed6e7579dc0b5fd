"""Window functions. Each is an aggregate over the rows that share the current row's partition."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlglot import exp

from repairsat.frozen import frozen
from repairsat.logic.formula import NULL, Arithmetic, Call, Const, Direction, Term, Var
from repairsat.logic.sql.aggregates import AggregateCall, aggregate_call, own_nodes
from repairsat.logic.sql.algebra.deferred import comparison
from repairsat.logic.sql.algebra.rows import Rows
from repairsat.logic.sql.algebra.summaries import Bag, SortTerm, Value, numbered, others, position, row_number
from repairsat.logic.sql.expressions import value
from repairsat.logic.sql.grouping import later_clauses
from repairsat.logic.sql.scope import Scope
from repairsat.logic.sql.syntax.supported import Refusal, is_aggregate, sql_name, unsupported, whole_number
from repairsat.names import folded


@frozen
class _Window:
    """With the terms that it reads. `frame` has the first and last row as offsets, each None if it is unbounded."""

    function: exp.Expr
    partition: Sequence[Var]
    order: Sequence[SortTerm]
    frame: tuple[int | None, int | None]
    by_rows: bool  # the frame counts rows, and not places that equal rows share
    call: AggregateCall | None
    default: Value = NULL


def with_windows(select: exp.Select, scope: Scope) -> Scope:
    """The scope in which each window function of the SELECT has its value."""
    clauses = [clause for clause in later_clauses(select) if clause.arg_key not in ("having", "windows")]
    nodes = [node for clause in clauses for node in own_nodes(clause) if isinstance(node, exp.Window)]
    windows = {id(node): _read(node, select, scope) for node in nodes}
    rows = scope.rows
    if any(window.by_rows for window in windows.values()):
        rows = numbered(rows, list(map(Var, rows.variables)))
    # Each window sees the rows as they are now, without what the others add to them.
    seen, scope = rows.copy(), replace(scope, rows=rows)
    scope.summaries.update((node, rows.named(_value(window, seen, rows))) for node, window in windows.items())
    return scope


def sort_term(ordered: exp.Expr, term: Value) -> SortTerm:
    return SortTerm(term, Direction(bool(ordered.args.get("desc")), bool(ordered.args.get("nulls_first"))))


def _read(node: exp.Window, select: exp.Select, scope: Scope) -> _Window:
    def named(expression: exp.Expr) -> Value:
        return scope.rows.named(value(expression, scope))

    parts, function = _parts(node, select), node.this
    partition = scope.rows.owned([value(each, scope) for each in parts.get("partition_by", ())])
    order = [sort_term(each, named(each.this)) for each in (parts["order"].expressions if "order" in parts else ())]
    if isinstance(function, exp.RowNumber | exp.Ntile | exp.Rank | exp.DenseRank):
        return _Window(function, partition, order, (None, None), isinstance(function, exp.RowNumber | exp.Ntile), None)
    if isinstance(function, exp.FirstValue) and "spec" not in parts:
        return _Window(function, partition, order, (None, None), True, AggregateCall("only", (named(function.this),)))
    if isinstance(function, exp.Lag | exp.Lead):
        step = _row_count(function.args.get("offset") or exp.Literal.number(1)) * (-1 if function.key == "lag" else 1)
        default = named(function.args["default"]) if function.args.get("default") else NULL
        call = AggregateCall("only", (named(function.this),))
        return _Window(function, partition, order, (step, step), True, call, default)
    if not is_aggregate(function):
        raise unsupported(node, f"{sql_name(function)} over this window", "OVER")
    frame, by_rows = _frame(parts["spec"]) if "spec" in parts else ((None, 0 if order else None), False)
    return _Window(function, partition, order, frame, by_rows, aggregate_call(function, scope))


def _parts(node: exp.Expr, select: exp.Select, seen: frozenset[str] = frozenset()) -> dict[str, Any]:
    """PARTITION BY, ORDER BY and the frame: the window's own, or else those of the window that it names."""
    own = {name: node.args[name] for name in ("partition_by", "order", "spec") if node.args.get(name)}
    if not (base := node.args.get("alias")):
        return own
    for window in select.args.get("windows") or ():
        if folded(window.name) == folded(base.name) and window.name not in seen:
            return _parts(window, select, seen | {window.name}) | own
    raise Refusal(base, f"There is no window {base.name!r}.")


def _frame(spec: exp.Expr) -> tuple[tuple[int | None, int | None], bool]:
    ends: list[int | None] = []
    for end in ("start", "end"):
        bound, side = spec.args.get(end) or "CURRENT ROW", spec.text(f"{end}_side").upper()
        if isinstance(bound, exp.Expr):
            ends.append(_row_count(bound) * (-1 if side == "PRECEDING" else 1))
        elif bound.upper() == "UNBOUNDED" and (side == "PRECEDING") != (end == "start"):
            raise Refusal(spec, f"A frame cannot {end} at UNBOUNDED {side}.", "UNBOUNDED")
        else:
            ends.append(None if bound.upper() == "UNBOUNDED" else 0)
    by_rows = spec.text("kind").upper() == "ROWS"
    if any(ends) and not by_rows:
        raise unsupported(spec, f"An offset in a {spec.text('kind').upper()} frame", "OVER", "Use ROWS.")
    return (ends[0], ends[1]), by_rows and ends != [None, None]


def _row_count(node: exp.Expr) -> int:
    return whole_number(node, "Expected a number of rows, from 0 up.")


def _tile(place: Value, count: Value, tiles: Value, rows: Rows) -> Term:
    """Of 7 rows in 3 tiles, each tile gets 2 and the first tile 1 more: the `spare` one."""
    size, spare = rows.named(Call("floor", (Call("/", (count, tiles)),))), Call("remainder", (count, tiles))
    among_larger = Call("/", (place, Arithmetic("+", (size, Const(1)))))
    among_smaller = Call("/", (Arithmetic("-", (place, spare)), size))
    return Call("ceil", (Call("greatest", (among_larger, among_smaller)),))


def _value(window: _Window, seen: Rows, rows: Rows) -> Term:
    place: Value = NULL
    if window.by_rows:
        place = row_number(seen, window.partition, window.order)
    elif window.call is None or window.frame != (None, None):
        place = position(seen, window.partition, window.order, dense=isinstance(window.function, exp.DenseRank))
    if isinstance(window.function, exp.Ntile):
        count = Bag(others(seen, window.partition, ())[0], (), ()).aggregate("count")
        return _tile(place, count, Const(_row_count(window.function.this)), rows)
    if window.call is None:
        return place
    twin, (their_place, *operands) = others(seen, window.partition, [place, *window.call.operands])
    first, last = window.frame
    if isinstance(window.function, exp.FirstValue):
        twin.keep(comparison("=", their_place, Const(1)))
    elif first is not None and first == last:
        # With both places listed, the one row is found by a join, and not by comparing all pairs.
        twin.keep(comparison("=", twin.define(their_place), rows.define(Arithmetic("+", (place, Const(first))))))
    else:
        for sign, offset in ((">=", first), ("<=", last)):
            if offset is not None:
                twin.keep(comparison(sign, their_place, Arithmetic("+", (place, Const(offset))) if offset else place))
    bag = Bag(twin, (), operands)
    result = replace(window.call, operands=tuple(operands)).over(bag, rows)
    if window.default == NULL:
        return result
    return Call("if", (bag.aggregate("count"), result, window.default))
