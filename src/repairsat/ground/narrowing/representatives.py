"""Columns in which the values of a new fact can hardly be told apart.

A column is *blind* if every formula only asks whether *some* value there passes tests of that value alone. Replace
such values in a candidate's new facts by one that passes the same tests: every formula keeps its truth, and facts
can only merge, which costs no more. A key compares all columns, but it forbids two different facts whatever they
differ in, so merging cannot break it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from repairsat.arrays import Ints, distinct_rows, order_by
from repairsat.data.dictionary import Dictionary
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.formulas.shapes import is_key, shapes
from repairsat.ground.formulas.terms import compare
from repairsat.logic.formula import (
    And,
    Assign,
    Atom,
    Compare,
    Const,
    Exists,
    Formula,
    Or,
    Var,
    atoms,
    children,
    free_variables,
    subformulas,
)
from repairsat.logic.normal import rename, rename_apart, truth_form
from repairsat.spec.framework import Relation

# For each attribute, the tests of the variable "value" that are all that matters of it; None if it is not blind.
Distinctions: TypeAlias = tuple[frozenset[Formula] | None, ...]

_VALUE = "value"


def distinctions(relation: Relation, violations: Sequence[Formula], queries: Sequence[Formula]) -> Distinctions:
    tests: list[frozenset[Formula] | None] = [frozenset()] * relation.arity
    formulas = [truth_form(query) for query in queries]
    for shape in (shape for violation in violations for shape in shapes(violation)):
        if not (is_key(shape) and shape.atoms[0].relation == relation.name):
            formulas.append(shape.formula)
            continue
        for at, (one, other) in enumerate(zip(shape.atoms[0].arguments, shape.atoms[1].arguments, strict=True)):
            tests[at] = None if one == other else tests[at]
        formulas += [part for part in shape.others if any(atoms(part))]
    return _narrowed(tests, relation, formulas)


def summed_over(relation: Relation, formulas: Sequence[Formula]) -> Distinctions:
    """The same for values: between an `exists` and its atom stand only `and`, `or` and `exists`, which distribute."""
    return _narrowed([frozenset()] * relation.arity, relation, list(map(rename_apart, formulas)))


def _narrowed(tests: list[frozenset[Formula] | None], relation: Relation, formulas: Sequence[Formula]) -> Distinctions:
    for formula in formulas:
        for at, found in _uses(formula, relation.name):
            known = tests[at]
            tests[at] = None if known is None or found is None else known | found
    return tuple(tests)


def _uses(formula: Formula, relation: str) -> Iterator[tuple[int, frozenset[Formula] | None]]:
    uses = Counter(term for atom in atoms(formula) for term in atom.arguments)
    tests: defaultdict[Var | Const, list[Formula]] = defaultdict(list)
    for part in subformulas(formula):
        if isinstance(part, Compare | Assign):
            names = free_variables(part)
            for name in names:
                uses[Var(name)] += len(names) - 1
                tests[Var(name)].append(rename(part, {name: _VALUE}))
    for atom, existential in _atoms_with_existentials(formula, frozenset()):
        for at, term in enumerate(atom.arguments if atom.relation == relation else ()):
            if isinstance(term, Const):
                yield at, frozenset({Compare("=", Var(_VALUE), term)})
            else:
                yield at, frozenset(tests[term]) if term.name in existential and uses[term] == 1 else None


def _atoms_with_existentials(formula: Formula, existential: frozenset[str]) -> Iterator[tuple[Atom, frozenset[str]]]:
    """Each atom, with the variables whose `exists` it is under with no negation or count in between."""
    if isinstance(formula, Atom):
        yield formula, existential
    if isinstance(formula, Exists):
        existential = existential.union(formula.variables)
    for child in children(formula):
        yield from _atoms_with_existentials(
            child, existential if isinstance(formula, And | Or | Exists) else frozenset()
        )


def representatives(values: Ints, tests: frozenset[Formula], dictionary: Dictionary) -> tuple[Ints, Ints]:
    """The least value for each outcome of the tests, and those among them that stand for others too."""
    values = values[order_by(dictionary.ranks(values))]
    rows = Rows.start({_VALUE: values}, len(values))
    outcomes = [compare(test, rows, dictionary) for test in tests if isinstance(test, Compare | Assign)]
    numbers, first = distinct_rows(outcomes, len(values))
    return values[np.sort(first)], values[first[np.bincount(numbers, minlength=len(first)) > 1]]
