"""Typed reading of one setting. TOML and Python arguments both pass through here."""

from __future__ import annotations

import numbers
import os
from collections.abc import Collection, Iterable, Mapping, Set
from datetime import date, time
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

from repairsat.data.values import Number, Value, as_number
from repairsat.errors import SpecError, suggestion
from repairsat.frozen import frozen
from repairsat.logic.caret import excerpt
from repairsat.logic.tokens import MAX_DIGITS
from repairsat.spec.written.places import Place

Choice = TypeVar("Choice", bound=str)


@frozen
class Field:
    """A value as it was given, and its place. Each method returns it as one type or says why it is not."""

    given: object
    place: Place

    def mismatch(self, wanted: str) -> SpecError:
        return self.place.error(f"Expected {wanted}, not {_described(self.given)}.")

    def table(self, known: Collection[str] | None = None, homes: Mapping[str, str] | None = None) -> dict[str, Field]:
        """`homes` says where keys belong that users put here by mistake. None stands for a key that is left out."""
        if not isinstance(self.given, Mapping):
            raise self.mismatch("a table of keys and values")
        for key in self.given:
            if not isinstance(key, str):
                raise self.place.error(f"A key must be a text, not {_described(key)}.")
            if known is not None and key not in known:
                advice = f" It belongs {homes[key]}." if homes and key in homes else suggestion(key, known)
                raise (self.place / key).error(f"Unknown key {excerpt(key)!r}.{advice}")
        return {key: Field(value, self.place / key) for key, value in self.given.items() if value is not None}

    def items(self) -> list[Field]:
        if not isinstance(self.given, Iterable) or isinstance(self.given, str | bytes | Mapping):
            raise self.mismatch("a list in square brackets")
        ordered = sorted(self.given, key=repr) if isinstance(self.given, Set) else self.given
        return [Field(each, self.place / at) for at, each in enumerate(ordered)]

    def text(self) -> str:
        if not isinstance(self.given, str):
            raise self.mismatch("a text in quotes")
        return str(self.given)

    def texts(self) -> tuple[str, ...]:
        return tuple(each.text() for each in self.items())

    def path(self) -> str:
        spelled = os.fspath(self.given) if isinstance(self.given, os.PathLike) else self.given
        if not isinstance(spelled, str) or not spelled or "\0" in spelled:
            raise self.mismatch("a path")
        return spelled

    def flag(self) -> bool:
        if not isinstance(self.given, bool):
            raise self.mismatch("true or false")
        return self.given

    def choice(self, *choices: Choice) -> Choice:
        for choice in choices:
            if isinstance(self.given, str) and self.given == choice:
                return choice
        listed = ", ".join(map(repr, choices[:-1])) + f" or {choices[-1]!r}"
        raise self.mismatch(listed)

    def number(self, wanted: str = "a number") -> Number:
        """A float counts as the decimal that it prints as, so 0.1 is one tenth."""
        given = self.given
        if isinstance(given, float):
            given = Decimal(repr(float(given)))
        elif isinstance(given, numbers.Integral) and not isinstance(given, bool):
            given = Fraction(int(given))
        if not isinstance(given, Decimal | Fraction) or (isinstance(given, Decimal) and not given.is_finite()):
            raise self.mismatch(wanted)
        if _is_too_long(given):
            raise self.place.error(f"A number may have at most {MAX_DIGITS:,} digits.")
        try:
            return as_number(Fraction(given))
        except ValueError:
            raise self.mismatch("a number with a finite decimal spelling") from None

    def amount(self, wanted: str = "a number that is not negative") -> Fraction:
        number = self.number(wanted)
        if number < 0:
            raise self.mismatch(wanted)
        return Fraction(number)

    def whole(self, least: int, most: int) -> int:
        wanted = f"a whole number from {least:,} to {most:,}"
        number = self.number(wanted)
        if not isinstance(number, int) or not least <= number <= most:
            raise self.mismatch(wanted)
        return number

    def values(self) -> tuple[Value, ...]:
        return tuple(dict.fromkeys(each._value() for each in self.items()))

    def _value(self) -> Value:
        if self.given is None:
            return None
        if isinstance(self.given, date | time):
            return self.given.isoformat()
        return self.text() if isinstance(self.given, str) else self.number("a number, a text or a date")


def _is_too_long(number: Decimal | Fraction) -> bool:
    if isinstance(number, Decimal):
        return max(len(number.as_tuple().digits), abs(number.adjusted())) > MAX_DIGITS
    return max(abs(number.numerator), number.denominator) >= int(10**MAX_DIGITS)


def _described(given: object) -> str:
    if isinstance(given, bool):
        return str(given).lower()
    if isinstance(given, str):
        return repr(excerpt(given))
    if isinstance(given, int | Fraction) and _is_too_long(Fraction(given)):
        return "a very long number"
    if given is None or isinstance(given, numbers.Number | date | time):
        return excerpt(str(given))
    if isinstance(given, Mapping):
        return "a table"
    return "a list" if isinstance(given, list | tuple) else f"a value of type {type(given).__name__}"
