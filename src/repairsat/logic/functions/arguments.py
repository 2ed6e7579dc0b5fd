"""How functions read their arguments. Each reader gives None for a value that is not of its kind."""

import re
from collections.abc import Callable
from datetime import datetime
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from repairsat.logic.formula import Constant

Number: TypeAlias = int | Decimal | Fraction
Exact: TypeAlias = Constant | Fraction  # a quotient stays a fraction until it is shown
Function: TypeAlias = Callable[..., Exact]

UNROUNDED = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN)

_SHOWN = Context(prec=15, Emax=MAX_EMAX, Emin=MIN_EMIN)
_MOMENT = re.compile(r"(\d{4})-(\d\d?)-(\d\d?)(?:[ T](\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{1,6})\d*)?)?)?", re.ASCII)


def strict(function: Function, *readers: Callable[[Exact], Any]) -> Function:
    """Pass each argument through its reader, and give null if one of them is null or unreadable.

    The last reader also reads any further arguments.
    """

    def apply(*values: Exact) -> Exact:
        arguments = [readers[min(at, len(readers) - 1)](value) for at, value in enumerate(values)]
        return None if None in arguments else function(*arguments)

    return apply


def as_number(value: Exact) -> Number | None:
    return None if isinstance(value, str) else value


def as_whole(value: Exact) -> int | None:
    return int(value) if isinstance(value, Number) and value == int(value) else None


def as_text(value: Exact) -> str | None:
    """A number is read by its digits, so that `zip LIKE '35%'` finds the number 35233."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Fraction):
        finite = finite_decimal(value)
        value = _SHOWN.divide(value.numerator, value.denominator) if finite is None else finite
    return format(UNROUNDED.normalize(Decimal(value)), "f")


def as_moment(value: Exact) -> datetime | None:
    found = _MOMENT.fullmatch(value) if isinstance(value, str) else None
    if not found:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
    try:
        return datetime(year, month, day, hour, minute, second, int((found[7] or "").ljust(6, "0")))
    except ValueError:
        return None


def plain(number: Number) -> Number:
    """An int if it is whole, and without trailing zeros."""
    if number == int(number):
        return int(number)
    return UNROUNDED.normalize(number) if isinstance(number, Decimal) else number


def finite_decimal(fraction: Fraction) -> Decimal | None:
    places = fraction.denominator.bit_length()  # no fewer than its factors 2 and 5
    units, rest = divmod(fraction.numerator * 10**places, fraction.denominator)
    return None if rest else UNROUNDED.normalize(UNROUNDED.scaleb(Decimal(units), -places))
