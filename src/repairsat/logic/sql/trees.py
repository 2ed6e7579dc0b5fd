"""Measuring and copying the formulas that the translation builds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from repairsat.logic.formula import (
    And,
    Arithmetic,
    Assign,
    Atom,
    Call,
    Compare,
    Const,
    Count,
    Exists,
    Formula,
    Not,
    Or,
    Term,
    Truth,
    Var,
    children,
    own_terms,
)

Node = TypeVar("Node", bound=Formula | Term)


def _below(node: Formula | Term) -> tuple[Formula | Term, ...]:
    if isinstance(node, Var | Const):
        return ()
    return node.operands if isinstance(node, Arithmetic | Call) else children(node) or own_terms(node)


def measure(formula: Formula) -> tuple[int, int]:
    """The size and depth of the tree. Shared parts can make it exponentially large, so each is visited once."""
    known: dict[int, tuple[int, int]] = {}
    waiting: list[Formula | Term] = [formula]
    while waiting:
        below = _below(waiting[-1])
        if unknown := [each for each in below if id(each) not in known]:
            waiting += unknown
        else:
            sizes, depths = zip((1, -1), *(known[id(each)] for each in below), strict=True)
            known[id(waiting.pop())] = (sum(sizes), max(depths) + 1)
    return known[id(formula)]


def renamed(node: Node, names: Mapping[str, str]) -> Node:
    """The new names must occur nowhere in the node."""

    def copy(each: Any) -> Any:
        match each:
            case Var(name):
                return Var(names.get(name, name))
            case Atom(relation, arguments):
                return Atom(relation, tuple(map(copy, arguments)))
            case Arithmetic() | Call():
                return replace(each, operands=tuple(map(copy, each.operands)))
            case Compare(operator, left, right):
                return Compare(operator, copy(left), copy(right))
            case Assign(variable, term):
                return Assign(copy(variable), copy(term))
            case And(parts) | Or(parts):
                return type(each)(tuple(map(copy, parts)))
            case Not(body) | Truth(body):
                return type(each)(copy(body))
            case Exists() | Count():
                variables = tuple(names.get(name, name) for name in each.variables)
                return replace(each, variables=variables, body=copy(each.body))
        return each

    result: Node = copy(node)
    return result
