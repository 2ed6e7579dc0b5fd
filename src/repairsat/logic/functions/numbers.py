"""Exact arithmetic. `+` and `-` also move dates."""

import operator
import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from math import ceil, floor

from repairsat.logic.functions.arguments import (
    UNROUNDED,
    Exact,
    Function,
    Number,
    as_moment,
    as_number,
    as_whole,
    plain,
    strict,
)
from repairsat.logic.functions.dates import shifted

_MOST_PLACES = 1000
_MOST_BITS_OF_A_POWER = 4096
_TRUTHS = {"false": 0, "true": 1}
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?\s*", re.ASCII)


def _operation(of_decimals: Callable[..., Decimal], of_fractions: Callable[..., Number]) -> Callable[..., Number]:
    def apply(*numbers: Number) -> Number:
        if any(isinstance(number, Fraction) for number in numbers):
            return plain(of_fractions(*(Fraction(each) for each in numbers)))
        return plain(of_decimals(*numbers))

    return apply


_plus, _times = _operation(UNROUNDED.add, operator.add), _operation(UNROUNDED.multiply, operator.mul)
_remainder = _operation(UNROUNDED.remainder, lambda left, right: left - int(left / right) * right)


def rounded(number: Number, places: int = 0, half: Fraction = Fraction(1, 2)) -> int | Decimal | None:
    """Halves go away from zero. With `half` 0, the further digits are cut off."""
    if abs(places) > _MOST_PLACES:
        return None
    units = floor(abs(Fraction(number)) * Fraction(10) ** places + half)
    result = UNROUNDED.scaleb(Decimal(-units if number < 0 else units), -places)
    return int(result) if result == int(result) else UNROUNDED.normalize(result)


def _quotient(dividend: Number, divisor: Number) -> Number | None:
    return plain(Fraction(dividend) / Fraction(divisor)) if divisor else None


def _power(base: Number, exponent: int) -> Number | None:
    bits = max(each.bit_length() for each in base.as_integer_ratio()) * abs(exponent)
    return plain(Fraction(base) ** exponent) if bits <= _MOST_BITS_OF_A_POWER and (base or exponent >= 0) else None


def to_number(value: Exact) -> Number | None:
    if isinstance(value, str):
        return plain(Decimal(value)) if _NUMBER.fullmatch(value) else _TRUTHS.get(value.lower())
    return value


def _add(left: Exact, right: Exact) -> Exact:
    """The sum of two numbers, or a date moved by a number of days."""
    if isinstance(left, Number) and isinstance(right, Number):
        return _plus(left, right)
    date, days = (left, right) if isinstance(left, str) else (right, left)
    moment, whole = as_moment(date), as_whole(days)
    return None if moment is None or whole is None else shifted(moment, 0, whole * 86_400)


def _subtract(left: Exact, right: Exact) -> Exact:
    """Two dates differ by a number of days. If their times of day differ, SQL gives an interval, and this null."""
    if isinstance(right, Number):
        return _add(left, _times(-1, right))
    later, earlier = as_moment(left), as_moment(right)
    if later is None or earlier is None or later.time() != earlier.time():
        return None
    return (later - earlier).days


FUNCTIONS: dict[str, Function] = {
    # Where no operand is a text, these three equal the `Arithmetic` of the same name.
    "+": lambda *values: reduce(_add, values),
    "-": lambda *values: reduce(_subtract, values),
    "*": strict(lambda *numbers: reduce(_times, numbers), as_number),
    "/": strict(_quotient, as_number),
    "remainder": strict(lambda left, right: _remainder(left, right) if right else None, as_number),
    "power": strict(_power, as_number, as_whole),
    "abs": strict(_operation(UNROUNDED.abs, abs), as_number),
    "sign": strict(lambda number: (number > 0) - (number < 0), as_number),
    "floor": strict(floor, as_number),
    "ceil": strict(ceil, as_number),
    "round": strict(rounded, as_number, as_whole),
    "trunc": strict(lambda number, places=0: rounded(number, places, Fraction(0)), as_number, as_whole),
    "to number": to_number,
}
