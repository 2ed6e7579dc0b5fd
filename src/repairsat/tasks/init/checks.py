"""A database's CHECK constraints as `check` shorthands or, where those do not reach, as SQL constraints."""

from collections.abc import Sequence
from decimal import Decimal, InvalidOperation

import sqlglot
from sqlglot import exp
from sqlglot.errors import ErrorLevel, SqlglotError

from repairsat.data.values import show
from repairsat.errors import SpecError
from repairsat.io.schema import quote_name
from repairsat.tasks.init import rules

_COMPARISONS = {exp.EQ: "=", exp.NEQ: "!=", exp.LT: "<", exp.LTE: "<=", exp.GT: ">", exp.GTE: ">="}
_ARITHMETIC = {exp.Add: "+", exp.Sub: "-", exp.Mul: "*"}
_LOSSLESS = {exp.DataType.Type.DECIMAL, exp.DataType.Type.DOUBLE, *exp.DataType.TEXT_TYPES}


class _BeyondShorthandError(Exception):
    pass


def translate(condition: str, dialect: str, relation: str, columns: Sequence[str], text_columns: Sequence[str]) -> str:
    try:
        tree = sqlglot.parse_one(condition, dialect)
        for node in reversed(list(tree.walk())):  # from the leaves up
            simpler = _simplified(node, dialect, columns, text_columns)
            if simpler is not node:
                tree = simpler if node is tree else tree
                node.replace(simpler)
        try:
            return rules.check(relation, _condition(tree))
        except _BeyondShorthandError:
            sql = tree.unnest().sql("duckdb", identify=True, comments=False, unsupported_level=ErrorLevel.RAISE)
    except SqlglotError:
        raise SpecError("Its SQL is not understood.") from None
    return f"SELECT * FROM {quote_name(relation)} WHERE NOT ({sql})"


def _simplified(node: exp.Expr, dialect: str, columns: Sequence[str], text_columns: Sequence[str]) -> exp.Expr:
    """Undo what a database adds when it stores a condition, and spell out what only its dialect means."""
    match node:
        case exp.Paren(this=exp.Column() | exp.Literal() | exp.Array() | exp.Paren()):
            return node.args["this"]
        case exp.Column():
            stored = next((name for name in columns if name.lower() == node.name.lower()), None)
            if stored is None and dialect == "sqlite" and node.this.quoted:
                return exp.Literal.string(node.name)
            return exp.column(node.name if node.name in columns else stored or node.name)
        case exp.Cast(this=exp.Literal()) if dialect != "sqlite" and not node.to.expressions:
            return _cast_literal(node)
        case exp.Cast(this=exp.Array()) if dialect == "postgres":
            return node.args["this"]
        case exp.Cast(this=exp.Column()) if dialect == "postgres" and node.to.this in _LOSSLESS:
            same_kind = (node.this.name in text_columns) == (node.to.this in exp.DataType.TEXT_TYPES)
            return node.args["this"] if same_kind and not node.to.expressions else node
        case exp.EQ(expression=exp.Any()) | exp.NEQ(expression=exp.All() | exp.Anonymous()):
            return _membership(node)
        case exp.Like() if dialect == "sqlite":
            return exp.ILike(**node.args)
        case exp.Length() if node.args.get("binary") or node.args.get("null_terminated"):
            return exp.Length(this=node.this)  # or it would be spelled with a test for blobs
        case exp.Div() if dialect != "duckdb":
            raise SpecError("Its division may drop the remainder.")
        case exp.Collate():
            raise SpecError("Texts are compared exactly, with no collation.")
    return node


def _cast_literal(node: exp.Cast) -> exp.Expr:
    kind, literal = node.to.this, node.this
    if kind == exp.DataType.Type.BOOLEAN and literal.name in ("t", "f"):
        return exp.Boolean(this=literal.name == "t")
    if kind in exp.DataType.REAL_TYPES or (kind in exp.DataType.INTEGER_TYPES and literal.name.lstrip("-").isdigit()):
        return exp.Literal(this=literal.name, is_string=False)
    if kind == exp.DataType.Type.USERDEFINED and isinstance(node.parent, exp.LT | exp.LTE | exp.GT | exp.GTE):
        raise SpecError("It goes by the order of a type of its own.")
    is_text = kind in exp.DataType.TEXT_TYPES | exp.DataType.TEMPORAL_TYPES | {exp.DataType.Type.USERDEFINED}
    return literal if is_text and literal.is_string else node


def _membership(node: exp.EQ | exp.NEQ) -> exp.Expr:
    """PostgreSQL stores IN as = ANY (ARRAY[...]) and NOT IN as <> ALL (ARRAY[...])."""
    quantified = node.expression
    if isinstance(quantified, exp.Anonymous) and quantified.name.upper() != "ALL":
        return node
    array = (quantified.expressions[0] if isinstance(quantified, exp.Anonymous) else quantified.this).unnest()
    if not isinstance(array, exp.Array):
        return node
    member = exp.In(this=node.this, expressions=array.expressions)
    return member if isinstance(node, exp.EQ) else exp.Not(this=member)


def _condition(node: exp.Expr, within: str = "") -> str:
    """`within` is the connective around it. SQL and `check` share their three-valued logic."""
    node = node.unnest()
    match node:
        case exp.And() | exp.Or():
            word = "and" if isinstance(node, exp.And) else "or"
            parts = [_condition(node.this, word), _condition(node.expression, word)]
        case exp.Between() if not node.args.get("symmetric"):
            term = _term(node.this)
            word, parts = "and", [f"{term} >= {_term(node.args['low'])}", f"{term} <= {_term(node.args['high'])}"]
        case exp.In() if node.expressions:
            word, parts = "or", [f"{_term(node.this)} = {_term(each)}" for each in node.expressions]
        case exp.Is(expression=exp.Null()):
            return f"{_term(node.this)} is {'not ' * bool(node.args.get('negate'))}null"
        case exp.Not():
            return f"not {_condition(node.this, 'not')}"
        case exp.Binary() if type(node) in _COMPARISONS:
            return f"{_term(node.this)} {_COMPARISONS[type(node)]} {_term(node.expression)}"
        case _:
            raise _BeyondShorthandError
    joined = f" {word} ".join(parts)
    return joined if within in ("", word) else f"({joined})"


def _term(node: exp.Expr, nested: bool = False) -> str:
    node = node.unnest()
    match node:
        case exp.Column():
            return rules.name(node.name)
        case exp.Literal() if node.is_string:
            return show(node.name)
        case exp.Literal() | exp.Neg(this=exp.Literal(is_string=False)):
            try:
                return show(Decimal(node.sql()))
            except InvalidOperation:
                raise _BeyondShorthandError from None
        case exp.Binary() if type(node) in _ARITHMETIC:
            text = f"{_term(node.this, True)} {_ARITHMETIC[type(node)]} {_term(node.expression, True)}"
            return f"({text})" if nested else text
    raise _BeyondShorthandError
