"""Which variables of a formula in truth form get their values from the data, and so never need the whole domain."""

from collections.abc import Iterator, Sequence, Set
from itertools import chain

from repairsat.logic.formula import (
    Aggregate,
    And,
    Assign,
    Atom,
    Compare,
    Count,
    Exists,
    Formula,
    Let,
    Or,
    Term,
    Var,
    children,
    free_variables,
    own_terms,
    term_variables,
)


class FreeVariables:
    """Free variables, remembered by the identity of each subformula."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Formula, frozenset[str]]] = {}

    def __call__(self, formula: Formula) -> frozenset[str]:
        if id(formula) not in self._known:
            names = frozenset(term_variables(*own_terms(formula))).union(*map(self, children(formula)))
            self._known[id(formula)] = (formula, names.difference(getattr(formula, "variables", ())))
        return self._known[id(formula)][1]


def definitions(formula: Formula) -> Iterator[tuple[str, Term]]:
    """The ways to read the formula as "this variable is that term"."""
    if isinstance(formula, Assign):
        yield formula.variable.name, formula.term
        if isinstance(formula.term, Var):
            yield formula.term.name, formula.variable
    elif isinstance(formula, Compare) and formula.operator == "=":
        for one, other in ((formula.left, formula.right), (formula.right, formula.left)):
            if isinstance(one, Var):
                yield one.name, other


def equated_terms(formula: Formula) -> list[tuple[Term, Term]]:
    """The two sides of an equation, in both orders."""
    sides = own_terms(formula)
    is_equation = isinstance(formula, Assign) or (isinstance(formula, Compare) and formula.operator == "=")
    return [(sides[0], sides[1]), (sides[1], sides[0])] if is_equation else []


def supplied(formula: Formula, known: Set[str] = frozenset()) -> Set[str]:
    """The known variables, and those that the formula gives values to from there."""
    match formula:
        case Atom():
            return known | set(term_variables(*formula.arguments))
        case Assign() | Compare():
            # A constant or a computed value need not be in the domain, so `=` passes on only a variable's value.
            usable = (each for each in definitions(formula) if isinstance(formula, Assign) or isinstance(each[1], Var))
            return known | {name for name, term in usable if known >= set(term_variables(term))}
        case And(parts):
            # Nested conjunctions are read once and equations to a fixpoint, which keeps deep formulas from being read
            # exponentially often. Too few variables is always a safe answer.
            equations = [part for part in parts if isinstance(part, Assign | Compare | Let)]
            for part in sorted(parts, key=lambda part: not isinstance(part, Atom)):
                if not isinstance(part, Assign | Compare | Let):
                    known = supplied(part, known if isinstance(part, Atom) else _closed(equations, known))
            return _closed(equations, known)
        case Or(parts) if parts:
            return set.intersection(*(set(supplied(part, known)) for part in parts))
        case Exists(variables, body) | Count(_, _, variables, body):
            return known | (supplied(body, known) - set(variables))
        case Let():
            return _supplied_by_let(formula, known)
        case _:
            return known


def _supplied_by_let(let: Let, known: Set[str]) -> Set[str]:
    """It gives values to the keys of the groups that it lists, and to the variable that it assigns."""
    keys = (each.targets for each in let.definitions if isinstance(each, Aggregate) and each.lists_groups)
    given = set(term_variables(*chain(*keys), *([let.body.variable] if isinstance(let.body, Assign) else [])))
    return known | given if not known >= given and known | given >= set(free_variables(let)) else known


def _closed(equations: Sequence[Formula], known: Set[str]) -> Set[str]:
    while True:
        before = len(known)
        for equation in equations:
            known = supplied(equation, known)
        if len(known) == before:
            return known


def leading_atoms(formula: Formula) -> Iterator[Atom]:
    """The atoms that are not under a negation."""
    if isinstance(formula, Atom):
        yield formula
    elif isinstance(formula, And | Or | Exists | Count):
        for child in children(formula):
            yield from leading_atoms(child)
