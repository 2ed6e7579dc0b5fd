"""Literals, operators, casts and the functions that have a syntax of their own, as terms."""

import re

from sqlglot import exp

from repairsat.logic.formula import NULL, Arithmetic, Call, Const, Term
from repairsat.logic.functions import FUNCTIONS
from repairsat.logic.functions.dates import MONTHS_IN, SECONDS_IN
from repairsat.logic.functions.numbers import to_number
from repairsat.logic.sql.calls import Translate, call, call_by_name, date_part, date_unit, modified, now
from repairsat.logic.sql.syntax.supported import Refusal, sql_name, unbracketed, unsupported
from repairsat.logic.tokens import MAX_DIGITS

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
    exp.Pow: ("power", "this expression"),
}
_TRIMS = {"": "trim", "BOTH": "trim", "LEADING": "ltrim", "TRAILING": "rtrim"}
_UNROUNDED = ("FLOAT", "DOUBLE")  # the value stays exact
_CASTS = {
    **dict.fromkeys(("TINYINT", "SMALLINT", "INT", "BIGINT", "INT128", "DECIMAL", *_UNROUNDED), "to number"),
    **dict.fromkeys(("TIMESTAMP", "TIMESTAMPNTZ"), "to timestamp"),
    "TEXT": "to text",
    "DATE": "to date",
}
_SPAN = re.compile(r" *([-+]?[0-9]{1,18}) *([a-z]+?)s?(?: +|$)")


def literal(node: exp.Literal) -> Term:
    if node.is_string:
        return Const(node.name)
    if len(node.name) > MAX_DIGITS or to_number(node.name) is None:
        raise Refusal(node, f"This is not a number of at most {MAX_DIGITS:,} digits.")
    return call(node, "to number", Const(node.name))


def as_number(term: Term) -> Term:
    """The term where only a number will do: a sum then cannot be a date, and needs no call."""
    if isinstance(term, Call) and (term.function == "+" or (term.function == "-" and _numeric(*term.operands[1:]))):
        return Arithmetic(term.function, tuple(map(as_number, term.operands)))
    return term


def _numeric(*terms: Term) -> bool:
    return all(isinstance(t, Arithmetic) or (isinstance(t, Const) and not isinstance(t.value, str)) for t in terms)


def chained(node: exp.Expr, sign: str, *operands: Term) -> Term:
    """One of `+`, `-`, `*` and `||` from left to right."""
    if sign != "||":
        operands = tuple(_digits_as_number(node, operand) for operand in operands)
    if sign == "||" or all(isinstance(operand, Const) for operand in operands):
        return call(node, sign, *operands)
    for operand in operands:
        text = operand.value if isinstance(operand, Const) else None
        if isinstance(text, str) and (sign == "*" or FUNCTIONS["to date"](text) is None):
            raise Refusal(node, f"The operator {sign} does not apply to the text {text!r}.", sign)
    if sign == "*" or _numeric(*(operands[:1] if sign == "-" else operands)):
        return Arithmetic(sign, tuple(map(as_number, operands)))
    return Call(sign, operands)


def _digits_as_number(node: exp.Expr, term: Term) -> Term:
    """`STRFTIME('%Y', 'now')` is a text, and years are subtracted from it."""
    is_digits = isinstance(term, Const) and isinstance(term.value, str) and term.value.isdecimal()
    return call(node, "to number", term) if is_digits else term


def shifted(date: Term, interval: exp.Expr, direction: int) -> Term:
    unit = interval.args.get("unit")
    amount = unbracketed(interval.this) if interval.this else None
    text = f"{amount.name} {unit.name if unit else ''}".lower().strip() if isinstance(amount, exp.Literal) else ""
    spans = [(int(count) * direction, name) for count, name in _SPAN.findall(text)]
    plain = isinstance(unit, exp.Var | None) and not _SPAN.sub("", text)
    if not (spans and plain and all(name in MONTHS_IN | SECONDS_IN for _, name in spans)):
        units = ", ".join(MONTHS_IN | SECONDS_IN).upper()
        raise unsupported(interval, "This INTERVAL", "INTERVAL", f"Give a whole number and one of {units}.")
    months, seconds = (sum(count * sizes.get(name, 0) for count, name in spans) for sizes in (MONTHS_IN, SECONDS_IN))
    return call(interval.parent or interval, "shift date", date, Const(months), Const(seconds))


def scalar(node: exp.Expr, value: Translate) -> Term:
    """A function of values. `value` translates its operands."""
    match node:
        case exp.Neg():
            return chained(node, "*", Const(-1), value(node.this))
        case exp.Div():
            return quotient(node, value(node.this), value(node.expression))
        case exp.DateAdd() if isinstance(node.expression, exp.Interval):
            return shifted(value(node.this), node.expression, 1)
        case exp.Anonymous(expressions=[date, exp.Interval() as interval]) if sql_name(node) == "DATE_SUB":
            return shifted(value(date), interval, -1)
        case exp.CurrentDate():
            return call(node, "to date", now())
        case exp.CurrentTimestamp() | exp.Anonymous(expressions=[]) if sql_name(node) in ("CURRENT_TIMESTAMP", "NOW"):
            return now()
        case exp.Date():
            return call(node, "to date", modified(node, _arguments(node, "this zone? expressions?"), value))
        case exp.Anonymous():
            return call_by_name(node, value)
        case exp.Trim():
            return call(node, _TRIMS[node.text("position")], *map(value, _arguments(node, "this expression?")))
        case exp.Cast():
            return _cast(node, value(node.this))
        case exp.Year() | exp.Quarter() | exp.Month() | exp.Day() | exp.Hour() | exp.Minute() | exp.Second():
            return call(node, "date part", Const(node.key), value(node.this))
        case exp.DayOfWeek() | exp.DayOfWeekIso():
            return call(node, "date part", Const("dow" if node.key == "dayofweek" else "isodow"), value(node.this))
        case exp.Extract():
            return call(node, "date part", date_part(node, node.this), value(node.expression))
        case exp.DateTrunc() | exp.TimestampTrunc():
            return call(node, "date trunc", date_unit(node, *_arguments(node, "unit")), value(node.this))
        case _ if type(node) in _PLAIN:
            function, names = _PLAIN[type(node)]
            return call(node, function, *map(value, _arguments(node, names)))
        case exp.Tuple():
            raise unsupported(node, "A row of several values", remedy="It can stand only in IN.")
    raise unsupported(node, f"{sql_name(node)} in this place")


def _arguments(node: exp.Expr, names: str) -> list[exp.Expr]:
    """The named arguments in order. One whose name ends in `?` may be missing."""
    arguments = []
    for name in names.split():
        if content := node.args.get(name.removesuffix("?")):
            arguments += content if isinstance(content, list) else [content]
        elif not name.endswith("?"):
            raise Refusal(node, f"{sql_name(node)} lacks an argument.")
    return arguments


def quotient(node: exp.Expr, dividend: Term, divisor: Term) -> Term:
    """Exact, also of whole numbers. A product is faster, so `x / 4` is `x * 0.25`."""
    if NULL in (dividend, divisor):
        return NULL
    if isinstance(divisor, Const) and isinstance(factor := call(node, "/", Const(1), divisor), Const):
        return chained(node, "*", dividend, factor)
    return call(node, "/", as_number(dividend), as_number(divisor))


def _cast(node: exp.Cast, operand: Term) -> Term:
    kind = node.to.this.name if isinstance(node.to.this, exp.DataType.Type) else ""
    sizes = [each.name for each in node.to.expressions]
    if kind not in _CASTS or (sizes and kind != "DECIMAL") or not all(map(re.compile("[0-9]{1,3}").fullmatch, sizes)):
        remedy = "Cast to INTEGER, DECIMAL(p, s), DOUBLE, VARCHAR, DATE or TIMESTAMP."
        raise unsupported(node, f"A cast to {kind}{'(…)' if sizes else ''}", remedy=remedy)
    converted = call(node, _CASTS[kind], operand)
    if _CASTS[kind] != "to number" or kind in _UNROUNDED:
        return converted
    return call(node, "round", converted, Const(int(sizes[1]) if len(sizes) > 1 else 0))
