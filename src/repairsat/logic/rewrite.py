"""Rebuilding formula trees."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from repairsat.logic.formula import (
    Aggregate,
    And,
    Assign,
    Atom,
    Compare,
    Const,
    Formula,
    Iff,
    Implies,
    Let,
    Or,
    Term,
    Var,
)


def map_children(formula: Formula, change: Callable[[Formula], Formula]) -> Formula:
    """The same connective or quantifier over changed subformulas."""
    match formula:
        case Atom() | Compare() | Assign():
            return formula
        case And(parts) | Or(parts):
            return type(formula)(tuple(map(change, parts)))
        case Implies(left, right) | Iff(left, right):
            return type(formula)(change(left), change(right))
        case Let() | Aggregate():
            definitions: Any = tuple(map(change, formula.definitions))
            return replace(formula, definitions=definitions, body=change(formula.body))
        case _:
            return replace(formula, body=change(formula.body))


def map_terms(formula: Formula, change: Callable[[Any], Any]) -> Formula:
    """The same node with its own terms changed. Where only a variable or constant may stand, one must come back."""
    match formula:
        case Atom(relation, arguments, columns, original):
            return Atom(relation, tuple(map(change, arguments)), columns, original)
        case Compare(operator, left, right):
            return Compare(operator, change(left), change(right))
        case Assign(variable, term):
            return Assign(change(variable), change(term))
        case Aggregate():
            operands, targets = tuple(map(change, formula.operands)), tuple(map(change, formula.targets))
            return replace(formula, result=change(formula.result), operands=operands, targets=targets)
        case _:
            return formula


def renamed_term(term: Term, names: Mapping[str, str]) -> Term:
    if isinstance(term, Var):
        return Var(names[term.name]) if term.name in names else term
    if isinstance(term, Const):
        return term
    return replace(term, operands=tuple(renamed_term(operand, names) for operand in term.operands))
