"""The outermost query. Its own aggregates are given as ranges, and its order is that of the answers."""

from sqlglot import exp

from repairsat.logic.formula import Var, conjunction
from repairsat.logic.query import Query, SortKey
from repairsat.logic.sql.algebra.deferred import Deferred, assignment, inputs
from repairsat.logic.sql.algebra.summaries import Value
from repairsat.logic.sql.scope import Scope
from repairsat.logic.sql.selects import query_result
from repairsat.logic.sql.syntax.supported import Refusal, unsupported
from repairsat.logic.sql.tables import unique_names


def answers(tree: exp.Expr, scope: Scope) -> Query:
    result = query_result(tree, scope)
    if result.order or scope.statement.in_spec:
        result = result.cut()
    rows, order = result.rows.copy(), () if scope.statement.in_spec else result.order
    # Each output gets a variable. An aggregate of this query is shown as a range. Any other deferred value, such as
    # that of a subquery, gives one answer for each value that it may have.
    variables: dict[tuple[Value, bool], Var] = {}

    def output(term: Value, may_be_range: bool) -> str:
        is_range = may_be_range and isinstance(term, Deferred) and not scope.statement.in_spec
        if (term, is_range) not in variables:
            variables[term, is_range] = rows.supply.fresh("range") if is_range else rows.owned([term])[0]
        return variables[term, is_range].name

    outputs = [output(term, at in result.summarised) for at, term in enumerate(rows.terms)]
    shows_ranges = any(is_range for _, is_range in variables)
    order_by = []
    for term, direction in order:
        name = outputs[rows.terms.index(term)] if term in rows.terms else output(term, True)
        outputs += [name] * (name not in outputs)
        order_by.append(SortKey(outputs.index(name), direction.descending, direction.nulls_first))
    ranged = {variable.name: term for (term, is_range), variable in variables.items() if is_range}
    keys = tuple(each.name for each in inputs(result.keys)) if shows_ranges else ()
    formula = rows.formula([*map(Var, (*outputs, *keys)), *ranged.values()])
    formula = conjunction(formula, *(assignment(Var(name), term) for name, term in ranged.items()))
    columns = tuple(unique_names(each.name for each in rows.fields))
    return Query(
        formula,
        columns,
        tuple(outputs),
        from_sql=True,
        ranged=frozenset(ranged),
        keys=keys,
        order_by=tuple(order_by),
        limit=result.limit,
        offset=result.offset,
    )


def violations(tree: exp.Expr, scope: Scope) -> Query:
    """Of a constraint, only the number of rows matters. So what it selects is read only to report faults."""
    if clause := tree.args.get("limit") or tree.args.get("offset"):
        raise unsupported(clause, f"{clause.key.upper()} at the end of a constraint", clause.key.upper())
    result = query_result(tree, scope).cut()
    if result.summarised and not result.keys and not tree.args.get("having") and not tree.args.get("qualify"):
        first = tree.expressions[0] if tree.expressions else tree
        raise Refusal(first, "An aggregate always gives a row, so the constraint could never hold.")
    return Query(result.rows.formula(), (), (), from_sql=True)
