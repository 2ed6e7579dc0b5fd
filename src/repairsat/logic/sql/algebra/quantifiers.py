"""Conditions on a whole bag of rows: ANY, IN, and the size of a group."""

from collections.abc import Iterable, Sequence

from repairsat.logic.formula import FALSE, TRUE, Const, Count, Formula, Term, Var, conjunction
from repairsat.logic.sql.algebra.rows import Rows
from repairsat.logic.sql.algebra.verdicts import Verdict, all_of, compare, either, is_null, negation, two_valued


def for_some_row(rows: Rows, test: Verdict) -> Verdict:
    return Verdict(rows.has_row(test.true), negation(rows.has_row(negation(test.false))))


def in_rows(terms: Sequence[Term], rows: Rows) -> Verdict:
    """False if no row equals the terms and none might, were its nulls or theirs known.

    Kept apart, the three cases are one equi-join and two that only nulls reach. Together they would be a product.
    """
    equal = all_of(compare("=", *pair) for pair in zip(terms, rows.terms, strict=True))
    might_equal = TRUE if len(terms) == 1 else negation(equal.false)
    nulls = (either(*(is_null(term).true for term in side)) for side in (terms, rows.terms))
    doubts = [rows.has_row(conjunction(null, might_equal)) for null in nulls if null != FALSE]
    found = rows.has_row(equal.true)
    return Verdict(found, conjunction(*map(negation, (found, *doubts))))


def size_is(sign: str, bound: int, rows: Rows, keys: Iterable[Term], counted: Iterable[Var]) -> Verdict:
    """Compares the bound with the number of values of `counted` among the rows that have the keys' values."""
    free = set(keys)
    variables = [variable for variable in counted if variable not in free] or [rows.define(Const(1))]
    body = rows.formula([*free, *variables])

    def size(operator: str, number: int) -> Formula:
        if number < 0 or (operator, number) == (">=", 0):
            return TRUE if operator == ">=" else FALSE
        return Count(operator, number, tuple(variable.name for variable in variables), body)

    if sign in ("=", "!="):
        equal = two_valued(size("=", bound))
        return equal if sign == "=" else ~equal
    least = bound + (sign in (">", "<="))
    reached = Verdict(size(">=", least), size("<=", least - 1))
    return reached if sign in (">", ">=") else ~reached
