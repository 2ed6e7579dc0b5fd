"""The functions that a `Call` may name. Each is pure and exact, and gives null where it does not apply.

They follow DuckDB. A text function reads a number by its digits, because a text file types each cell by itself: in a
column of postcodes, 35233 is a number and 01907 a text. Dates are ISO texts, with midnight as the bare date.
"""

import re
from calendar import monthrange
from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import lru_cache, reduce
from math import ceil, floor
from typing import Any, TypeAlias

from repairsat.logic.formula import Constant

Number: TypeAlias = int | Decimal

_EXACT = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN)
DATE_PARTS = ("year", "quarter", "month", "day", "hour", "minute", "second")

_MOST_PLACES = 1000
_TRUTHS = {"false": 0, "true": 1}
_SPACES = " \xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?\s*", re.ASCII)
_MOMENT = re.compile(r"(\d{4})-(\d\d?)-(\d\d?)(?:[ T](\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{1,6})\d*)?)?)?", re.ASCII)


def _plain(number: Decimal) -> Number:
    return int(number) if number == number.to_integral_value() else _EXACT.normalize(number)


def _number(value: Constant) -> Number | None:
    return None if isinstance(value, str) else value


def _whole(value: Constant) -> int | None:
    return int(value) if isinstance(value, int | Decimal) and value == int(value) else None


def _text(value: Constant) -> str | None:
    return value if value is None or isinstance(value, str) else format(_EXACT.normalize(Decimal(value)), "f")


def _moment(value: Constant) -> datetime | None:
    found = _MOMENT.fullmatch(value) if isinstance(value, str) else None
    if not found:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
    try:
        return datetime(year, month, day, hour, minute, second, int((found[7] or "").ljust(6, "0")))
    except ValueError:
        return None


def _spelled(moment: datetime) -> str:
    text = moment.isoformat(" ")
    return text.rstrip("0") if moment.microsecond else text.removesuffix(" 00:00:00")


def _strict(function: Callable[..., Constant], *readers: Callable[[Constant], Any]) -> Callable[..., Constant]:
    """Pass each argument through its reader, and give null if one of them is null or unreadable."""

    def apply(*values: Constant) -> Constant:
        arguments = [read(value) for read, value in zip(readers, values, strict=False)]
        return None if None in arguments else function(*arguments)

    return apply


@lru_cache(maxsize=256)
def _like_expression(pattern: str, escape: str) -> re.Pattern[str] | None:
    pieces: list[list[str]] = [[]]
    letters = iter(pattern)
    for letter in letters:
        if letter == escape:
            if (escaped := next(letters, None)) is None:
                return None
            pieces[-1].append(re.escape(escaped))
        elif letter == "%":
            pieces.append([])
        else:
            pieces[-1].append("." if letter == "_" else re.escape(letter))
    first, *rest = map("".join, pieces)
    # The earliest match of an inner piece is never worse than a later one, so atomic groups lose nothing.
    inner = "".join(f"(?>.*?{piece})" for piece in rest[:-1])
    return re.compile(f"{first}{inner}.*{rest[-1]}" if rest else first, re.DOTALL)


def _like(text: str, pattern: str, escape: str = "") -> int | None:
    expression = _like_expression(pattern, escape) if len(escape) <= 1 else None
    return int(expression.fullmatch(text) is not None) if expression else None


def _ilike(text: str, pattern: str, escape: str = "") -> int | None:
    return _like(_lower(text), _lower(pattern), _lower(escape))


def _upper(text: str) -> str:
    """Letter for letter, where Python would turn one letter into several."""
    if text.isascii():
        return text.upper()
    letters = text.replace("ß", "ẞ")
    return "".join(next(form for form in (each.upper(), each.title(), each) if len(form) == 1) for each in letters)


def _lower(text: str) -> str:
    return text.lower() if text.isascii() else "".join(letter.lower()[0] for letter in text)


def _substring(text: str, start: int, length: int | None = None) -> str:
    """Positions count from 1, or from the end if negative. A negative length reaches backwards."""
    first = start - 1 if start >= 0 else len(text) + start
    ends = (first, max(first, len(text))) if length is None else sorted((first, first + length))
    return text[max(ends[0], 0) : max(ends[1], 0)]


def _rounded(number: Number | Fraction, places: int = 0) -> Number | None:
    """Halves go away from zero."""
    if abs(places) > _MOST_PLACES:
        return None
    units = floor(abs(Fraction(number)) * Fraction(10) ** places + Fraction(1, 2))
    return _plain(_EXACT.scaleb(Decimal(-units if number < 0 else units), -places))


def _rounded_quotient(dividend: Number, divisor: Number, places: int = 0) -> Number | None:
    return _rounded(Fraction(dividend) / Fraction(divisor), places) if divisor else None


def _to_number(value: Constant) -> Number | None:
    if isinstance(value, str):
        return _plain(Decimal(value)) if _NUMBER.fullmatch(value) else _TRUTHS.get(value.lower())
    return value


def _shifted(moment: datetime, months: int, seconds: int) -> str | None:
    year, month = divmod(moment.year * 12 + moment.month - 1 + months, 12)
    try:
        day = min(moment.day, monthrange(year, month + 1)[1])
        return _spelled(moment.replace(year, month + 1, day) + timedelta(seconds=seconds))
    except (ValueError, OverflowError):
        return None


def _add(left: Constant, right: Constant) -> Constant:
    """The sum of two numbers, or a date moved by a number of days."""
    if isinstance(left, int | Decimal) and isinstance(right, int | Decimal):
        return _plain(_EXACT.add(left, right))
    date, days = (left, right) if isinstance(left, str) else (right, left)
    moment, whole = _moment(date), _whole(days)
    return None if moment is None or whole is None else _shifted(moment, 0, whole * 86_400)


def _subtract(left: Constant, right: Constant) -> Constant:
    """Two dates differ by a number of days. Between times of day that need not be a finite decimal, so it is null."""
    if isinstance(right, int | Decimal):
        return _add(left, _EXACT.minus(right))
    later, earlier = _moment(left), _moment(right)
    if later is None or earlier is None or later.time() != earlier.time():
        return None
    return (later - earlier).days


_multiply = _strict(lambda left, right: _plain(_EXACT.multiply(left, right)), _number, _number)


def _date_part(part: str, moment: datetime) -> int | None:
    if part not in DATE_PARTS:
        return None
    return (moment.month + 2) // 3 if part == "quarter" else int(getattr(moment, part))


def _date_trunc(part: str, moment: datetime) -> str | None:
    if part == "quarter":
        part, moment = "month", moment.replace(month=moment.month - (moment.month - 1) % 3, day=1)
    if part not in DATE_PARTS:
        return None
    finer = DATE_PARTS[DATE_PARTS.index(part) + 1 :]
    starts: dict[str, Any] = {each: int(each in ("month", "day")) for each in finer if each != "quarter"}
    return _spelled(moment.replace(microsecond=0, **starts))


def _extreme(choose: Callable[[list[Any]], Constant]) -> Callable[..., Constant]:
    def apply(*values: Constant) -> Constant:
        present = [value for value in values if value is not None]
        return choose(present) if len({isinstance(value, str) for value in present}) == 1 else None

    return apply


FUNCTIONS: dict[str, Callable[..., Constant]] = {
    "like": _strict(_like, _text, _text, _text),
    "ilike": _strict(_ilike, _text, _text, _text),
    "upper": _strict(_upper, _text),
    "lower": _strict(_lower, _text),
    "length": _strict(len, _text),
    "trim": _strict(lambda text, letters=_SPACES: text.strip(letters), _text, _text),
    "ltrim": _strict(lambda text, letters=_SPACES: text.lstrip(letters), _text, _text),
    "rtrim": _strict(lambda text, letters=_SPACES: text.rstrip(letters), _text, _text),
    "substring": _strict(_substring, _text, _whole, _whole),
    "left": _strict(lambda text, count: text[:count], _text, _whole),
    "right": _strict(lambda text, count: text[-count:] if count else "", _text, _whole),
    "replace": _strict(lambda text, old, new: text.replace(old, new) if old else text, _text, _text, _text),
    "position": _strict(lambda text, part: text.find(part) + 1, _text, _text),
    "||": lambda *values: None if None in values else "".join(_text(value) or "" for value in values),
    "concat": lambda *values: "".join(_text(value) or "" for value in values),
    # Where no operand is a text, these three equal the `Arithmetic` of the same name.
    "+": lambda *values: reduce(_add, values),
    "-": lambda *values: reduce(_subtract, values),
    "*": lambda *values: reduce(_multiply, values),
    "remainder": _strict(
        lambda left, right: _plain(_EXACT.remainder(left, right)) if right else None, _number, _number
    ),
    "abs": _strict(lambda number: _plain(_EXACT.abs(number)), _number),
    "sign": _strict(lambda number: (number > 0) - (number < 0), _number),
    "floor": _strict(floor, _number),
    "ceil": _strict(ceil, _number),
    "round": _strict(_rounded, _number, _whole),
    "rounded quotient": _strict(_rounded_quotient, _number, _number, _whole),
    "coalesce": lambda *values: next((value for value in values if value is not None), None),
    "nullif": lambda value, other: None if value == other else value,
    "least": _extreme(min),
    "greatest": _extreme(max),
    "to number": _to_number,
    "to text": _text,
    "to date": _strict(lambda moment: moment.date().isoformat(), _moment),
    "to timestamp": _strict(_spelled, _moment),
    "shift date": _strict(_shifted, _moment, _whole, _whole),
    "date part": _strict(_date_part, _text, _moment),
    "date trunc": _strict(_date_trunc, _text, _moment),
}
