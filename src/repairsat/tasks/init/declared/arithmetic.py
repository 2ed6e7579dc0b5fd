"""Arithmetic on numbers and dates, where repairsat's exact results are the database's too."""

from __future__ import annotations

import re
from decimal import Decimal

from repairsat.frozen import frozen
from repairsat.io.schema import Collation, Family
from repairsat.tasks.init.declared.terms import (
    EXACT_NUMBERS,
    MOMENTS,
    Binding,
    Term,
    UnfaithfulError,
    as_integer,
    call,
    number,
    text,
    unmodelled,
)

_MONTHS = {"year": 12, "mon": 1, "month": 1}
_SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_SPAN = re.compile(r" *(?:([-+]?\d+) ([a-z]+?)s?\b|(\d+):(\d\d):(\d\d)$)")


@frozen
class Span(Term):
    """An interval, as a number of seconds. A month has 30 days, as it has when a database compares intervals."""

    parts: tuple[int, int] | None = None  # months and seconds, if it is a constant


def span(written: str) -> Span:
    """From a text such as '1 year 2 mons 04:00:00'."""
    parts, months, seconds = _SPAN.findall(written.lower()), 0, 0
    if _SPAN.sub("", written.lower()) or any(unit and unit not in _MONTHS | _SECONDS for _, unit, *_ in parts):
        raise UnfaithfulError(f"The interval '{written}' is not understood.")
    for count, unit, *clock in parts:
        months += int(count or 0) * _MONTHS.get(unit, 0)
        seconds += int(count or 0) * _SECONDS.get(unit, 0)
        seconds += sum(int(part or 0) * size for part, size in zip(clock, (3600, 60, 1), strict=True))
    total = seconds + months * 30 * _SECONDS["day"]
    return Span(str(total), Family.INTEGER, constant=Decimal(total), parts=(months, seconds))


def calculated(sign: str, left: Term, right: Term, dialect: str) -> Term:
    left, right = as_integer(left), as_integer(right)
    if sign == "+" and right.family in MOMENTS:
        left, right = right, left
    if left.family in MOMENTS and sign in "+-":
        return _on_dates(sign, left, right)
    for term in (left, right):
        if term.family in (Family.DOUBLE, Family.SINGLE):
            raise UnfaithfulError("It calculates in floating point, and repairsat calculates exactly.")
        if term.family not in EXACT_NUMBERS or isinstance(term, Span):
            raise unmodelled(term, "the arithmetic")
    family = Family.INTEGER if left.family is right.family is Family.INTEGER else Family.DECIMAL
    binding = Binding.SUM if sign in "+-" else Binding.PRODUCT
    result = Term(f"{left.within(binding)} {sign} {right.within(binding + 1)}", family, binding)
    if sign != "/":
        return result
    if family is not Family.INTEGER or dialect == "duckdb":
        raise UnfaithfulError("The database rounds its division.")
    return call("trunc", family, result)


def _on_dates(sign: str, left: Term, right: Term) -> Term:
    if isinstance(right, Span) and right.parts:
        months, seconds = right.parts
        unit = next(unit for unit in ("day", "hour", "minute", "second") if not seconds % _SECONDS[unit])
        shifts = [(months, "month"), (seconds // _SECONDS[unit], unit)]
        intervals = "".join(f" {sign} interval '{count} {name}'" for count, name in shifts if count)
        return Term(left.within(Binding.SUM) + intervals, Family.TIMESTAMP, Binding.SUM)
    if left.family is Family.DATE and right.family is Family.INTEGER and not isinstance(right, Span):
        return Term(f"cast({left.sql} as date) {sign} {right.within(Binding.PRODUCT)}", Family.DATE, Binding.SUM)
    if sign == "-" and left.family is right.family is Family.DATE:
        return call("date_diff", Family.INTEGER, text("day"), right, left)
    if sign == "-" and right.family in MOMENTS:
        return Span(f"epoch({left.sql}) - epoch({right.sql})", Family.DECIMAL, Binding.SUM)
    raise unmodelled(right, "the arithmetic")


def converted(term: Term, family: Family, scale: int | None, dialect: str) -> Term:
    """A cast of something that is no constant. `scale` is that of a DECIMAL(p, s)."""
    source = as_integer(term) if family in EXACT_NUMBERS else term
    if source.family is family and scale is None:
        return source if family is not Family.TEXT or dialect != "postgres" else _as_plain_text(source)
    if family is Family.TEXT and source.family in (Family.INTEGER, Family.ENUM):
        return Term(f"cast({source.sql} as varchar)" if source.family is Family.INTEGER else source.sql, family)
    if source.family is Family.INTEGER and family in (Family.DECIMAL, Family.DOUBLE):
        return Term(source.sql, family, source.binding)
    if family is Family.INTEGER and source.family is Family.DOUBLE and dialect == "sqlite":
        return call("trunc", family, source)
    if source.family is Family.DECIMAL and family in EXACT_NUMBERS:
        is_kept = family is Family.DECIMAL and scale is None
        return source if is_kept else call("round", family, source, number(scale or 0))
    if source.family in MOMENTS and family in MOMENTS:
        return Term(f"cast({source.sql} as {family.name.lower()})", family)
    raise unmodelled(source, "this cast")


def _as_plain_text(term: Term) -> Term:
    """citext ignores case only until it is cast."""
    is_citext = term.field is not None and term.field.type.endswith("citext")
    return Term(term.sql, Family.TEXT, term.binding, Collation.LOCALE) if is_citext else term
