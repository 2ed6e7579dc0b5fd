"""Values that depend on aggregates, kept out of the formula until something reads them.

`SUM(x)` may have very many values over all repairs. A variable for it would have to list them, while `SUM(x) > 5` needs
only one inequality. So the translation passes such a value around with its definition attached, and each comparison or
assignment that reads it becomes a `Let`. An aggregate that nothing reads never gets into the formula.
"""

from collections.abc import Iterable, Mapping
from dataclasses import field
from typing import cast

from repairsat.frozen import frozen
from repairsat.logic.formula import (
    TRUE,
    Aggregate,
    Assign,
    Compare,
    Const,
    Definition,
    Formula,
    Let,
    Term,
    Var,
    defined,
    free_variables,
    leaves,
)
from repairsat.logic.normal import rename
from repairsat.logic.rewrite import map_terms, renamed_term


@frozen(slots=True)
class Deferred(Var):
    """The last of the `definitions` gives the value, and may read those before it."""

    definitions: tuple[Definition, ...] = field(compare=False, repr=False)


def definitions_of(*terms: Term) -> tuple[Definition, ...]:
    found = (leaf for term in terms for leaf in leaves(term) if isinstance(leaf, Deferred))
    return tuple({defined(each): each for leaf in found for each in leaf.definitions}.values())


def is_never_null(term: Term) -> bool:
    last = term.definitions[-1] if isinstance(term, Deferred) else None
    return isinstance(last, Aggregate) and last.function in ("count", "position")


def detached(term: Term) -> Term:
    """With a plain variable for each deferred value."""
    return renamed_term(term, {leaf.name: leaf.name for leaf in leaves(term) if isinstance(leaf, Deferred)})


def _with_definitions(formula: Formula, *terms: Term) -> Formula:
    definitions = definitions_of(*terms)
    if not definitions:
        return formula
    return Let(tuple(map(defined, definitions)), definitions, map_terms(formula, detached))


def comparison(sign: str, left: Term, right: Term) -> Formula:
    return _with_definitions(Compare(sign, left, right), left, right)


def assignment(variable: Var, term: Term) -> Formula:
    """A deferred value is listed here: the variable takes each value that it may have."""
    return _with_definitions(Assign(variable, term), term)


def inputs(terms: Iterable[Term]) -> list[Var]:
    """The variables that must have values for the terms to be computed."""
    names: dict[str, None] = {}
    for leaf in (leaf for term in terms for leaf in leaves(term) if isinstance(leaf, Var)):
        read = free_variables(_with_definitions(TRUE, leaf)) if isinstance(leaf, Deferred) else (leaf.name,)
        names.update(dict.fromkeys(read))
    return list(map(Var, names))


def renamed_value(term: Var | Const, names: Mapping[str, str]) -> Var | Const:
    if isinstance(term, Deferred):
        return Deferred(names[term.name], tuple(cast(Definition, rename(each, names)) for each in term.definitions))
    return Var(names.get(term.name, term.name)) if isinstance(term, Var) else term
