"""Rules that say "rows which agree here must agree there", however they are written."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from repairsat.ground.formulas.violations import Shape
from repairsat.logic.formula import Compare, Var, subformulas


@dataclass(frozen=True)
class Dependency:
    relation: str
    left: tuple[int, ...]
    right: tuple[int, ...]


def dependency(shape: Shape) -> Dependency | None:
    """It only guides the choice of candidates, so further conditions of the rule are left out."""
    if len(shape.atoms) != 2 or shape.atoms[0].relation != shape.atoms[1].relation:
        return None
    comparisons = [part for other in shape.others for part in subformulas(other) if isinstance(part, Compare)]
    differing = {frozenset((each.left, each.right)) for each in comparisons if each.operator == "!="}
    cells = list(enumerate(zip(shape.atoms[0].arguments, shape.atoms[1].arguments, strict=True)))
    left = tuple(at for at, (one, other) in cells if one == other)
    right = tuple(at for at, pair in cells if all(isinstance(t, Var) for t in pair) and frozenset(pair) in differing)
    return Dependency(shape.atoms[0].relation, left, right) if right else None


def dependencies(shapes: Iterable[Shape], relation: str) -> list[Dependency]:
    """Those with the same left side are one: a row that moves to another group does so for all of them."""
    by_left: dict[tuple[int, ...], set[int]] = {}
    for each in map(dependency, shapes):
        if each and each.relation == relation:
            by_left.setdefault(each.left, set()).update(each.right)
    return [Dependency(relation, left, tuple(sorted(right))) for left, right in by_left.items()]
