"""Pieces of a rule's SQL that know their type, and how the database compares them."""

from __future__ import annotations

import re
import struct
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from enum import IntEnum, auto

from repairsat.data.dates import canonical
from repairsat.data.values import show
from repairsat.frozen import frozen
from repairsat.io.schema import NUMBERS, Collation, Family, Field

EXACT_NUMBERS = (Family.INTEGER, Family.DECIMAL)
MOMENTS = (Family.DATE, Family.TIMESTAMP)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.IGNORECASE)
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d+)?)?|-?infinity")


class UnfaithfulError(Exception):
    """A rule might reject a row that the database accepts. The message is the reason, as a sentence."""


class Binding(IntEnum):
    """How tightly a term's outermost operator binds."""

    OR = auto()
    AND = auto()
    NOT = auto()
    TEST = auto()
    SUM = auto()
    PRODUCT = auto()
    ATOM = auto()


@frozen
class Term:
    sql: str
    family: Family | None  # None for a null, or for a quoted constant that takes the type of what it meets
    binding: Binding = Binding.ATOM
    collation: Collation = Collation.EXACT
    field: Field | None = None  # if it is a column, or has the type of one
    constant: str | Decimal | None = None

    def within(self, binding: int) -> str:
        """As an operand of something that binds so tightly."""
        return self.sql if self.binding >= binding else f"({self.sql})"

    @property
    def is_condition(self) -> bool:
        return self.binding <= Binding.TEST


def text(value: str, family: Family | None = Family.TEXT) -> Term:
    return Term(show(value), family, constant=value)


def number(value: str | int | Decimal, family: Family | None = None) -> Term:
    if not _NUMBER.fullmatch(str(value)):
        raise UnfaithfulError(f"It takes {show(str(value))} as a number.")
    exact = Decimal(value)
    family = family or (Family.INTEGER if str(value).lstrip("-").isdigit() else Family.DECIMAL)
    return Term(show(exact), family, constant=exact)


def call(function: str, family: Family | None, *arguments: Term) -> Term:
    return Term(f"{function}({', '.join(each.sql for each in arguments)})", family)


def test(sql: str) -> Term:
    return Term(sql, Family.BOOLEAN, Binding.TEST)


def joined(binding: Binding, parts: Sequence[Term]) -> Term:
    """By AND or by OR."""
    sql = f" {binding.name.lower()} ".join(part.within(binding) for part in parts)
    return parts[0] if len(parts) == 1 else Term(sql, Family.BOOLEAN, binding)


def negated(condition: Term) -> Term:
    return Term(f"not {condition.within(Binding.ATOM)}", Family.BOOLEAN, Binding.NOT)


def as_integer(term: Term) -> Term:
    """A condition or a Boolean as 1 or 0. Anything else stays."""
    if term.family is not Family.BOOLEAN:
        return term
    if term.sql in ("true", "false"):
        return number(int(term.sql == "true"))
    is_never_null = term.binding is Binding.TEST and term.sql.endswith((" is null", " is not null"))
    otherwise = "else" if is_never_null else f"when {negated(term).sql} then"
    return Term(f"case when {term.sql} then 1 {otherwise} 0 end", Family.INTEGER)


def unmodelled(term: Term, what: str = "values") -> UnfaithfulError:
    kind = f"the type {term.field.full_type}" if term.field and term.field.full_type else "this kind"
    return UnfaithfulError(f"repairsat does not model {what} of {kind} as the database does.")


def as_collated(term: Term, collation: Collation) -> Term:
    """A term that is equal for two texts just if the collation takes them as equal."""
    if collation is Collation.OTHER:
        raise UnfaithfulError("repairsat does not model its collation.")
    if term.family not in (Family.TEXT, Family.UNTYPED):
        return term
    if collation is Collation.NO_CASE:
        return text(term.constant.lower()) if isinstance(term.constant, str) else call("lower", Family.TEXT, term)
    if collation is Collation.NO_TRAILING_SPACES:
        is_constant = isinstance(term.constant, str)
        return text(str(term.constant).rstrip(" ")) if is_constant else call("rtrim", Family.TEXT, term, text(" "))
    return term


def comparable(terms: Sequence[Term], dialect: str, ordered: bool) -> list[Term]:
    """Terms that repairsat compares with one another as the database compares these."""
    if any(term.is_condition for term in terms):
        terms = list(map(as_integer, terms))
    typed = [term for term in terms if term.family and term.constant is None] or [t for t in terms if t.family]
    lead = typed[0] if typed else text("")
    terms = [term if term.constant is None else _constant_beside(lead, term, dialect, ordered) for term in terms]
    families = {term.family for term in terms} - {None, Family.UNTYPED}
    if len(families) > 1 and not (families <= {*EXACT_NUMBERS, Family.DOUBLE} or families <= set(MOMENTS)):
        raise UnfaithfulError("It compares values of different types, which the database converts in its own way.")
    if lead.family is Family.OTHER or (ordered and lead.family in (Family.SPELLED, Family.BOOLEAN)):
        raise unmodelled(lead, "the order" if ordered else "the values")
    if ordered and lead.family is Family.ENUM:
        return [_ranked(term, lead) for term in terms]
    collation = next((term.collation for term in terms if term.collation is not Collation.EXACT), Collation.EXACT)
    if ordered and collation is not Collation.EXACT and not any(term.constant == "" for term in terms):
        raise UnfaithfulError("It orders texts by a collation, and repairsat orders them by code point.")
    return [as_collated(term, collation) for term in terms]


def _constant_beside(lead: Term, term: Term, dialect: str, ordered: bool) -> Term:
    """The constant as the database reads it there: '0' is a number beside numbers, and in SQLite 1 is a text beside
    a column of texts."""
    value = term.constant
    if isinstance(value, Decimal):
        if lead.family is Family.TEXT and lead.field and dialect == "sqlite" and not ordered:
            return text(str(value))
        if lead.family is Family.SINGLE and struct.unpack("f", struct.pack("f", value)) != (value,):
            raise unmodelled(lead, "the rounding")
        return replace(term, family=lead.family) if lead.family in NUMBERS else term
    assert isinstance(value, str)
    if lead.family in NUMBERS and term.family is None and (lead.field or dialect != "sqlite"):
        is_other_text = dialect == "sqlite" and not ordered and not _NUMBER.fullmatch(value)
        return term if is_other_text else _constant_beside(lead, number(value), dialect, ordered)
    if lead.family in MOMENTS:
        if not _MOMENT.fullmatch(canonical(value)):
            raise UnfaithfulError(f"It takes {show(value)} as a date.")
        return text(canonical(value), lead.family)
    if lead.family is Family.TIME:
        return text(value + ":00" * (value.count(":") == 1), lead.family)
    if lead.family is Family.SPELLED:
        if not (lead.field and lead.field.type.lower() == "uuid" and len(value) == 36):
            raise unmodelled(lead, "the constants")
        return text(value.lower(), lead.family)
    if ordered and lead.family in (Family.TEXT, Family.ENUM) and _is_order_open(lead, value, dialect):
        raise UnfaithfulError(f"It orders by {show(value)} as a text.")
    return text(value, lead.family if lead.family in (Family.ENUM, Family.OTHER) else Family.TEXT)


def _is_order_open(lead: Term, value: str, dialect: str) -> bool:
    """repairsat would take '9' < '10' for numbers, and DuckDB may order an enum and a text by spelling."""
    return dialect == "duckdb" if lead.family is Family.ENUM else bool(_NUMBER.fullmatch(value))


def _ranked(term: Term, lead: Term) -> Term:
    labels = lead.field.labels if lead.field else ()
    if term.constant in labels:
        return number(labels.index(str(term.constant)))
    if not labels or not term.field or term.field.labels != labels:
        raise unmodelled(lead, "the order")
    cases = " ".join(f"when {show(label)} then {at}" for at, label in enumerate(labels))
    return Term(f"case {term.sql} {cases} end", Family.INTEGER)
