"""Calls of scalar functions as terms. Those of constants are computed at once."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from sqlglot import exp

from repairsat.logic.formula import NULL, Call, Const, Constant, Term
from repairsat.logic.functions import FUNCTIONS
from repairsat.logic.functions.arguments import finite_decimal
from repairsat.logic.functions.dates import MONTHS_IN, PARTS, SECONDS_IN
from repairsat.logic.functions.patterns import TESTS, PatternError, regular_expression
from repairsat.logic.sql.syntax.supported import Refusal, sql_name, unbracketed, unsupported
from repairsat.logic.tokens import MAX_DIGITS

Translate: TypeAlias = Callable[[exp.Expr], Term]

_ANY_DATE = datetime(2000, 1, 1).isoformat()
_PART_NAMES = {"dayofweek": "dow", "dayofyear": "doy", "dayofmonth": "day", "weekofyear": "week"}
_PLACE_OF_OPTIONS = {"regexp matches": 2, "regexp full match": 2, "regexp extract": 3, "regexp replace": 3}


class _Signature(NamedTuple):
    function: str
    fewest: int
    most: int = 100


_BY_NAME = {
    **dict.fromkeys(("REGEXP_MATCHES", "REGEXP_LIKE"), _Signature("regexp matches", 2, 3)),
    "REGEXP_FULL_MATCH": _Signature("regexp full match", 2, 3),
    "REGEXP_EXTRACT": _Signature("regexp extract", 2, 4),
    "REGEXP_REPLACE": _Signature("regexp replace", 3, 4),
    **dict.fromkeys(("STARTS_WITH", "PREFIX"), _Signature("starts with", 2, 2)),
    **dict.fromkeys(("ENDS_WITH", "SUFFIX"), _Signature("ends with", 2, 2)),
    "CONTAINS": _Signature("contains", 2, 2),
    "REVERSE": _Signature("reverse", 1, 1),
    "LPAD": _Signature("lpad", 2, 3),
    "RPAD": _Signature("rpad", 2, 3),
    "SPLIT_PART": _Signature("split part", 3, 3),
    "CONCAT_WS": _Signature("concat with separator", 2),
    "PRINTF": _Signature("printf", 1),
    "ISNULL": _Signature("coalesce", 2, 2),
    **dict.fromkeys(("POWER", "POW"), _Signature("power", 2, 2)),
    "TRUNC": _Signature("trunc", 1, 2),
    "LAST_DAY": _Signature("last day", 1, 1),
    "MAKE_DATE": _Signature("make date", 3, 3),
    "STRPTIME": _Signature("strptime", 2, 2),
    # The functions from here on take their arguments otherwise than SQL gives them.
    **dict.fromkeys(("DATE_DIFF", "DATEDIFF"), _Signature("date diff", 2, 3)),
    "DATE_PART": _Signature("date part", 2, 2),
    **{name.upper(): _Signature("date part", 1, 1) for name in (*_PART_NAMES, "week", "isodow", "isoyear", "epoch")},
    **dict.fromkeys(("DAYNAME", "MONTHNAME", "TIME"), _Signature("strftime", 1, 1)),
    "STRFTIME": _Signature("strftime", 2),
    "DATETIME": _Signature("to timestamp", 1),
    "JULIANDAY": _Signature("julian day", 1),
}
_LAYOUTS = {"DAYNAME": "%A", "MONTHNAME": "%B", "TIME": "%T"}

NAMES = frozenset(_BY_NAME)


def call(node: exp.Expr, function: str, *operands: Term) -> Term:
    if function in _PLACE_OF_OPTIONS:
        _check_expression(node, operands[1], *operands[_PLACE_OF_OPTIONS[function] :])
    constants = [operand.value for operand in operands if isinstance(operand, Const)]
    # Long operands are left alone: feeding results back in could double their length at each step.
    if len(constants) < len(operands) or sum(map(_length, constants)) > 2 * MAX_DIGITS:
        return Call(function, operands)
    result = FUNCTIONS[function](*constants)
    if result is None and None not in constants and not isinstance(node, exp.TryCast):
        raise Refusal(node, f"This has no value for {', '.join(repr(str(each)) for each in constants)}.")
    if not isinstance(result, Fraction):
        return Const(result)
    finite = finite_decimal(result)
    return Call(function, operands) if finite is None else Const(finite)


def _length(constant: Constant) -> int:
    return len(constant if isinstance(constant, str) else format(Decimal(constant or 0), "f"))


def _check_expression(node: exp.Expr, *pattern_and_options: Term) -> None:
    texts = [str(each.value) for each in pattern_and_options if isinstance(each, Const) and each != NULL]
    try:
        if len(texts) == len(pattern_and_options):
            regular_expression(*texts)
    except (PatternError, UnicodeError) as error:
        raise Refusal(node, f"This is no regular expression in RE2's syntax: {error}.") from None


def is_test(node: exp.Expr) -> bool:
    """Whether the node calls a function that gives 1 for true and 0 for false."""
    return isinstance(node, exp.Anonymous) and sql_name(node) in _BY_NAME and _BY_NAME[sql_name(node)].function in TESTS


def call_by_name(node: exp.Anonymous, value: Translate) -> Term:
    name, arguments = sql_name(node), node.expressions
    if name not in _BY_NAME:
        raise unsupported(node, name)
    function, fewest, most = _BY_NAME[name]
    if not fewest <= len(arguments) <= most:
        raise Refusal(node, f"{name} {'lacks an argument' if len(arguments) < fewest else 'has too many arguments'}.")
    match name, function, arguments:
        case _, "date part", [*part, date]:
            return call(node, function, date_part(node, part[0] if part else exp.var(name)), value(date))
        case _, "date diff", [later, earlier]:  # MySQL's
            return call(node, function, Const("day"), value(earlier), value(later))
        case _, "date diff", [part, *dates]:
            return call(node, function, date_unit(node, part), *map(value, dates))
        case "STRFTIME", _, [first, second, *modifiers]:
            # SQLite has the layout first, and DuckDB second.
            is_layout = isinstance(first, exp.Literal | exp.Column) and "%" in first.name
            layout, date = (first, second) if is_layout else (second, first)
            return _strftime(node, modified(node, [date, *modifiers], value), value(layout))
        case _, "strftime", [date]:
            return _strftime(node, value(date), Const(_LAYOUTS[name]))
        case _, "to timestamp" | "julian day", _:
            return call(node, function, modified(node, arguments, value))
    return call(node, function, *map(value, arguments))


def now() -> Const:
    """In UTC, as the data's times are. It is a constant, so every repair is judged at the same moment."""
    return Const(datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S").removesuffix(" 00:00:00"))


def _strftime(node: exp.Expr, date: Term, layout: Term) -> Term:
    if isinstance(layout, Const):
        call(node, "strftime", Const(_ANY_DATE), layout)  # refuses an unknown % code
    return call(node, "strftime", date, layout)


def modified(node: exp.Expr, arguments: Sequence[exp.Expr], value: Translate) -> Term:
    """A date and any of SQLite's modifiers, as in `DATE(at, 'start of month', '+1 day')`."""
    date, *modifiers = map(value, arguments)
    if date == Const("now"):
        date = now()
    for each in modifiers:
        if isinstance(each, Const) and FUNCTIONS["modify date"](_ANY_DATE, each.value) is None:
            raise unsupported(node, f"The modifier {each.value!r}", remedy="Use '+N days' or 'start of month'.")
    return call(node, "modify date", date, *modifiers) if modifiers else date


def date_part(node: exp.Expr, part: exp.Expr, known: Sequence[str] = tuple(PARTS)) -> Const:
    part = unbracketed(part)
    name = _PART_NAMES.get(part.name.lower(), part.name.lower().removesuffix("s"))
    if not isinstance(part, exp.Var | exp.Literal | exp.Column) or name not in known:
        raise unsupported(node, f"The date part {part.name!r}", remedy=f"Use one of {', '.join(known)}.")
    return Const(name)


def date_unit(node: exp.Expr, part: exp.Expr) -> Const:
    return date_part(node, part, (*MONTHS_IN, *SECONDS_IN))
