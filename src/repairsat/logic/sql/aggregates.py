"""Calls of aggregate functions, wherever they stand."""

from collections.abc import Callable, Iterator

from sqlglot import exp

from repairsat.frozen import frozen
from repairsat.logic.formula import NULL, TRUE, AggregateFunction, Call, Const, Formula, Term, Var
from repairsat.logic.sql.algebra.rows import Field, Rows
from repairsat.logic.sql.algebra.summaries import Bag
from repairsat.logic.sql.algebra.verdicts import is_null
from repairsat.logic.sql.expressions import condition, operand_value, value
from repairsat.logic.sql.scalars import as_number
from repairsat.logic.sql.scope import Scope
from repairsat.logic.sql.syntax.supported import Refusal, is_aggregate, sql_name, unsupported

_FUNCTIONS: dict[type, AggregateFunction] = {
    exp.Count: "count",
    exp.CountIf: "sum",
    exp.Sum: "sum",
    exp.Anonymous: "sum",  # SQLite's TOTAL
    exp.Avg: "avg",
    exp.Min: "min",
    exp.Max: "max",
}


@frozen
class AggregateCall:
    """An operand is null in the rows that the aggregate skips."""

    function: AggregateFunction
    operands: tuple[Var | Const, ...]
    distinct: bool = False
    zero_if_empty: bool = False

    def over(self, bag: Bag, rows: Rows) -> Var | Const:
        """The value in each of `rows`, which choose a group of the bag."""
        result = bag.aggregate(self.function, *self.operands, distinct=self.distinct)
        return rows.named(Call("coalesce", (result, Const(0)))) if self.zero_if_empty else result


def own_nodes(root: exp.Expr, skipped: Callable[[exp.Expr], object] = lambda _: False) -> Iterator[exp.Expr]:
    """The nodes of an expression, but not those within an aggregate or a subquery.

    The function of a window is no aggregate of the groups: in `SUM(COUNT(*)) OVER ()`, only the COUNT is.
    """
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if isinstance(node, exp.Query) or skipped(node):
            continue
        if not (is_aggregate(node) and _is_window_function(node)):
            yield node
            if is_aggregate(node):
                continue
        waiting.extend(node.iter_expressions(reverse=True))


def _is_window_function(node: exp.Expr) -> bool:
    if node.arg_key != "this" or node.parent is None:
        return False
    return _is_window_function(node.parent) if isinstance(node.parent, exp.Filter) else node.parent.key == "window"


def aggregate_call(node: exp.Expr, scope: Scope) -> AggregateCall:
    """The operand is defined in the scope's rows."""
    wanted: Formula = TRUE
    if isinstance(node, exp.Filter):
        node, wanted = node.this, condition(node.expression.this, scope).true
    if not is_aggregate(node) or isinstance(node, exp.Filter):
        raise unsupported(node, "FILTER on this", "FILTER")
    function, arguments = _FUNCTIONS[type(node)], node.expressions if isinstance(node, exp.Anonymous) else [node.this]
    if once := any(isinstance(each, exp.Distinct) for each in arguments):
        arguments = arguments[0].expressions
    if len(arguments) != 1:
        raise unsupported(node, f"{sql_name(node)} of {'several columns' if arguments else 'nothing'}")
    counts_rows = function == "count" and not once
    if counts_rows and isinstance(arguments[0], exp.Star | None):
        term: Term = Const(1)
    else:
        argument = _own_argument(node, arguments[0], scope)
        term = as_number(operand_value(argument, scope)) if function in ("sum", "avg") else value(argument, scope)
    term = scope.rows.choose(wanted, term, NULL)
    if counts_rows and is_null(term).false == TRUE:
        return AggregateCall("count", ())
    once = once and function not in ("min", "max")
    return AggregateCall(function, (scope.rows.named(term),), once, isinstance(node, exp.Anonymous))


def _own_argument(node: exp.Expr, argument: exp.Expr | None, scope: Scope) -> exp.Expr:
    if argument is None:
        raise Refusal(node, f"{sql_name(node)} lacks an argument.")
    columns = [each for each in own_nodes(argument) if isinstance(each, exp.Column) and not each.is_star]
    fields = [each for each in map(scope.resolve, columns) if isinstance(each, Field)]
    if fields and all((owner := scope.owner(each)) and owner is not scope for each in fields):
        raise unsupported(node, f"{sql_name(node)} of the columns of an enclosing query alone")
    return argument
