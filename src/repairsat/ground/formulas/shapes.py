"""The ways to break a constraint, and what can be seen of each without the data."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Set

from repairsat.frozen import frozen
from repairsat.logic.formula import (
    And,
    Atom,
    Compare,
    Count,
    Exists,
    Formula,
    Let,
    Not,
    Or,
    Var,
    aggregates,
    children,
    conjunction,
    disjunction,
    exists,
    free_variables,
    term_variables,
)
from repairsat.logic.normal import conjuncts, disjuncts, new_name, quantify, rename, truth_form
from repairsat.logic.safety import supplied


@frozen
class Shape:
    """One way to break a rule: some facts that fit the atoms, and for which the other parts hold."""

    formula: Formula
    variables: tuple[str, ...]
    atoms: tuple[Atom, ...]
    others: tuple[Formula, ...]


def shapes(violation: Formula) -> list[Shape]:
    return [shape_of(_with_counts_as_pairs(part)) for part in disjuncts(truth_form(violation))]


def shape_of(formula: Formula) -> Shape:
    variables, body = (formula.variables, formula.body) if isinstance(formula, Exists) else ((), formula)
    parts = conjuncts(body)
    atoms = tuple(part for part in parts if isinstance(part, Atom))
    return Shape(formula, variables, atoms, tuple(part for part in parts if not isinstance(part, Atom)))


def members(shape: Shape, *, never_empty: bool = False) -> Iterator[Formula]:
    """The rows that the shape counts or takes an aggregate of, with their variables left free."""
    for part in shape.others:
        if isinstance(part, Count):
            yield _opened(part.body)
        for each in aggregates(part):
            if set(free_variables(each.body)) <= {*free_variables(part), *each.variables} and (
                not never_empty or (each.lists_groups and isinstance(part, Let) and each in part.definitions)
            ):
                yield _opened(truth_form(exists(each.variables, each.body)))


def _opened(formula: Formula) -> Formula:
    return formula.body if isinstance(formula, Exists) else formula


def _with_counts_as_pairs(formula: Formula) -> Formula:
    """`exists>=2 y: R(x, y)` is `exists y, z: R(x, y) and R(x, z) and y != z`."""
    shape = shape_of(formula)
    match shape.atoms, shape.others:
        case (), (Count(_, 2, variables, body),):
            twins = {name: new_name(name) for name in variables}
            apart = disjunction(*(Compare("!=", Var(name), Var(twin)) for name, twin in twins.items()))
            both = conjunction(body, truth_form(rename(body, twins)), apart)
            return quantify((*shape.variables, *variables, *twins.values()), both)
    return formula


@frozen
class Side:
    """What a shape says of one of its facts alone. `variables` are its cells and the values computed from them."""

    atom: Atom
    variables: frozenset[str]
    parts: tuple[Formula, ...]


def side_of(shape: Shape, atom: Atom) -> Side:
    """In `R(x) and R(y) and k := lower(x) and k := lower(y)`, the first atom has x and k, and the second y and k."""
    computed = set(shape.variables).difference(*(term_variables(*each.arguments) for each in shape.atoms))
    known, free = set(term_variables(*atom.arguments)), [set(free_variables(part)) for part in shape.others]

    def defines(part: Formula, names: Set[str]) -> bool:
        return bool(new := names - known) and new <= computed and new <= supplied(part, known)

    while computed and (
        found := [names for part, names in zip(shape.others, free, strict=True) if defines(part, names)]
    ):
        known.update(*found)
    parts = tuple(part for part, names in zip(shape.others, free, strict=True) if names <= known)
    return Side(atom, frozenset(known), parts)


def twin_names(shape: Shape) -> dict[str, str] | None:
    """From the first fact's own variables to the second's, if the shape says the same of each fact alone."""
    one, other = (side_of(shape, atom) for atom in shape.atoms)
    if one.atom.relation != other.atom.relation:
        return None
    cells = zip(one.atom.arguments, other.atom.arguments, strict=True)
    twins = {a.name: b.name for a, b in cells if a != b and isinstance(a, Var) and isinstance(b, Var)}
    left, right = one.variables - other.variables, other.variables - one.variables
    cell_names = {*twins, *twins.values()}
    computed = ([name for name in shape.variables if name in own - cell_names] for own in (left, right))
    twins.update(zip(*computed, strict=False))
    if twins.keys() != left or sorted(twins.values()) != sorted(right) or rename(one.atom, twins) != other.atom:
        return None
    return twins if _unordered(rename(And(one.parts), twins)) == _unordered(And(other.parts)) else None


def mirror(shape: Shape) -> dict[str, str] | None:
    """The twin names, if swapping the two facts leaves the whole shape as it is."""
    if (twins := twin_names(shape)) is None:
        return None
    swap, tests = twins | {b: a for a, b in twins.items()}, And(shape.others)
    return twins if _unordered(tests) == _unordered(rename(tests, swap)) else None


def _unordered(formula: Formula) -> Hashable:
    """Equal for formulas that differ only in the order of their parts, such as `a < b and c` and `c and b > a`."""
    match formula:
        case And() | Or() | Not():
            return type(formula).__name__, frozenset(map(_unordered, children(formula)))
        case Compare("=" | "!=" as operator, left, right):
            return operator, frozenset((left, right))
        case Compare(">" | ">=" as operator, left, right):
            return Compare(operator.replace(">", "<"), right, left)
    return formula


def difference_of_facts(shape: Shape) -> Formula | None:
    """The part that only says that the shape's two facts are not the same one, for which it names every column."""
    if len(shape.atoms) != 2 or len(shape.atoms[0].arguments) != len(shape.atoms[1].arguments):
        return None
    cells = zip(shape.atoms[0].arguments, shape.atoms[1].arguments, strict=True)
    apart = [frozenset(pair) for pair in cells if pair[0] != pair[1]]
    for part in shape.others:
        tests = disjuncts(part)
        differences = {frozenset((t.left, t.right)) for t in tests if isinstance(t, Compare) and t.operator == "!="}
        if differences == set(apart) and len(tests) == len(apart):
            return part
    return None


def is_key(shape: Shape) -> bool:
    """Whether two facts of one relation break the rule just by agreeing on some columns and being different."""
    difference = difference_of_facts(shape)
    if difference is None or len({(atom.relation, atom.original) for atom in shape.atoms}) != 1:
        return False
    cells = list(zip(shape.atoms[0].arguments, shape.atoms[1].arguments, strict=True))
    shared = {one for one, other in cells if one == other}
    others = [part for part in shape.others if not {Var(name) for name in free_variables(part)} <= shared]
    private = [term for pair in cells if pair[0] != pair[1] for term in pair]
    are_distinct = len(set(private) - shared) == len(private) and all(isinstance(term, Var) for term in private)
    return others == [difference] and are_distinct
