"""Expressions: a value becomes a term, and a condition a verdict."""

from dataclasses import replace
from itertools import groupby

from sqlglot import exp

from repairsat.logic.formula import MIRRORED, NULL, Const, Term, Var
from repairsat.logic.functions import FUNCTIONS
from repairsat.logic.sql.algebra import verdicts
from repairsat.logic.sql.algebra.quantifiers import for_some_row, in_rows, size_is
from repairsat.logic.sql.algebra.rows import Field, Rows
from repairsat.logic.sql.algebra.summaries import Bag
from repairsat.logic.sql.algebra.verdicts import NO, YES, Verdict, compare, is_null, two_valued
from repairsat.logic.sql.calls import call, call_by_name, is_test
from repairsat.logic.sql.scalars import chained, literal, scalar, shifted
from repairsat.logic.sql.scope import Scope
from repairsat.logic.sql.syntax.supported import Refusal, is_aggregate, sql_name, unbracketed, unsupported

_COMPARISONS: dict[type, str] = {exp.EQ: "=", exp.NEQ: "!=", exp.LT: "<", exp.LTE: "<=", exp.GT: ">", exp.GTE: ">="}
_OPERATORS: dict[type, str] = {exp.Add: "+", exp.Sub: "-", exp.Mul: "*", exp.DPipe: "||"}
_MATCHES: dict[type, tuple[str, tuple[Term, ...]]] = {
    exp.Glob: ("glob", ()),
    exp.RegexpLike: ("regexp matches", ()),
    exp.RegexpILike: ("regexp matches", (Const("i"),)),
    exp.RegexpFullMatch: ("regexp full match", ()),
}
_CONDITIONS = (
    *_COMPARISONS,
    *_MATCHES,
    *(exp.And, exp.Or, exp.Not, exp.Is, exp.NullSafeEQ, exp.NullSafeNEQ),
    *(exp.Between, exp.In, exp.Like, exp.ILike, exp.Escape, exp.Exists),
)


def value(node: exp.Expr, scope: Scope) -> Term:
    """Whatever the term needs is defined in the scope's rows. A definition never changes their number."""
    node = unbracketed(node)
    if key := scope.summaries.get(id(node)) or scope.computed_key(node):
        return key
    match node:
        case exp.Column() if not node.is_star:
            found = scope.resolve(node)
            return scope.read(found) if isinstance(found, Field) else alias_value(found, scope)
        case exp.Literal():
            return literal(node)
        case exp.Null():
            return NULL
        case exp.Boolean():
            return YES if node.this else NO
        case exp.Case() | exp.If():
            return _case(node, scope)
        case exp.Nullif():
            first = scope.rows.named(value(node.this, scope))
            return scope.rows.choose(compare("=", first, value(node.expression, scope)).true, NULL, first)
        case exp.Add() | exp.Sub() | exp.Mul() | exp.DPipe():
            return _chain(node, scope)
        case exp.Subquery():
            return _scalar_subquery(node, scope)
        case exp.Star() | exp.Column():
            raise unsupported(node, "* in this place")
    if isinstance(node, exp.Window):
        raise Refusal(node, "A window function can stand only in SELECT, QUALIFY and ORDER BY.", "OVER")
    if is_aggregate(node):
        name = sql_name(node.this if isinstance(node, exp.Filter) else node)
        raise Refusal(node, f"{name} cannot stand here. An aggregate belongs in SELECT, HAVING or ORDER BY.")
    if is_condition(node):
        verdict = condition(node, scope)
        return scope.rows.choose(verdict.true, YES, scope.rows.choose(verdict.false, NO, NULL))
    return scalar(node, lambda operand: value(operand, scope))


def operand_value(node: exp.Expr, scope: Scope) -> Term:
    """Of what is computed with. There a condition is 1 or 0, as in `SUM(paid > 0)` or `years - (day < birthday)`."""
    term = value(node, scope)
    return call(node, "to number", term) if is_condition(unbracketed(node)) else term


def alias_value(alias: exp.Alias, scope: Scope) -> Var | Const:
    if (known := scope.alias_values.get(id(alias))) is None:
        scope.alias_values[id(alias)] = None
        known = scope.alias_values[id(alias)] = scope.rows.named(value(alias.this, scope), alias.alias)
    return known


def unaliased(node: exp.Expr, scope: Scope) -> exp.Expr:
    """The expression in the SELECT list that the node names, or else the node."""
    node = unbracketed(node)
    if isinstance(node, exp.Column) and not node.is_star and isinstance(found := scope.resolve(node), exp.Alias):
        return unbracketed(found.this)
    return node


def uncollated(node: exp.Expr) -> exp.Expr:
    """Without a COLLATE NOCASE."""
    if isinstance(node, exp.Collate) and node.expression.name.upper() != "NOCASE":
        raise unsupported(node, f"The collation {node.expression.name}", "COLLATE", "Only NOCASE is.")
    return node.this if isinstance(node, exp.Collate) else node


def is_condition(node: exp.Expr) -> bool:
    return isinstance(node, _CONDITIONS) or is_test(node)


def condition(node: exp.Expr, scope: Scope) -> Verdict:
    node = unbracketed(node)
    if not is_condition(node) or scope.computed_key(node):
        return verdicts.truth_of(scope.rows.named(value(node, scope)))
    match node:
        case exp.And() | exp.Or():
            first, links = _left_spine(node, (type(node),), scope)
            parts = [condition(each, scope) for each in (first, *(link.expression for link in links))]
            return verdicts.all_of(parts) if isinstance(node, exp.And) else verdicts.any_of(parts)
        case exp.Not():
            return ~condition(node.this, scope)
        case exp.Is():
            return _negated_if(node, _is(node, scope))
        case exp.NullSafeEQ() | exp.NullSafeNEQ():
            differ = verdicts.is_distinct(value(node.this, scope), value(node.expression, scope))
            return differ if isinstance(node, exp.NullSafeNEQ) else ~differ
        case exp.Between():
            term, low, high = (value(node.args[name], scope) for name in ("this", "low", "high"))
            return verdicts.all_of([compare(">=", term, low), compare("<=", term, high)])
        case exp.In():
            return _in(node, scope)
        case exp.Like() | exp.ILike():
            return _like(node, scope)
        case exp.Escape():
            return _like(node.this, scope, node.expression)
        case exp.Exists():
            return two_valued(scope.statement.translate_subquery(node.this, scope).has_row())
        case exp.Anonymous():
            return verdicts.of_test(call_by_name(node, lambda operand: value(operand, scope)))
        case _ if type(node) in _MATCHES:
            function, options = _MATCHES[type(node)]
            text, pattern = value(node.this, scope), value(node.expression, scope)
            return verdicts.of_test(call(node, function, text, pattern, *options))
    return _comparison(node, _COMPARISONS[type(node)], scope)


def _scalar_subquery(node: exp.Expr, scope: Scope) -> Term:
    rows = _subquery(node, 1, scope)
    if not rows.parts:  # always one row, as of an aggregate without GROUP BY
        return rows.terms[0]
    return Bag(rows, (), rows.terms).aggregate("only", *rows.terms)


def _left_spine(node: exp.Expr, kinds: tuple[type, ...], scope: Scope) -> tuple[exp.Expr, list[exp.Expr]]:
    """The first operand of a chain and its operators' nodes in order. A long chain is too deep to recurse into."""
    links = [node]
    while isinstance(node := unbracketed(node.this), kinds) and not scope.computed_key(node):
        links.append(node)
    return node, links[::-1]


def _chain(node: exp.Expr, scope: Scope) -> Term:
    def operand(side: exp.Expr, link: exp.Expr) -> Term:
        return value(side, scope) if isinstance(link, exp.DPipe) else operand_value(side, scope)

    first, links = _left_spine(node, tuple(_OPERATORS), scope)
    if isinstance(first, exp.Interval) and isinstance(links[0], exp.Add):
        result = shifted(value(links.pop(0).expression, scope), first, 1)
    else:
        result = operand(first, links[0])

    def step(link: exp.Expr) -> tuple[str, bool]:
        return _OPERATORS[type(link)], isinstance(unbracketed(link.expression), exp.Interval)

    for (sign, by_interval), group in groupby(links, step):
        run = list(group)
        if by_interval and sign in ("+", "-"):
            for link in run:
                result = shifted(result, unbracketed(link.expression), 1 if sign == "+" else -1)
        else:
            result = chained(run[0], sign, result, *(operand(link.expression, link) for link in run))
    return result


def _case(node: exp.Case | exp.If, scope: Scope) -> Term:
    """Each WHEN chooses between its result and the choice of those after it, so the formula grows linearly."""
    branches, last = (node.args["ifs"], "default") if isinstance(node, exp.Case) else ([node], "false")
    subject = scope.rows.named(value(node.this, scope)) if isinstance(node, exp.Case) and node.this else None
    steps = []
    for branch in branches:
        test = compare("=", subject, value(branch.this, scope)) if subject else condition(branch.this, scope)
        steps.append((test.true, value(branch.args["true"], scope)))
    result = value(node.args[last], scope) if node.args.get(last) else NULL
    for applies, then in reversed(steps):
        result = scope.rows.choose(applies, then, result)
    return result


def _negated_if(node: exp.Expr, verdict: Verdict) -> Verdict:
    return ~verdict if node.args.get("negate") else verdict


def _is(node: exp.Is, scope: Scope) -> Verdict:
    if isinstance(node.expression, exp.Null):
        return is_null(value(node.this, scope))
    if not isinstance(node.expression, exp.Boolean):  # SQLite's `a IS b`
        return ~verdicts.is_distinct(value(node.this, scope), value(node.expression, scope))
    verdict = condition(node.this, scope)
    return two_valued(verdict.true if node.expression.this else verdict.false)


def _like(node: exp.Expr, scope: Scope, escape: exp.Expr | None = None) -> Verdict:
    if not isinstance(node, exp.Like | exp.ILike):
        raise Refusal(node, "ESCAPE must follow LIKE or ILIKE.", "ESCAPE")
    text, *pattern = (value(each, scope) for each in (node.this, node.expression, escape) if each)
    constants = [term.value for term in pattern if isinstance(term, Const) and term != NULL]
    if len(constants) == len(pattern) and FUNCTIONS["like"]("", *constants) is None:
        raise Refusal(escape or node, "The escape must be one character, and must not end the pattern.")
    return _negated_if(node, verdicts.of_test(call(node, node.key, text, *pattern)))


def _row(node: exp.Expr, scope: Scope) -> list[Term]:
    node = unbracketed(node)
    members = node.expressions if isinstance(node, exp.Tuple) and node.expressions else [node]
    return [scope.rows.named(value(member, scope)) for member in members]


def _subquery(node: exp.Expr, width: int, scope: Scope) -> Rows:
    rows = scope.statement.translate_subquery(node, scope)
    if len(rows.fields) != width:
        raise Refusal(
            node,
            f"The subquery has {len(rows.fields)} columns, where {width} {'is' if width == 1 else 'are'} needed.",
            "SELECT",
        )
    return rows


def _in(node: exp.In, scope: Scope) -> Verdict:
    terms = _row(node.this, scope)
    if query := node.args.get("query"):
        return in_rows(terms, _subquery(query, len(terms), scope))
    if not node.expressions:
        raise Refusal(node, "IN needs a subquery or at least one value.", "IN")
    if len(terms) == 1:
        return verdicts.one_of(terms[0], [value(each, scope) for each in node.expressions])
    options = []
    for each in node.expressions:
        if len(row := _row(each, scope)) != len(terms):
            raise Refusal(each, f"Expected a row of {len(terms)} values.")
        options.append(verdicts.all_of(compare("=", *pair) for pair in zip(terms, row, strict=True)))
    return verdicts.any_of(options)


def _comparison(node: exp.Expr, sign: str, scope: Scope) -> Verdict:
    left, right = node.this, node.expression
    if isinstance(right, exp.Anonymous) and sql_name(right) == "ALL" and len(right.expressions) == 1:
        right = exp.All(this=right.expressions[0])  # sqlglot takes ALL ((SELECT …)) for a call
    if isinstance(right, exp.Any | exp.All):
        terms = _row(left, scope)
        rows = _subquery(right.this, len(terms), scope)
        if (sign, type(right)) in (("=", exp.Any), ("!=", exp.All)):
            return in_rows(terms, rows) if sign == "=" else ~in_rows(terms, rows)
        if len(terms) > 1:
            raise unsupported(left, f"A row before {sign} {sql_name(right)}")
        test = compare(sign, terms[0], rows.terms[0])
        return for_some_row(rows, test) if isinstance(right, exp.Any) else ~for_some_row(rows, ~test)
    for count, bound, facing in ((left, right, sign), (right, left, MIRRORED[sign])):
        if scope.keys and scope.statement.in_spec and (size := _group_size(count, facing, bound, scope)):
            return size
    terms = [value(uncollated(side), scope) for side in (left, right)]
    ignores_case = isinstance(left, exp.Collate) or isinstance(right, exp.Collate)
    return compare(sign, *(call(node, "lower", term) if ignores_case else term for term in terms))


def _group_size(node: exp.Expr, sign: str, bound: exp.Expr, scope: Scope) -> Verdict | None:
    """`HAVING COUNT(…) <sign> 3` in a rule becomes a counting quantifier, which is solved as fast as a key.

    That counts assignments to variables. So it fits only where no two rows agree on all of theirs.
    """
    node = unaliased(node, scope)
    if not (scope.keys and isinstance(node, exp.Count) and unbracketed(bound).is_int):
        return None
    rows, once = scope.keys.members.rows.copy(), isinstance(node.this, exp.Distinct)
    counted, argument = list(map(Var, rows.variables)), node.this.expressions[0] if once else node.this
    if not isinstance(argument, exp.Star | None):
        term = value(argument, replace(scope.keys.members, rows=rows, alias_values={}))
        rows.keep(is_null(term).false)
        counted = rows.owned([term]) if once else counted
    if rows.merged and not once:
        return None
    return size_is(sign, int(unbracketed(bound).to_py()), rows, scope.keys.grouping, counted)
