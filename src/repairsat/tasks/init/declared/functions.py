"""The functions that mean the same to a database and to repairsat, and on which types they do."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from decimal import Decimal

from sqlglot import exp

from repairsat.io.schema import NUMBERS, Collation, Family
from repairsat.tasks.init.declared.terms import (
    EXACT_NUMBERS,
    MOMENTS,
    Binding,
    Term,
    UnfaithfulError,
    as_integer,
    call,
    comparable,
    test,
    text,
    unmodelled,
)

_TEXTS = (Family.TEXT, Family.INTEGER, Family.ENUM, None)
# By sqlglot's name: repairsat's name, the types of the first argument, and the result's type if it is another.
_PLAIN: dict[str, tuple[str, Collection[Family | None], Family | None]] = {
    "length": ("length", _TEXTS, Family.INTEGER),
    "str_position": ("strpos", _TEXTS, Family.INTEGER),
    **{name: (name, _TEXTS, Family.TEXT) for name in ("lower", "upper", "left", "right", "replace", "substring")},
    **{name: (name, NUMBERS, None) for name in ("abs", "sign", "floor", "ceil")},
    "round": ("round", EXACT_NUMBERS, None),
}
_ARGUMENTS = ("this", "expression", "expressions", "substr", "replacement", "start", "length", "decimals")
_TRIMS = {"": "trim", "BOTH": "trim", "LEADING": "ltrim", "TRAILING": "rtrim"}
_DATE_PARTS = ("year", "quarter", "month", "day", "hour", "minute", "dow", "isodow")


def name_of(node: exp.Expr) -> str:
    """Of a function, in lower case. Anything else has none."""
    if isinstance(node, exp.Anonymous):
        return node.name.lower()
    return node.sql_name().lower() if isinstance(node, exp.Func) else ""


def called(node: exp.Expr, term_of: Callable[[exp.Expr], Term], dialect: str) -> Term:
    def arguments() -> list[Term]:
        given = [node.args.get(key) for key in _ARGUMENTS]
        listed = [each for group in given for each in (group if isinstance(group, list) else [group])]
        return [term_of(each) for each in listed if isinstance(each, exp.Expr)]

    name = name_of(node)
    if name in _PLAIN:
        return _plain(name, arguments(), dialect)
    match node:
        case exp.Trim():
            subject, *letters = _of_types(arguments(), _TEXTS)
            # DuckDB and repairsat trim every kind of space, and the others only the plain one.
            letters = letters or [text(" ")] * (dialect != "duckdb")
            return _keeping_collation(
                call(_TRIMS[node.text("position")], Family.TEXT, subject, *letters), subject, dialect
            )
        case exp.DPipe():
            parts = _of_types(arguments(), _TEXTS)
            return Term(" || ".join(part.within(Binding.ATOM) for part in parts), Family.TEXT, Binding.SUM)
        case exp.Least() | exp.Greatest() if dialect == "sqlite":
            pass  # there max(1, null) is null
        case exp.Coalesce() | exp.Nullif() | exp.Least() | exp.Greatest():
            terms = comparable(arguments(), dialect, ordered=name in ("least", "greatest"))
            families = [term.family for term in terms if term.family]
            inexact = [family for family in families if family in (Family.DOUBLE, Family.DECIMAL)]
            return call(name, next(iter(inexact or families), None), *terms)
        case exp.Anonymous() if name in ("num_nonnulls", "num_nulls"):
            word = "is null" if name == "num_nulls" else "is not null"
            counted = [as_integer(test(f"{term.within(Binding.SUM)} {word}")).sql for term in arguments()]
            return Term(" + ".join(counted), Family.INTEGER, Binding.SUM)
        case exp.Date() if len([each for each in node.args.values() if each]) == 1:
            (subject,) = _of_types(arguments(), (*MOMENTS, Family.TEXT, Family.UNTYPED))
            return Term(f"try_cast({subject.sql} as date)", Family.TEXT if dialect == "sqlite" else Family.DATE)
        case exp.Extract():
            return _of_date("date_part", node.this, term_of(node.expression), Family.INTEGER)
        case exp.Anonymous(expressions=[part, date]) if name == "date_part":
            return _of_date("date_part", part, term_of(date), Family.INTEGER)
        case exp.TimestampTrunc() | exp.DateTrunc():
            return _of_date("date_trunc", node.args["unit"], term_of(node.this), Family.TIMESTAMP)
    raise UnfaithfulError(f"repairsat does not model {node.sql(dialect, comments=False, normalize_functions=False)}.")


def _plain(name: str, terms: Sequence[Term], dialect: str) -> Term:
    function, families, result = _PLAIN[name]
    (subject,) = _of_types(terms[:1], families)
    if name == "substring":  # each database has its own idea of a start before the first letter
        if not all(isinstance(term.constant, Decimal) and term.constant > 0 for term in terms[1:]):
            raise UnfaithfulError("Its substring does not start at a constant place from the left.")
    elif name == "str_position" and subject.collation not in (Collation.EXACT, Collation.LOCALE):
        raise UnfaithfulError("It searches a text by a collation.")
    term = call(function, result or subject.family, *terms)
    return _keeping_collation(term, subject, dialect) if result is Family.TEXT else term


def _keeping_collation(result: Term, subject: Term, dialect: str) -> Term:
    """Only in SQLite does a function's result lose the collation of its argument."""
    return result if dialect == "sqlite" else replace(result, collation=subject.collation)


def _of_types(terms: Sequence[Term], families: Collection[Family | None]) -> Sequence[Term]:
    for term in terms:
        if term.family not in families:
            raise unmodelled(term, "this function on values")
    return terms


def _of_date(function: str, part: exp.Expr, date: Term, result: Family) -> Term:
    name = (part.this if isinstance(part, exp.Cast) else part).name.lower()
    if name not in _DATE_PARTS:
        raise UnfaithfulError(f"repairsat does not model the date part {name}.")
    return call(function, result, text(name), *_of_types([date], MOMENTS))
