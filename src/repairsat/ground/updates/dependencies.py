"""Rules that say "rows which agree here must agree there", however they are written."""

from __future__ import annotations

from collections.abc import Iterable, Set

from repairsat.frozen import frozen
from repairsat.ground.formulas.shapes import Shape, is_key, side_of
from repairsat.logic.formula import NULL, And, Compare, Formula, Or, Term, Var, subformulas, term_variables


@frozen
class Dependency:
    relation: str
    left: tuple[int, ...]
    right: tuple[int, ...]
    is_plain: bool = False  # the rule is just this, but for tests for null: no key, and no further condition


def dependency(shape: Shape) -> Dependency | None:
    """Further conditions of the rule are left out."""
    if len(shape.atoms) != 2 or shape.atoms[0].relation != shape.atoms[1].relation:
        return None
    if _joins_on_computed_value(shape):
        return None
    comparisons = [part for other in shape.others for part in subformulas(other) if isinstance(part, Compare)]
    differing = {frozenset((each.left, each.right)) for each in comparisons if each.operator == "!="}
    cells = list(enumerate(zip(shape.atoms[0].arguments, shape.atoms[1].arguments, strict=True)))
    left = tuple(at for at, (one, other) in cells if one == other)
    right = tuple(at for at, pair in cells if all(isinstance(t, Var) for t in pair) and frozenset(pair) in differing)
    tests = {frozenset(cells[at][1]) for at in right} | {frozenset((t, NULL)) for _, pair in cells for t in pair}
    is_plain = bool(left) and not is_key(shape) and all(_only_tests(part, tests) for part in shape.others)
    is_plain &= all(isinstance(t, Var) for _, pair in cells for t in pair)
    return Dependency(shape.atoms[0].relation, left, right, is_plain) if right else None


def _joins_on_computed_value(shape: Shape) -> bool:
    """As `key t(lower(a))` does. No list of columns makes its groups, so rows of other groups would get a vote."""
    one, other = (side_of(shape, atom) for atom in shape.atoms)
    shared = (one.variables & other.variables).difference(term_variables(*one.atom.arguments))
    crossing = (part for part in shape.others if part not in one.parts and part not in other.parts)
    return bool(shared) or any(isinstance(part, Compare) and part.operator == "=" for part in crossing)


def _only_tests(formula: Formula, tests: Set[frozenset[Term]]) -> bool:
    if isinstance(formula, And | Or):
        return all(_only_tests(part, tests) for part in formula.parts)
    return isinstance(formula, Compare) and formula.operator == "!=" and {formula.left, formula.right} in tests


def dependencies(shapes: Iterable[Shape], relation: str) -> list[Dependency]:
    """Those with the same left side are one: a row that moves to another group does so for all of them."""
    by_left: dict[tuple[int, ...], set[int]] = {}
    for each in map(dependency, shapes):
        if each and each.relation == relation:
            by_left.setdefault(each.left, set()).update(each.right)
    return [Dependency(relation, left, tuple(sorted(right))) for left, right in by_left.items()]


def plain_dependencies(shapes: Iterable[Shape], relation: str) -> list[Dependency]:
    return dependencies((shape for shape in shapes if (each := dependency(shape)) and each.is_plain), relation)
