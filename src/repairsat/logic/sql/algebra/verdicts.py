"""SQL's three-valued logic. A condition is a pair of formulas, and is unknown where neither is true.

Only the truth of these formulas is meant, not their value.
"""

import operator
import re
from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal
from itertools import filterfalse
from typing import Any

from repairsat.frozen import frozen
from repairsat.logic.formula import (
    FALSE,
    MIRRORED,
    NULL,
    TRUE,
    Arithmetic,
    Compare,
    Const,
    Formula,
    Not,
    Term,
    conjunction,
    disjunction,
)
from repairsat.logic.normal import conjuncts
from repairsat.logic.sql.algebra.deferred import comparison, is_never_null

# Data has no Boolean kind. These two objects stand for TRUE and FALSE, and equal each usual way to store them.
YES, NO = Const("true"), Const("false")

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,999})(\.[0-9]{1,999})?")
_ORDERS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@frozen
class Verdict:
    true: Formula
    false: Formula

    def __invert__(self) -> "Verdict":
        return Verdict(self.false, self.true)


UNKNOWN = Verdict(FALSE, FALSE)


def negation(formula: Formula) -> Formula:
    if formula in (TRUE, FALSE):
        return FALSE if formula == TRUE else TRUE
    return formula.body if isinstance(formula, Not) else Not(formula)


def either(*parts: Formula) -> Formula:
    """What all branches compare is taken out: `(k = j and a) or (k = j and b)` is `k = j and (a or b)`, a join."""
    if TRUE in parts:
        return TRUE
    tests = [{_unordered(each) for each in conjuncts(part) if isinstance(each, Compare)} for part in parts]
    if len(parts) < 2 or not (common := set.intersection(*tests)):
        return disjunction(*parts)

    def is_common(part: Formula) -> bool:
        return isinstance(part, Compare) and _unordered(part) in common

    rests = (conjunction(*filterfalse(is_common, conjuncts(part))) for part in parts)
    return conjunction(*filter(is_common, conjuncts(parts[0])), either(*rests))


def _unordered(test: Compare) -> Hashable:
    return frozenset((test.left, test.right)) if test.operator == "=" else test


def two_valued(formula: Formula) -> Verdict:
    return Verdict(formula, negation(formula))


def all_of(verdicts: Iterable[Verdict]) -> Verdict:
    parts = list(verdicts)
    return Verdict(conjunction(*(part.true for part in parts)), either(*(part.false for part in parts)))


def any_of(verdicts: Iterable[Verdict]) -> Verdict:
    return ~all_of(~verdict for verdict in verdicts)


def is_null(term: Term) -> Verdict:
    if isinstance(term, Const):
        return two_valued(TRUE if term == NULL else FALSE)
    if is_never_null(term):
        return two_valued(FALSE)
    if isinstance(term, Arithmetic):  # on a null it is undefined, and equals neither null nor itself
        return ~two_valued(comparison("=", term, term))
    return Verdict(comparison("=", term, NULL), comparison("!=", term, NULL))


def compare(sign: str, left: Term, right: Term) -> Verdict:
    """Unknown if a side is null. A number and a text are unequal and in no order, as in any formula."""
    if isinstance(left, Const) and not isinstance(right, Const):
        return compare(MIRRORED[sign], right, left)
    if NULL in (left, right):
        return UNKNOWN
    if sign == "!=":
        return ~compare("=", left, right)
    present = conjunction(is_null(left).false, is_null(right).false)
    if isinstance(right, Const):
        holds = either(*(_test(sign, left, reading) for reading in _readings(sign, right)))
        if isinstance(left, Const):
            mirrored = MIRRORED[sign]
            return two_valued(either(holds, *(_test(mirrored, right, each) for each in _readings(mirrored, left)[1:])))
    else:
        holds = comparison(sign, left, right)
    if sign != "=" or Arithmetic in (type(left), type(right)):
        return Verdict(holds, conjunction(present, negation(holds)))
    true = holds if isinstance(right, Const) else conjunction(holds, is_null(left).false)  # in a formula, null = null
    differs = Compare("!=", holds.left, holds.right) if isinstance(holds, Compare) else negation(holds)
    return Verdict(true, conjunction(differs, present))


def one_of(term: Term, candidates: Iterable[Term]) -> Verdict:
    """`IN` with a list. One disjunction serves both ways, since the grounder reads it as a lookup in a set."""
    listed = list(candidates)
    holds = either(*(compare("=", term, candidate).true for candidate in listed))
    present = (is_null(each).false for each in (term, *listed))
    return Verdict(holds, conjunction(*present, negation(holds)))


def is_distinct(left: Term, right: Term) -> Verdict:
    both_null = conjunction(is_null(left).true, is_null(right).true)
    return ~two_valued(either(compare("=", left, right).true, both_null))


def of_test(term: Term) -> Verdict:
    """Of a function that gives 1, 0 or null."""
    return Verdict(compare("=", term, Const(1)).true, compare("=", term, Const(0)).true)


def truth_of(term: Term) -> Verdict:
    """A value where a condition belongs. Every number but 0 is true."""
    nonzero = (compare(sign, term, Const(0, implied=True)).true for sign in "<>")
    return Verdict(either(compare("=", term, YES).true, *nonzero), compare("=", term, NO).true)


def _readings(sign: str, constant: Const) -> list[Const]:
    """The values that a literal stands for. In SQL a quoted literal takes the type of what it is compared with."""
    text = constant.value
    if not isinstance(text, str):
        return [constant]
    if constant is YES or constant is NO:
        spellings = [Const(each, implied=True) for each in (text.title(), text.upper()) if sign == "="]
        return [constant, Const(int(constant is YES), implied=True), *spellings]
    if _PLAIN_NUMBER.fullmatch(text):
        return [constant, Const(Decimal(text) if "." in text else int(text), implied=True)]
    return [constant]


def _test(sign: str, left: Term, right: Const) -> Formula:
    if not isinstance(left, Const):
        return comparison(sign, left, right)
    if sign == "=":
        return TRUE if left == right else FALSE
    same_kind = isinstance(left.value, str) == isinstance(right.value, str)
    return TRUE if same_kind and _ORDERS[sign](left.value, right.value) else FALSE
