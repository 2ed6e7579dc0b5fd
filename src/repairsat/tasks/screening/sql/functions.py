"""The functions of `logic.functions` that all engines can compute exactly as we do. Any other has an unknown value."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, reduce
from typing import Any

from repairsat.io.cells.conversions import Conversion
from repairsat.logic.functions import FUNCTIONS
from repairsat.tasks.screening.sql.cells import converted
from repairsat.tasks.screening.sql.values import (
    MOST_DIGITS,
    PLAIN_PLACES,
    UNKNOWN,
    Value,
    as_plain_decimal,
    decimal_type,
    exact,
    in_one_type,
    text_literal,
)
from repairsat.tasks.screening.sql.verdicts import TRUE, all_of, any_of, unless

_DAY = 86_400  # seconds
_LAST_LATIN, _LAST_CASED = 0x17F, 0x1E943
_NARROW_DIGITS = 18  # DuckDB multiplies two such decimals in 64 bits, and fails if that overflows
# What RE2, Java and PostgreSQL read alike, on texts of printable ASCII letters.
_SHARED_SYNTAX = re.compile(
    r"\^?(?:(?:[ -#%-',\-/-9:->@-Z_-z~.]|\\[dws!-/:-@\[-^{-}]|\[\^?(?:[ -%'-Z_-~]|\\[dws.-])+\]|\))"
    r"(?:[*+?]|\{\d\d?(?:,\d{0,2})?\})?|\((?:\?:)?|\|)*\$?"
)


def called(function: object, operands: Sequence[Value], constants: Sequence[Any], has_re2: bool) -> Value:
    """`constants` has the value of each operand that is written as a constant, and else None."""
    first, rest = operands[0] if operands else UNKNOWN, tuple(constants[1:])
    if isinstance(function, Conversion):
        return converted(first, function)
    match function, first.kind, rest:
        case "+" | "-", "moment", (int(days),) if abs(days) < 100_000:
            return _shifted(first, days if function == "+" else -days, 0)
        case "shift date", "moment", (0, int(seconds)) if abs(seconds) < 100_000 * _DAY:
            return _shifted(first, *divmod(seconds, _DAY))
        case "date diff", _, _ if constants[0] == "day" and all(each.kind == "moment" for each in operands[1:]):
            start, end = operands[1:]
            between = f"DATE_DIFF('day', CAST({start.sql} AS DATE), CAST({end.sql} AS DATE))"
            sure = all_of(start.ordered, end.ordered)
            return exact(f"(CASE WHEN {sure} THEN {between} END)", 10, 0, sure)
        case "to number", "exact" | "double" | "text", ():
            return replace(as_plain_decimal(converted(first, Conversion("number"))), origin="computed", is_null=None)
        case "+" | "-" | "*", _, _:
            return arithmetic(str(function), operands)
        case "coalesce", _, _ if alike := in_one_type(*operands):
            return chosen(alike, f"COALESCE({', '.join(each.sql for each in alike)})", _all_sure(alike))
        case "nullif", _, _ if alike := in_one_type(*operands):
            return chosen(alike, f"NULLIF({alike[0].sql}, {alike[1].sql})", _all_sure(alike))
        case "to date", "moment", ():
            return Value(f"CAST({first.sql} AS DATE)", "moment", first.ordered, type="DATE")
        case "date part", _, _ if constants[0] in ("year", "month", "day") and operands[1].kind == "moment":
            date = operands[1]
            part = f"CASE WHEN {date.ordinary} THEN CAST(EXTRACT({constants[0]} FROM {date.sql}) AS INT) END"
            return exact(f"({part})", 10, 0, date.ordered)
        case "abs" | "round" | "remainder", _, _:
            return _of_number(function, as_plain_decimal(first), rest)
        case "||" | "concat", _, _ if all(_as_text(each).kind == "text" for each in operands):
            texts = list(map(_as_text, operands))
            pieces = (each.sql if function == "||" else f"COALESCE({each.sql}, '')" for each in texts)
            return Value(f"({' || '.join(pieces)})", "text", _all_sure(texts))
    text = _as_text(first)
    are_plain = all(each.kind != "unknown" for each in operands)
    return _of_text(function, text, rest, has_re2) if text.kind == "text" and are_plain else UNKNOWN


def _all_sure(values: Sequence[Value]) -> str:
    return all_of(*(each.sure for each in values))


def chosen(alike: Sequence[Value], sql: str, sure: str) -> Value:
    """A value that is one of these in each row."""
    model = next((each for each in alike if each.kind != "null"), UNKNOWN)
    ordinary, meets_constants = all_of(*(each.ordinary for each in alike)), all(each.meets_constants for each in alike)
    value = replace(model, sql=sql, sure=sure, ordinary=ordinary, is_null=None, meets_constants=meets_constants)
    return replace(value, origin="computed" if any(each.origin == "computed" for each in alike) else "cell")


def _as_text(value: Value) -> Value:
    return converted(value, Conversion("text"))


def _shifted(moment: Value, days: int, seconds: int) -> Value:
    inside = f"{moment.sql} BETWEEN CAST('1000-01-01' AS {moment.type}) AND CAST('9000-01-01' AS {moment.type})"
    later = f"CAST({moment.sql} AS TIMESTAMP) + INTERVAL '{days}' DAY + INTERVAL '{seconds}' SECOND"
    return replace(moment.guarded(f"(CASE WHEN {inside} THEN {later} END)", inside), type="TIMESTAMP", is_null=None)


def arithmetic(operator: str, operands: Sequence[Value]) -> Value:
    def applied(left: Value, right: Value) -> Value:
        if not (left.digits and right.digits):
            return UNKNOWN
        if operator == "*":
            scale, digits = left.scale + right.scale, left.digits + right.digits
        else:
            scale = max(left.scale, right.scale)
            digits = 1 + scale + max(left.digits - left.scale, right.digits - right.scale)
        width = max(left.digits, _NARROW_DIGITS + 1) if digits > _NARROW_DIGITS else left.digits
        # Spark keeps at least six places, and drops further ones if its type for the result would be too long.
        if digits > MOST_DIGITS or (scale > PLAIN_PLACES and digits + width - left.digits >= MOST_DIGITS):
            return UNKNOWN
        one = f"CAST({left.sql} AS {decimal_type(width, left.scale)})"
        other = f"CAST({right.sql} AS {decimal_type(right.digits, right.scale)})"
        return exact(f"({one} {operator} {other})", digits, scale, all_of(left.sure, right.sure))

    return reduce(applied, map(as_plain_decimal, operands))


def _of_number(function: object, number: Value, rest: tuple[Any, ...]) -> Value:
    if not number.digits or number.digits >= MOST_DIGITS:
        return UNKNOWN
    digits, scale = number.digits + 1, number.scale
    wide = f"CAST({number.sql} AS {decimal_type(digits, scale)})"
    match function, rest:
        case "abs", ():
            return exact(f"ABS({wide})", digits, scale, number.sure)
        case "round", () | (int(),) if 0 <= (places := rest[0] if rest else 0) <= scale:
            return exact(f"ROUND({wide}, {places})", digits - scale + places, places, number.sure)
        case "remainder", (int(divisor),) if 0 < divisor < 10**9 and not scale:
            return exact(f"({number.sql} % {divisor})", 10, 0, number.sure)
    return UNKNOWN


def _of_text(function: object, text: Value, rest: tuple[Any, ...], has_re2: bool) -> Value:
    def result(sql: str) -> Value:
        return Value(sql, "text", text.sure)

    def test(condition: str, sure: str = TRUE) -> Value:
        return exact(f"CAST(({condition}) AS INT)", 1, 0, all_of(text.sure, sure))

    cell = text.sql
    match function, rest:
        case "lower" | "upper", ():
            return result(_in_case(str(function), cell))
        case "length", ():
            return exact(f"LENGTH({cell})", 10, 0, text.sure)
        case "trim" | "ltrim" | "rtrim", () | (str(),) if rest != ("",):
            return result(f"{function}({cell}, {text_literal(rest[0] if rest else _trimmed_spaces())})")
        case "substring", (int(start),) | (int(start), int()) if all(0 < each < 10**9 for each in (start, *rest)):
            return result(f"SUBSTRING({cell}, {', '.join(map(str, rest))})")
        case "left" | "right", (int(count),) if 0 < count < 10**9:
            return result(f"{function}({cell}, {count})")
        case "replace", (str(old), str(new)) if old:
            return result(f"REPLACE({cell}, {text_literal(old)}, {text_literal(new)})")
        case "starts with" | "ends with", (str(part),) if part:
            return test(
                f"{'LEFT' if function == 'starts with' else 'RIGHT'}({cell}, {len(part)}) = {text_literal(part)}"
            )
        case "contains", (str(part),) if part:
            return test(f"STRPOS({cell}, {text_literal(part)}) > 0")
        case "like", (str(pattern),) if "\\" not in pattern:  # to some engines, that is an escape
            return test(f"{cell} LIKE {text_literal(pattern)}")
        case "ilike", (str(pattern),) if "\\" not in pattern:
            return test(f"{_in_case('lower', cell)} LIKE {text_literal(str(FUNCTIONS['lower'](pattern)))}")
        case "regexp matches" | "regexp full match", (str(pattern),) if (
            FUNCTIONS[str(function)]("", pattern) is not None
        ):
            whole = pattern if function == "regexp matches" else f"^(?:{pattern})$"
            found = f"REGEXP_MATCHES({cell}, {text_literal(whole)})"
            if has_re2 and "\\Q" not in pattern:
                return test(found)
            if _SHARED_SYNTAX.fullmatch(pattern):
                return test(found, any_of(f"{cell} IS NULL", unless(f"REGEXP_MATCHES({cell}, '[^ -~]')")))
    return UNKNOWN


def _in_case(function: str, cell: str) -> str:
    """The engines differ beyond ASCII, so there they get our own table of letters. The long one is slow."""
    latin, every = (_letters(FUNCTIONS[function], last) for last in (_LAST_LATIN, _LAST_CASED))
    return (
        f"(CASE WHEN NOT REGEXP_MATCHES({cell}, '[^ -~]') THEN {function}({cell}) "
        f"WHEN NOT REGEXP_MATCHES({cell}, '[^ -{chr(_LAST_LATIN)}]') THEN TRANSLATE({cell}, {latin}) "
        f"ELSE TRANSLATE({cell}, {every}) END)"
    )


@cache
def _letters(change: Callable[[str], Any], last: int) -> str:
    cased = [letter for letter in map(chr, range(last + 1)) if letter.lower() != letter or letter.upper() != letter]
    pairs = {letter: other for letter in cased if (other := change(letter)) != letter}
    return f"'{''.join(pairs)}', '{''.join(pairs.values())}'"


@cache
def _trimmed_spaces() -> str:
    return "".join(letter for letter in map(chr, range(0x3001)) if letter.isspace() and not FUNCTIONS["trim"](letter))
