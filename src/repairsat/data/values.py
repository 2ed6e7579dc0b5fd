"""A value is null, an exact number or a text. Dates and times are texts in ISO spelling, so they sort in time order."""

from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from typing import TypeAlias

Number: TypeAlias = int | Decimal
Value: TypeAlias = Number | str | None
Row: TypeAlias = tuple[Value, ...]


def from_units(units: int, scale: int) -> Number:
    """units × 10^-scale, as an int if it is whole. Decimal arithmetic would round, so none is used."""
    while scale and units % 10 == 0:
        units, scale = units // 10, scale - 1
    if not scale:
        return units
    sign, digits, _ = Decimal(units).as_tuple()
    return Decimal((sign, digits, -scale))


def to_units(number: Number | Fraction) -> tuple[int, int]:
    """The least scale, and the units, with number = units × 10^-scale. The number must be a finite decimal."""
    numerator, denominator = number.as_integer_ratio()
    twos = (denominator & -denominator).bit_length() - 1
    fives, rest = 0, denominator >> twos
    while rest % 5 == 0:
        fives, rest = fives + 1, rest // 5
    if rest != 1:
        raise ValueError(f"{number} is not a finite decimal")
    scale = max(twos, fives)
    return numerator * 10**scale // denominator, scale


def as_number(fraction: Fraction | int) -> Number:
    return from_units(*to_units(fraction))


def as_decimal(fraction: Fraction, rounding: str = ROUND_HALF_UP) -> Number:
    """Exact if the fraction has a finite decimal, and else to 15 significant digits."""
    try:
        return as_number(fraction)
    except ValueError:
        context = Context(prec=15, rounding=rounding, Emax=MAX_EMAX, Emin=MIN_EMIN)
        return from_units(*to_units(context.divide(fraction.numerator, fraction.denominator)))


def show(value: Value) -> str:
    """The value as a formula spells it."""
    if value is None:
        return "null"
    return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else format(Decimal(value), "f")
