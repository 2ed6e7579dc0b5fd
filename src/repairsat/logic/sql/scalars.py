"""Literals, operators and scalar functions as terms. Those of constants are computed at once."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import TypeAlias

from sqlglot import exp

from repairsat.logic.formula import NULL, Arithmetic, Call, Const, Constant, Term
from repairsat.logic.functions import DATE_PARTS, FUNCTIONS
from repairsat.logic.sql.supported import Refusal, sql_name, unbracketed, unsupported

Translate: TypeAlias = Callable[[exp.Expr], Term]

_MOST_DIGITS = 1000
_PLAIN: dict[type[exp.Expr], tuple[str, str]] = {
    exp.Upper: ("upper", "this"),
    exp.Lower: ("lower", "this"),
    exp.Length: ("length", "this"),
    exp.Substring: ("substring", "this start length?"),
    exp.Left: ("left", "this expression"),
    exp.Right: ("right", "this expression"),
    exp.Replace: ("replace", "this expression replacement"),
    exp.StrPosition: ("position", "this substr"),
    exp.Concat: ("concat", "expressions"),
    exp.Mod: ("remainder", "this expression"),
    exp.Abs: ("abs", "this"),
    exp.Sign: ("sign", "this"),
    exp.Floor: ("floor", "this"),
    exp.Ceil: ("ceil", "this"),
    exp.Round: ("round", "this decimals?"),
    exp.Coalesce: ("coalesce", "this expressions?"),
    exp.Least: ("least", "this expressions?"),
    exp.Greatest: ("greatest", "this expressions?"),
    exp.Date: ("to date", "this"),
}
_TRIMS = {"": "trim", "BOTH": "trim", "LEADING": "ltrim", "TRAILING": "rtrim"}
_CASTS = {
    **dict.fromkeys(("TINYINT", "SMALLINT", "INT", "BIGINT", "INT128", "DECIMAL"), "to number"),
    **dict.fromkeys(("TIMESTAMP", "TIMESTAMPNTZ"), "to timestamp"),
    "TEXT": "to text",
    "DATE": "to date",
}
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_SPAN = re.compile(r" *([-+]?[0-9]{1,18}) *([a-z]+?)s?(?: +|$)")


def literal(node: exp.Literal) -> Const:
    if node.is_string:
        return Const(node.name)
    number = FUNCTIONS["to number"](node.name) if len(node.name) <= _MOST_DIGITS else None
    if number is None:
        raise Refusal(node, f"This is not a number of at most {_MOST_DIGITS:,} digits.")
    return Const(number)


def call(node: exp.Expr, function: str, *operands: Term) -> Term:
    constants = [operand.value for operand in operands if isinstance(operand, Const)]
    # Long operands are left alone: feeding results back in could double their length at each step.
    if len(constants) < len(operands) or sum(map(_length, constants)) > 2 * _MOST_DIGITS:
        return Call(function, operands)
    result = FUNCTIONS[function](*constants)
    if result is None and None not in constants and not isinstance(node, exp.TryCast):
        raise Refusal(node, f"This has no value for {', '.join(repr(str(each)) for each in constants)}.")
    return Const(result)


def _length(constant: Constant) -> int:
    return len(constant if isinstance(constant, str) else format(Decimal(constant or 0), "f"))


def as_number(term: Term) -> Term:
    """The term where only a number will do: a sum then cannot be a date, and needs no call."""
    if isinstance(term, Call) and (term.function == "+" or (term.function == "-" and _numeric(*term.operands[1:]))):
        return Arithmetic(term.function, tuple(map(as_number, term.operands)))
    return term


def _numeric(*terms: Term) -> bool:
    return all(isinstance(t, Arithmetic) or (isinstance(t, Const) and not isinstance(t.value, str)) for t in terms)


def chained(node: exp.Expr, sign: str, *operands: Term) -> Term:
    """One of `+`, `-`, `*` and `||` from left to right."""
    if sign == "||" or all(isinstance(operand, Const) for operand in operands):
        return call(node, sign, *operands)
    for operand in operands:
        text = operand.value if isinstance(operand, Const) else None
        if isinstance(text, str) and (sign == "*" or FUNCTIONS["to date"](text) is None):
            raise Refusal(node, f"The operator {sign} does not apply to the text {text!r}.", sign)
    if sign == "*" or _numeric(*(operands[:1] if sign == "-" else operands)):
        return Arithmetic(sign, tuple(map(as_number, operands)))
    return Call(sign, operands)


def shifted(date: Term, interval: exp.Expr, direction: int) -> Term:
    unit = interval.args.get("unit")
    amount = unbracketed(interval.this) if interval.this else None
    text = f"{amount.name} {unit.name if unit else ''}".lower().strip() if isinstance(amount, exp.Literal) else ""
    spans = [(int(count) * direction, name) for count, name in _SPAN.findall(text)]
    plain = isinstance(unit, exp.Var | None) and not _SPAN.sub("", text)
    if not (spans and plain and all(name in _MONTHS | _SECONDS for _, name in spans)):
        units = ", ".join(_MONTHS | _SECONDS).upper()
        raise unsupported(interval, "This INTERVAL", "INTERVAL", f"Give a whole number and one of {units}.")
    months, seconds = (sum(count * sizes.get(name, 0) for count, name in spans) for sizes in (_MONTHS, _SECONDS))
    return call(interval.parent or interval, "shift date", date, Const(months), Const(seconds))


def scalar(node: exp.Expr, value: Translate) -> Term:
    """A function of values. `value` translates its operands."""
    match node:
        case exp.Neg():
            return chained(node, "*", Const(-1), value(node.this))
        case exp.Div():
            return _quotient(node, value(node.this), value(node.expression))
        case exp.Round() if isinstance(quotient := unbracketed(node.this), exp.Div):
            operands = [*_arguments(quotient, "this expression"), *_arguments(node, "decimals?")]
            return call(node, "rounded quotient", *map(value, operands))
        case exp.Trim():
            return call(node, _TRIMS[node.text("position")], *map(value, _arguments(node, "this expression?")))
        case exp.Cast():
            return _cast(node, value(node.this))
        case exp.Year() | exp.Quarter() | exp.Month() | exp.Day() | exp.Hour() | exp.Minute() | exp.Second():
            return call(node, "date part", Const(node.key), value(node.this))
        case exp.Extract():
            return call(node, "date part", _date_part(node, node.this), value(node.expression))
        case exp.Anonymous(expressions=[part, date]) if sql_name(node) == "DATE_PART":
            return call(node, "date part", _date_part(node, part), value(date))
        case exp.DateTrunc() | exp.TimestampTrunc():
            return call(node, "date trunc", _date_part(node, *_arguments(node, "unit")), value(node.this))
        case _ if type(node) in _PLAIN:
            function, names = _PLAIN[type(node)]
            return call(node, function, *map(value, _arguments(node, names)))
        case exp.Tuple():
            raise unsupported(node, "A row of several values", remedy="It can stand only in IN.")
    raise unsupported(node, sql_name(node) if isinstance(node, exp.Anonymous) else f"{sql_name(node)} in this place")


def _arguments(node: exp.Expr, names: str) -> list[exp.Expr]:
    """The named arguments in order. One whose name ends in `?` may be missing."""
    arguments = []
    for name in names.split():
        if content := node.args.get(name.removesuffix("?")):
            arguments += content if isinstance(content, list) else [content]
        elif not name.endswith("?"):
            raise Refusal(node, f"{sql_name(node)} lacks an argument.")
    return arguments


def _quotient(node: exp.Div, dividend: Term, divisor: Term) -> Term:
    if NULL in (dividend, divisor):
        return NULL
    if isinstance(divisor, Const):
        start, rest = (dividend, ()) if isinstance(dividend, Const) else (Const(1), (dividend,))
        factor = FUNCTIONS["rounded quotient"](start.value, divisor.value, _MOST_DIGITS)
        if factor is not None and FUNCTIONS["*"](factor, divisor.value) == start.value:
            return chained(node, "*", *rest, Const(factor))
    raise unsupported(node.expression, "A division that may not be exact", "/", "Write ROUND(a / b, places).")


def _cast(node: exp.Cast, operand: Term) -> Term:
    kind = node.to.this.name if isinstance(node.to.this, exp.DataType.Type) else ""
    sizes = [each.name for each in node.to.expressions]
    if kind not in _CASTS or (sizes and kind != "DECIMAL") or not all(map(re.compile("[0-9]{1,3}").fullmatch, sizes)):
        remedy = "Cast to INTEGER, DECIMAL(p, s), VARCHAR, DATE or TIMESTAMP."
        raise unsupported(node, f"A cast to {kind}{'(…)' if sizes else ''}", remedy=remedy)
    converted = call(node, _CASTS[kind], operand)
    if _CASTS[kind] != "to number":
        return converted
    return call(node, "round", converted, Const(int(sizes[1]) if len(sizes) > 1 else 0))


def _date_part(node: exp.Expr, part: exp.Expr) -> Const:
    name = part.name.lower().removesuffix("s")
    if not isinstance(part, exp.Var | exp.Literal) or name not in DATE_PARTS:
        raise unsupported(node, f"The date part {part.name!r}", remedy=f"Use one of {', '.join(DATE_PARTS)}.")
    return Const(name)
