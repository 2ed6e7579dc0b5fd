"""Rebuilding formula trees."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from repairsat.logic.formula import And, Assign, Atom, Compare, Const, Formula, Iff, Implies, Or, Term, Var


def map_children(formula: Formula, change: Callable[[Formula], Formula]) -> Formula:
    """The same connective or quantifier over changed subformulas."""
    match formula:
        case Atom() | Compare() | Assign():
            return formula
        case And(parts) | Or(parts):
            return type(formula)(tuple(map(change, parts)))
        case Implies(left, right) | Iff(left, right):
            return type(formula)(change(left), change(right))
        case _:
            return replace(formula, body=change(formula.body))


def substitute(term: Term, variables: Mapping[str, Var]) -> Term:
    if isinstance(term, Var):
        return variables[term.name]
    if isinstance(term, Const):
        return term
    return replace(term, operands=tuple(substitute(operand, variables) for operand in term.operands))
