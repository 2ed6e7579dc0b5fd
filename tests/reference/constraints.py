"""Constraints. Shorthands and denials are judged row by row, as their description reads, and never become formulas.

Each constraint has `violation(worlds)`, the value of its negation, and `mentions`, which shows the columns that it
links and the constants that it names: its own formula, or for a shorthand ("mentions", formula, ...), never evaluated.
"""

import re
from collections.abc import Callable
from itertools import permutations
from typing import NamedTuple

from tests.reference.case import typed
from tests.reference.syntax import free_variables, literal, parse_formula, parts, quantified
from tests.reference.worlds import add, compare, indicator, multiply, term_value

DENIAL_SIGNS = {"EQ": "=", "IQ": "!=", "LT": "<", "GT": ">", "LTE": "<=", "GTE": ">="}


class Constraint(NamedTuple):
    violation: Callable
    mentions: tuple = ("mentions",)
    key: tuple = ()  # of a key: the relation, and the places of its columns


def parse_constraint(text, schema):
    def places(relation, columns):
        return [schema[relation].index(column.strip()) for column in columns.split(",")]

    if found := re.fullmatch(r"key (\w+)\((.*)\)", text):
        key = places(found[1], found[2])
        return Constraint(_pairs(found[1], lambda one, other: _agree(one, key, other, key)), key=(found[1], key))
    if found := re.fullmatch(r"fd (\w+): (.*) -> (.*)", text):
        left, right = places(found[1], found[2]), places(found[1], found[3])
        return Constraint(
            _pairs(found[1], lambda one, other: _agree(one, left, other, left) and _differ(one, other, right))
        )
    if found := re.fullmatch(r"fk (\w+)\((.*)\) -> (\w+)\((.*)\)", text):
        return _foreign_key(found[1], places(found[1], found[2]), found[3], places(found[3], found[4]), schema)
    if found := re.fullmatch(r"not null (\w+)\((.*)\)", text):
        required = places(found[1], found[2])
        return Constraint(_rows(found[1], lambda row: any(row[place] is None for place in required)))
    if found := re.fullmatch(r"check (\w+): (.*)", text):
        return _check(found[1], parse_formula(found[2], {}), schema[found[1]])
    formula = parse_formula(text, schema)
    sentence = quantified("forall", free_variables(formula), formula)
    return Constraint(lambda worlds: worlds.value(sentence, {}, negated=True), sentence)


def parse_denial(line, relation, schema):
    """`t1&t2&EQ(t1.a,t2.a)&LT(t1.b,"3")`: no row, or no two different rows, may make all the comparisons true."""
    comparisons = re.findall(r"(\w+)\((.*?),(.*?)\)", line)
    text = " and ".join(f"{_operand(left)} {DENIAL_SIGNS[sign]} {_operand(right)}" for sign, left, right in comparisons)
    condition = parse_formula(text, {})
    first, second = ([f"{row}_{column}" for column in schema[relation]] for row in ("t1", "t2"))

    def forbidden(*rows):
        return three_valued(condition, dict(zip(first + second, sum(rows, ()), strict=False))) is True

    over = _pairs if line.startswith("t1&t2&") else _rows
    mentions = ("mentions", _atom(relation, first), _atom(relation, second), condition)
    return Constraint(over(relation, forbidden), mentions)


def _operand(text):
    return literal(typed(text[1:-1])) if text.startswith('"') else text.replace(".", "_")


def three_valued(condition, row):
    """True, False, or None for SQL's unknown."""
    match condition:
        case ("true",):
            return True
        case ("compare", sign, left, right):
            if _meets_null(condition, row):
                return None
            return compare(sign, term_value(left, row), term_value(right, row))
        case ("not", body):
            return {True: False, False: True, None: None}[three_valued(body, row)]
        case (kind, left, right):
            sides, decisive = (three_valued(left, row), three_valued(right, row)), kind == "or"
            return decisive if decisive in sides else None if None in sides else not decisive


def _meets_null(node, row):
    if node[0] in ("var", "const"):
        return term_value(node, row) is None
    return any(_meets_null(part, row) for part in parts(node))


def _agree(one, places, other, other_places):
    return all(one[i] is not None and one[i] == other[j] for i, j in zip(places, other_places, strict=True))


def _differ(one, other, places):
    return any(None not in (one[place], other[place]) and one[place] != other[place] for place in places)


def _rows(relation, violates):
    return lambda worlds: add(annotation for row, annotation in worlds.annotations[relation].items() if violates(row))


def _pairs(relation, violate):
    def violation(worlds):
        rows = worlds.annotations[relation]
        return add(rows[one] * rows[other] for one, other in permutations(rows, 2) if violate(one, other))

    return violation


def _check(relation, condition, columns):
    def violates(row):
        return three_valued(condition, dict(zip(columns, row, strict=True))) is False

    return Constraint(_rows(relation, violates), ("mentions", _atom(relation, columns), condition))


def _foreign_key(child, places, parent, parent_places, schema):
    def dangles(row, worlds):
        parents = worlds.annotations[parent]
        return indicator(add(parents[other] for other in parents if _agree(row, places, other, parent_places)) == 0)

    def violation(worlds):
        return add(
            multiply([annotation, dangles(row, worlds)])
            for row, annotation in worlds.annotations[child].items()
            if all(row[place] is not None for place in places)
        )

    here, there = (
        [f"{side} {column}" for column in schema[name]] for side, name in [("child", child), ("parent", parent)]
    )
    paired = [("compare", "=", ("var", here[i]), ("var", there[j])) for i, j in zip(places, parent_places, strict=True)]
    return Constraint(violation, ("mentions", _atom(child, here), _atom(parent, there), *paired))


def _atom(relation, variables):
    return ("atom", relation, [("var", name) for name in variables])
