"""The value of a formula, by the definition, in many databases at once.

Each fact has an array with its annotation in each database ("world"). So `+` and `*` below are the semiring's
operations, done world by world, and a plain number is a value that all worlds share. The arrays hold Python's own
integers and decimals, which never overflow.
"""

import operator
from functools import cached_property
from itertools import product

import numpy as np

OPERATORS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt}
OPERATORS |= {">=": operator.ge, "+": operator.add, "-": operator.sub, "*": operator.mul}
UNDEFINED = object()  # the result of arithmetic on something that is no number


def indicator(condition):
    """1 where the condition holds and 0 elsewhere."""
    return condition.astype(int).astype(object) if isinstance(condition, np.ndarray) else int(condition)


def add(values):
    return sum(value for value in values if not _is(value, 0))


def multiply(values):
    result = 1
    for value in values:
        if _is(value, 0):
            return 0
        if not _is(value, 1):
            result = result * value
    return result


def _is(value, number):
    return not isinstance(value, np.ndarray) and value == number


def is_number(value):
    return not (value is None or value is UNDEFINED or isinstance(value, str))


def term_value(term, assignment):
    match term:
        case ("var", name):
            return assignment[name]
        case ("const", value):
            return value
        case (sign, left, right):
            left, right = term_value(left, assignment), term_value(right, assignment)
            return OPERATORS[sign](left, right) if is_number(left) and is_number(right) else UNDEFINED


def compare(sign, left, right):
    if left is UNDEFINED or right is UNDEFINED:
        return False
    ordered = (is_number(left) and is_number(right)) or (isinstance(left, str) and isinstance(right, str))
    return (sign in ("=", "!=") or ordered) and OPERATORS[sign](left, right)


class Worlds:
    """`annotations[relation][row]` is an array of length `count`. A row that is not listed is in no world.

    Quantifiers range over `domain`. If `always` is given, a value outside it counts only in the worlds that hold it.
    """

    def __init__(self, count, annotations, domain, always=None):
        self.count, self.annotations, self.domain, self.always = count, annotations, domain, always

    def only(self, numbers):
        annotations = {
            relation: {row: array[numbers] for row, array in rows.items()}
            for relation, rows in self.annotations.items()
        }
        return Worlds(len(numbers), annotations, self.domain, self.always)

    def spread(self, value):
        """A value as an array, also if all worlds share it."""
        return np.full(self.count, value, object)

    @cached_property
    def _holds(self):
        facts = [fact for rows in self.annotations.values() for fact in rows.items()]
        return {
            value: 1
            if self.always is None or value in self.always
            else indicator(add(annotation for row, annotation in facts if value in row) != 0)
            for value in self.domain
        }

    def in_domain(self, values):
        return multiply(self._holds[value] for value in values)

    def value(self, formula, assignment, negated=False):
        """The value of the formula, or of its negation, which is pushed inwards on the way down."""
        match formula:
            case ("atom", relation, terms):
                total = self._atom(relation, terms, assignment)
                return indicator(total == 0) if negated else total
            case ("not", body):
                return self.value(body, assignment, not negated)
            case ("and" | "or" as kind, left, right):
                combine = multiply if (kind == "and") != negated else add
                return combine(self.value(side, assignment, negated) for side in (left, right))
            case ("compare", sign, left, right):
                return int(compare(sign, term_value(left, assignment), term_value(right, assignment)) != negated)
            case ("exists" | "forall" as kind, variable, body):
                values = ((self._holds[a], self.value(body, assignment | {variable: a}, negated)) for a in self.domain)
                if (kind == "exists") != negated:
                    return add(multiply([inside, value]) for inside, value in values)
                return multiply(add([multiply([inside, value]), 1 - inside]) for inside, value in values)
            case ("count", sign, bound, variables, body):
                witnesses = add(indicator(value != 0) for value in self.answers(variables, body, assignment).values())
                return indicator(OPERATORS[sign](witnesses, bound) != negated)
            case ("true",):
                return int(not negated)
        raise ValueError(formula)

    def _atom(self, relation, terms, assignment):
        """`_` is quantified by `exists` at its atom, so the annotations of all matching facts add up."""
        given = [(place, term_value(term, assignment)) for place, term in enumerate(terms) if term != ("any",)]
        rows = self.annotations[relation]
        if len(given) == len(terms):
            return rows.get(tuple(value for _, value in given), 0)
        return add(rows[row] for row in rows if all(row[place] == value for place, value in given))

    def values(self, variables, formula, assignment=None):
        """The formula's value for each tuple over the whole domain."""
        return {
            row: self.value(formula, (assignment or {}) | dict(zip(variables, row, strict=True)))
            for row in product(self.domain, repeat=len(variables))
        }

    def answers(self, variables, formula, assignment=None):
        """Like `values`, but 0 in the worlds whose own domain lacks the tuple."""
        values = self.values(variables, formula, assignment)
        return {row: multiply([value, self.in_domain(row)]) for row, value in values.items()}
